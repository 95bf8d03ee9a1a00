# Record yuima's answers beyond plain qmle, for the cases in comparisons/parity/tools.py.
# It does not use the bridge. Needs yuima and jsonlite.
#
#   Rscript r_scripts/record_tools.R comparisons/parity/yuima_tools.json

suppressMessages(library(yuima))
options(warn = -1)
cases <- list()
keep <- function(name, value) cases[[name]] <<- as.numeric(unlist(value))
values <- function(y) sapply(get.zoo.data(y), as.numeric)
some_rows <- function(y) t(values(y)[round(seq(1, nrow(values(y)), length.out = 11)), , drop = FALSE])
path <- function(model, ..., seed = 1, times = setSampling(Terminal = 2, n = 200)) {
  set.seed(seed)
  simulate(model, sampling = times, ...)
}
pair <- function(...) setModel(solve.variable = c("u", "v"), state.variable = c("u", "v"), ...)

level <- function(t, base = 0.5, slope = base / 2) base + slope * t
floored <- function(x, cut) {
  if (x < cut) return(level(0))
  root <- sqrt(x - cut + 1)
  if (root > 1.2) root <- 1.2 + (root - 1.2) / 2 else { root <- root^2 }
  root * level(slope = 0, t = 1)
}
keep("functions", some_rows(path(setModel(drift = "level(t) - x", diffusion = "s*floored(x, 0.2)"), true.parameter = list(s = 2))))
keep("random start", some_rows(path(setModel(drift = "-x", diffusion = "1", xinit = "1 + rnorm(1, m, 2)"), true.parameter = list(m = 3))))
keep("random starts", some_rows(path(pair(drift = c("-u", "u"), diffusion = c("1", "2"), xinit = c("runif(1, 1, 2)", "rexp(1, 3)")))))
keep("one random vector", some_rows(path(pair(drift = c("-u", "u"), diffusion = c("1", "2"), xinit = "rlnorm(2)"))))
keep("drift matrix", some_rows(path(pair(drift = matrix(c("-u", "u", "1", "-2*v"), 2), diffusion = c("1", "2")))))

rough <- setModel(drift = "-x", diffusion = "1 + 0.1*cos(x)", hurst = 0.3)
keep("fractional", some_rows(path(rough)))
keep("fractional, Cholesky", some_rows(path(rough, methodfGn = "Cholesky", hurst = 0.8)))
keep("fractional, two noises", some_rows(path(pair(drift = c("-u", "u"), diffusion = c("1", "2"), hurst = 0.7))))
set.seed(1)
keep("fractional, uneven", cumsum(yuima:::CholeskyfGn(list((0:20 / 10)^2), 0.7, 1)))
unknown <- path(setModel(drift = "-k*x", diffusion = "s", hurst = NA), true.parameter = list(k = 2, s = 0.5), hurst = 0.7,
                times = setSampling(Terminal = 50, n = 5000))
estimates <- function(fit) c(fit$coefficients, diag(fit$vcov))
keep("qgv", estimates(qgv(unknown)))
keep("qgv, classical filter", qgv(unknown, filter.type = "Classical", order = 3)$coefficients)
keep("mmfrac", estimates(mmfrac(unknown)))

given <- list(increment.W = matrix(sin((1:200)^2) / 10, 1), increment.L = matrix(cos((1:200)^2)^9 / 5, 1))
levy <- function(coefficient) setModel(drift = "1 - x", diffusion = "0.3*x", jump.coeff = coefficient, xinit = 1,
                                       measure.type = "code", measure = list(df = "rIG(z, 1, 2)"))
keep("Levy, supplied", some_rows(do.call(path, c(list(levy("1 + t*x")), given))))
keep("Levy, size in the coefficient", some_rows(do.call(path, c(list(levy("x*(exp(z) - 1)")), given))))
laws <- c("rIG(z, 1, 2)", "rNIG(z, 2, -1, 0.5, 1)", "rgamma(z, 3, 2)", "rbgamma(z, 3, 2, 4, 1)", "rvgamma(z, 3, 2, 1, -1)",
          "rstable(z, 1.4, 0.5, 2, 1)", "rstable(z, 1, -0.5, 2, 1)", "rpts(z, 0.6, 1, 2)", "rnts(z, 0.6, 1, 2, -1, 1, matrix(1))")
