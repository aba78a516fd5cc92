# Compile, fit and time carpenter run SC4d in TMB.
# usage: Rscript carpenter.R BUILD_DIR     (Debian: r-cran-tmb r-cran-rcppeigen r-base-dev)
# Prints one JSON line.
suppressMessages(library(TMB))
here <- dirname(normalizePath(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE))))
read <- function(name) read.csv(file.path(here, "../../data/carpenter", name), check.names = FALSE)
build <- commandArgs(TRUE)[1]
dir.create(build, showWarnings = FALSE, recursive = TRUE)
invisible(file.copy(file.path(here, "carpenter.cpp"), build, overwrite = TRUE))
setwd(build)
compile_s <- system.time(compile("carpenter.cpp", flags = "-O2", framework = "CppAD"))[[3]]
dyn.load(dynlib("carpenter"))

ages <- 1:20
mm <- function(age) 619 * (1 - exp(-0.06 * (age + 4.5)))
tonnes <- function(age) 2e-11 * mm(age)^2.924
key <- t(sapply(mm(ages + 0.5), function(m) diff(pnorm(c(-Inf, seq(225, 475, 10), Inf), m, 0.05 * m))))
lengths <- read("lengths.csv")
lengths[is.na(lengths)] <- 0
counts <- t(rowsum(t(lengths[-1]), pmin(pmax(as.numeric(names(lengths)[-1]), 220), 480)))
sampled <- rowSums(counts) > 0
data <- list(landings = read("catch.csv")$catch, index = read("index.csv")$value, cv = read("index.csv")$cv,
             fecundity = c(0.05, 0.12, 0.27, 0.5, 0.73, 0.88, 0.95, 0.98, 0.99, rep(1, 11)) * tonnes(ages),
             mid_weight = tonnes(ages + 0.5), key = key, observed = (counts / rowSums(counts))[sampled, ],
             rows = lengths$year[sampled] - 1985L)
start <- list(log_K = log(13000), h = 0.5, M = 0.19, r = 0.4, a50 = 4.2, width = 0.8, sigma = 0.2, zeta = rep(0, 21))
model <- MakeADFun(data, start, DLL = "carpenter", silent = TRUE)
fit_s <- system.time(fit <- nlminb(model$par, model$fn, model$gr, control = list(iter.max = 999, eval.max = 999)))[[3]]
gradient_us <- min(replicate(7, system.time(for (i in 1:2000) model$gr(fit$par))[[3]])) / 2000 * 1e6
cat(sprintf('{"nll": %.3f, "K": %.0f, "compile_s": %.1f, "fit_s": %.3f, "gradient_us": %.1f}\n',
            fit$objective, exp(fit$par[[1]]), compile_s, fit_s, gradient_us))
