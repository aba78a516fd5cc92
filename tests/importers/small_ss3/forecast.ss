1 # benchmarks
2 # the true MSY
0.4 0.4 # targets
0 0 0 0 0 0 0 0 0 0 # benchmark years: all the last
1 # relative F from those
-1 # no forecast