for (law in laws) {
  model <- setModel(drift = "0", jump.coeff = "1", measure.type = "code", measure = list(df = law))
  draws <- diff(values(path(model, times = setSampling(Terminal = 2000, n = 20000))))
  keep(paste("deciles of", sub(", matrix(1)", "", law, fixed = TRUE)), quantile(draws, 1:9 / 10))
}

# The paper's designs with jumps, at both of its rates, and the other laws. yuima would take pi for a parameter.
wiener <- gsub("pi", "3.141592653589793", "exp((-2*cos(2*pi*t) + 3*sin(2*pi*t))/2)")
jumping <- function(drift, diffusion, intensity, law) some_rows(path(times = setSampling(n = 1000), setModel(
  drift = drift, diffusion = diffusion, jump.coeff = "1", measure.type = "CP",
  measure = list(intensity = as.character(intensity), df = list(law))
)))
for (rate in c(0.01, 0.05)) {
  keep(paste("paper, jump-normal,", rate), jumping("0", wiener, 1000 * rate, "dnorm(z, 0, sqrt(3))"))
  keep(paste("paper, jump-gamma,", rate), jumping("0", wiener, 1000 * rate, "dgamma(z, 1, 1)"))
  keep(paste("paper, jump-diffusion,", rate), jumping("x", "(2 + 3*x^2)/(1 + x^2)", 1000 * rate, "dnorm(z, 0, sqrt(3))"))
}
for (law in c("dexp(z, 2)", "dgamma(z, 0.5, 3)", "dgamma(z, 20, 10)", "dunif(z, -1, 2)", "dlnorm(z, 0, 0.5)")) {
  keep(paste("jumps of", law), jumping("-x", "1", 8, law))
}

# Three series on a clock of hundredths, with shared stamps. The second follows the first by 0.03.
slots <- 1:400
common <- cumsum(sin(slots^2))
ticks <- setData(lapply(1:3, function(k) {
  own <- slots[(slots^2 + k * slots) %% 11 < 3 + 2 * k & slots > 10 * k]
  zoo(common[own - c(0, 3, 5)[k]] + cos(k * own^2) / 2, own / 100)
}))
keep("cce", cce(ticks))
set.seed(3)
draws <- rnorm(4002)
blurred <- setData(cumsum(draws[1:2001]) + 2 * draws[2002:4002], delta = 1 / 2000)
keep("observation_noise, as cce's QMLE", cce(blurred, method = "QMLE")$covmat)
keep("cce, psd", cce(ticks, psd = TRUE))
leads <- function(...) llag(ticks, ..., verbose = TRUE)[c("lagcce", "covmat", "cormat", "LLR")]
keep("llag", leads())
keep("llag, a grid", leads(grid = -10:10 / 100, psd = FALSE))
keep("llag, from and to", leads(from = -(1:3) / 10, to = rep(0.155, 3), division = 30))
keep("mpv", c(mpv(ticks), mpv(ticks, c(1, 1), FALSE), mpv(ticks, list(1, c(0.5, 1.5), rep(2 / 3, 3)))))
for (type in c("standard", "log", "ratio")) {
  keep(paste("bns_test,", type), lapply(bns.test(ticks, type = type), `[`, c("statistic", "p.value")))
}

walk <- path(setModel(drift = "0", diffusion = "1"))
for (how in c("pt", "nt")) keep(paste("subsampling,", how), values(subsampling(walk, setSampling(Terminal = 1.905, n = 7, interpolation = how))))
set.seed(2)
thinned <- subsampling(walk, setSampling(random = list(rdist = c(function(x) rexp(x, rate = 10)))))
keep("random sampling", c(thinned@sampling@grid[[1]], values(thinned)))

