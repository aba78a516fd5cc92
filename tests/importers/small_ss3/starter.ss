# A made-up stock, with made-up data.
data.ss
control.ss
0 # start from the control file
0 1 0 0 0 # what to write
1 # priors of fixed parameters count
0 # no soft bounds
0 # data files to write
10 # last phase
0 1 # MCMC burn-in and thinning
0 # jitter
-1 -1 0 # years with standard errors
0.0001 # convergence
0 # no peel
1 # youngest age of the summary biomass
1 1 # basis of depletion, and its factor
1 # basis of SPR
1 0 # units and basis of F
0 # MCMC detail
0 # tolerance of the key
3.30
