2001 2008 # years
1 12 2 # one season, its months, and its sub-seasons
1 # month of spawning
1 # sexes
6 # oldest age
1 # areas
2 # fleets: type, timing, area, units, multiplier, name
1 -1 1 1 0 Trawl
3  1 1 1 0 Survey
# catch
2001 1 1 100 0.01
2002 1 1 150 0.01
2003 1 1 220 0.01
2004 1 1 300 0.01
2005 1 1 280 0.01
2006 1 1 240 0.01
2007 1 1 200 0.01
2008 1 1 180 0.01
-9999 0 0 0 0
# index
1 1 0 0
2 1 0 0
2002 7 2 2100 0.2
2004 7 2 1750 0.2
2005 7 -2 1 1
2006 7 2 1300 0.25
2008 7 2 1400 0.2
-9999 0 0 0 0
1 # fleets with discards
1 2 -1 # a share, with normal errors
2004 7 1 0.06 0.02
2007 7 1 0.04 0.02
-9999 0 0 0 0
0 # no mean body size
2 5 5 60 # the population's length bins
1 # length data
-1 0.001 0 0 0 0 1
-1 0.001 0 0 0 0 1
4
20 30 40 50
2003 7 1 0 2 40   3 15 17 5
2007 7 1 0 2 40   5 18 14 3
2007 7 1 0 1 20  14  6  0 0
-9999 0 0 0 0 0   0  0  0 0
4 # age bins
1 2 3 4
1 # ageing error
-1 -1 -1 -1 -1 -1 -1
0.2 0.2 0.3 0.4 0.5 0.6 0.7
-1 0.001 0 0 0 0 1
-1 0.001 0 0 0 0 1
3 # ranges are lengths
2004 7 2 0 0 1 -1 -1 50  18 14 8 10
2008 7 2 0 0 1 -1 -1 50  20 12 9  9
2006 7 2 0 0 1 30 35 12   2  7 2  1
2006 7 2 0 0 1 40 45 10   0  1 3  6
-9999 0 0 0 0 0 0  0  0   0  0 0  0
0 0 0 0 0 0 # no size at age, environment, size frequencies, tags, morphs or priors on selectivity
999
