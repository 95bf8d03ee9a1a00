# Save objects of our own making as R does, for the tests of read_rds. Needs yuima and xts.
#
#   Rscript r_scripts/record_saved_objects.R tests/data/r

suppressMessages({
  library(yuima)
  library(xts)
})
options(warn = -1)
folder <- commandArgs(trailingOnly = TRUE)[1]
dir.create(folder, showWarnings = FALSE, recursive = TRUE)
keep <- function(object, name, ...) saveRDS(object, file.path(folder, paste0(name, ".rds")), ...)

# Functions are dropped from what is kept: they are yuima's and R's code, not our data.
without_code <- function(object) {
  if (is(object, "mle")) attr(object, "minuslogl") <- NULL
  if (is(object, "yuima.model") && length(object@measure)) object@measure$df$func <- NULL
  object
}

model <- setModel(drift = "a*(mu - x)", diffusion = "s*(1 + x^2)^g", solve.variable = "x")
set.seed(1)
y <- simulate(model, sampling = setSampling(Terminal = 10, n = 200), xinit = 1,
              true.parameter = list(a = 2, mu = 1, s = 0.5, g = 0.3))
fit <- qmle(y, start = list(a = 2, mu = 1, s = 0.5), fixed = list(g = 0.3),
            lower = list(a = 0, mu = -5, s = 0.01), upper = list(a = 9, mu = 9, s = 9))
keep(y, "yuima")
keep(y@sampling, "sampling", compress = "bzip2")
keep(without_code(fit), "fit", compress = "xz")
keep(without_code(setModel(
  drift = c("-a*u", "u - v"), diffusion = matrix(c("s", "0", "0.5", "max(v, 1)", "0", "2^-1"), 2),
  jump.coeff = c("u", "0"), measure = list(intensity = "lambda", df = list("dexp(z, r)")),
  measure.type = "CP", solve.variable = c("u", "v"), xinit = c("1", "v0")
)), "model", ascii = TRUE)
keep(setModel(drift = "0", diffusion = "s", hurst = 0.7), "fractional")
keep(setModel(drift = "system(x)", diffusion = "s"), "foreign_call")

prices <- c(10, 10.5, NA, 10.25, 11)
days <- as.Date("2024-01-01") + c(0, 1, 2, 3, 6)
keep(setData(xts(prices[-3], days[-3]), delta = 1 / 252), "data_xts")
keep(zoo(prices, days), "zoo", version = 2)
keep(ts(prices[-3], start = 2000, frequency = 4), "ts")
keep(xts(prices[-3], as.POSIXct("2024-03-10", tz = "America/New_York") + 3600 * 0:3), "xts_zoned")
keep(data.frame(Date = days, Price = prices, Venue = factor("A")), "frame")
note <- "not a series"
save(y, model, note, file = file.path(folder, "workspace.RData"))

brownian <- setModel(drift = "0", diffusion = "s")
steps <- function(count) cumsum(sin(seq_len(count)^2))
minutes <- as.POSIXct("2024-03-04 15:30", tz = "UTC") + 60 * c(0:29, 1080 + 0:29)
keep(setYuima(data = setData(xts(steps(60), minutes)), model = brownian), "night")
pair <- setModel(drift = c("0", "0"), diffusion = matrix(c("a", "0", "0", "b"), 2), solve.variable = c("u", "v"))
keep(setYuima(data = setData(cbind(v = steps(80), u = 3 * rev(steps(80))), delta = 1), model = pair), "swapped")
keep(list(xts(steps(5), as.yearmon(2000 + 0:4 / 12)), xts(steps(5), as.yearqtr(2000 + 0:4 / 4))), "periods")
shared <- setYuima(data = setData(steps(80), delta = 1), model = setModel(drift = "m - s*x/10", diffusion = "s"))
keep(without_code(qmle(shared, start = list(s = 1, m = 0), method = "BFGS")), "shared_fit")