errors <- function(fit) c(coef(fit), sqrt(diag(vcov(fit))))
steps <- 1:3000
counted <- setData(cumsum(c(0, ifelse((steps^2 %% 997) / 997 < (steps + 1500) / 60000, 1 + sin(steps^2), 0))), delta = 0.01)
keep("setPoisson, qmle", errors(qmle(
  setYuima(data = counted, model = setPoisson("a + b*t", list("dnorm(z, m, s)"))), method = "L-BFGS-B",
  start = list(a = 1, b = 1, m = 1, s = 1), lower = list(a = 0.01, b = 0.01, m = -3, s = 0.1), upper = list(a = 9, b = 9, m = 3, s = 9)
)))

reverting <- path(setModel(drift = "-x", diffusion = "1"), seed = 2, times = setSampling(Terminal = 20, n = 400))
search <- list(start = list(a = -1, b = 0, s = 1, g = 0), lower = list(s = 0.1, g = -2, a = -5, b = -5), upper = list(s = 5, g = 2, a = 5, b = 5))
criteria <- function(...) do.call(IC, c(search, list(
  drif = c("a*x", "a*x + b"), diff = c("s", "s*exp(g*x)"), data = c(values(reverting)), Terminal = 20, weight = TRUE, rcpp = TRUE, ...
)))
joint <- criteria()
keep("IC", lapply(c(joint[c("AIC", "BIC", "QBIC")], joint$weight["BIC"]), t))
in_steps <- criteria(stepwise = TRUE)
keep("IC, stepwise", c(in_steps[c("AIC", "BIC", "QBIC")], t(in_steps$weight$BIC)))
alone <- criteria(ergodic = FALSE)
keep("IC, not ergodic", c(alone[c("BIC", "QBIC")], alone$weight["BIC"]))
wide <- setYuima(data = reverting@data, model = setModel(drift = "a*x + b", diffusion = "s*exp(g*x)"))
shrunk <- function(...) { capture.output(found <- do.call(lasso, c(list(wide, method = "L-BFGS-B", ...), search))); found$lasso }
keep("lasso", shrunk())
keep("lasso, by parameter", shrunk(lambda0 = list(s = 2, g = 0.01, a = 3, b = 0.2), delta = 2))
changed <- setYuima(data = setData(cumsum(c(0, sin((1:300)^2) * rep(c(0.1, 0.3), c(120, 180)))), delta = 0.01),
                    model = setModel(drift = "0", diffusion = "s*(1 + x^2)^0.1"))
keep("CPoint, a step later", CPoint(changed, list(s = 0.7), list(s = 2))$tau + 0.01)
side <- function(fit, t) errors(do.call(fit, c(list(wide, t = t, method = "L-BFGS-B"), search)))
keep("qmleL", side(qmleL, 12.02))
keep("qmleR", side(qmleR, 7.02))

spring <- pair(drift = c("v", "-k*u - g*v"), diffusion = matrix(c(0, 0, 0, "s"), 2))
swings <- path(spring, true.parameter = list(k = 4, g = 1, s = 1), times = setSampling(Terminal = 20, n = 200000))
swings <- setYuima(data = setData(values(swings)[seq(1, 200001, 100), ], delta = 0.01), model = spring)
for (joint in c(FALSE, TRUE)) {
  fit <- qmleDegenerate(swings, list(k = 3, g = 2, s = 2), joint = joint, lower = list(k = 0.1, g = 0.01, s = 0.1), upper = list(k = 9, g = 9, s = 9))
  keep(paste0("qmleDegenerate", if (joint) ", joint"), coef(fit)[c("s", "k", "g")])
}

text <- vapply(names(cases), function(name) sprintf('  "%s": %s', name, jsonlite::toJSON(cases[[name]], digits = I(17))), "")
writeLines(c(sprintf('{"yuima": "%s", "cases": {', packageVersion("yuima")), paste(text, collapse = ",\n"), "}}"),
           commandArgs(trailingOnly = TRUE)[1])
