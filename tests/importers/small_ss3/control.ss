0 # no empirical weights
1 1 # growth patterns and platoons
4 1 1 0 # one settlement
1 1 1 0
1 # block patterns
1
2006 2008
1 # bounds of parameters that change
1 1 1 1 1 # their lines are read
0 # one M
1 1 999 -998 0 0 0 # von Bertalanffy from age 1 to linf, with a CV
2 1 1 0 1 # maturity by age, from age 1; eggs by weight; offsets
0.05 1 0.3 -1.2 0.3 3 -3 0 0 0 0 0 0 0 # M
5 30 20 0 0 0 -3 0 0 0 0 0 0 0 # length at age 1
30 70 55 0 0 0 -3 0 0 0 0 0 0 0 # linf
0.1 1 0.4 0 0 0 -3 0 0 0 0 0 0 0 # k
0.01 0.3 0.1 0 0 0 -3 0 0 0 0 0 0 0 # CV of the young
0.01 0.3 0.1 0 0 0 -3 0 0 0 0 0 0 0 # CV of the old
0 1 1e-05 0 0 0 -3 0 0 0 0 0 0 0 # weight at length
2 4 3 0 0 0 -3 0 0 0 0 0 0 0
1 6 2.5 0 0 0 -3 0 0 0 0 0 0 0 # maturity
-5 0 -2 0 0 0 -3 0 0 0 0 0 0 0
0 2 1 0 0 0 -3 0 0 0 0 0 0 0 # eggs
-1 1 0 0 0 0 -3 0 0 0 0 0 0 0
0.1 10 1 0 0 0 -3 0 0 0 0 0 0 0 # a cohort's growth
0.01 0.99 0.5 0 0 0 -3 0 0 0 0 0 0 0 # female share
0 0 0 0 0 0 0 0 0 0 # no seasonal effects
3 0 0 # Beverton-Holt
5 12 7.6 0 0 0 1 0 0 0 0 0 0 0 # log R0
0.2 1 0.7 0.7 0.1 6 4 0 0 0 0 0 0 0 # steepness
0 2 0.4 0 0 0 -3 0 0 0 0 0 0 0 # sigmaR
-1 1 0 0 0 0 -3 0 0 0 0 0 0 0 # regime
-1 1 0 0 0 0 -3 0 0 0 0 0 0 0 # autocorrelation
2 2001 2008 2 # deviations
1 # and their further settings
0 -1 -1 1
2000 2003 2006 2009 0.8 # the bias ramp
0 -5 5
2 # given values
2002 0.3
2005 -0.2
0.2 -2005 # no ballpark F
3 3 7 # hybrid F
2 1 0 0 0 1 # the survey's q floats
-9999 0 0 0 0 0
-10 10 0 0 0 0 -1 0 0 0 0 0 0 0
1 2 0 0 # selectivity by length
0 0 0 0
0 0 0 0 # and by age
12 0 0 0
10 50 30 0 0 0 2 0 0 0 0 0 1 2 # trawl: midpoint, with a block
1 20 8 0 0 0 -3 0 0 0 0 0 0 0 # width
10 50 26 0 0 0 3 0 0 0 0 0 0 0 # retention
0.5 10 3 0 0 0 -3 0 0 0 0 0 0 0
-10 999 999 0 0 0 -3 0 0 0 0 0 0 0
-10 10 0 0 0 0 -3 0 0 0 0 0 0 0
-50 50 -40 0 0 0 -3 0 0 0 0 0 0 0 # half of the discards die
0.5 10 1 0 0 0 -3 0 0 0 0 0 0 0
0 1 0.5 0 0 0 -3 0 0 0 0 0 0 0
-10 10 0 0 0 0 -3 0 0 0 0 0 0 0
0 5 1 0 0 0 -3 0 0 0 0 0 0 0 # survey
0.1 5 1 0 0 0 -3 0 0 0 0 0 0 0
10 50 33 0 0 0 3 # the block
0 0 # no 2D-AR1, and no tags
4 1 0.5 # half weight on the trawl's lengths
-9999 0 0
1 1 # phases of lambdas, and log SDs
-9999 0 0 0 0
0 # no further standard errors
999
