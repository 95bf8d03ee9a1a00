# Record yuima's answers for our parity cases. It does not use the bridge, so the recorded tier of
# the tests is independent of it. Needs yuima and jsonlite.
#
#   Rscript r_scripts/record_reference.R comparisons/parity/cases.json comparisons/parity/yuima_fits.json

suppressMessages(library(yuima))
arguments <- commandArgs(trailingOnly = TRUE)
if (length(arguments) != 2) stop("usage: Rscript record_reference.R CASES.json OUT.json")

# yuima takes pi for a parameter, and max over the whole path.
for_yuima <- function(formulas) {
  gsub("\\bmax\\(", "pmax(", gsub("\\bpi\\b", "3.141592653589793", unlist(formulas)))
}

build <- function(spec) {
  states <- unlist(spec$state_variable)
  jumps <- if (!is.null(spec$measure)) list(
    jump.coeff = for_yuima(spec$jump_coeff), measure.type = "CP",
    measure = list(intensity = spec$measure$intensity, df = list(spec$measure$df))
  )
  do.call(setModel, c(jumps, list(
    drift = for_yuima(spec$drift), state.variable = states, solve.variable = states,
    diffusion = matrix(for_yuima(spec$diffusion), length(states), byrow = TRUE)
  )))
}

record <- function(case) {
  model <- build(case$model)
  sampling <- do.call(setSampling, case$sampling)
  options <- list(model, sampling = sampling, xinit = unlist(case$xinit), true.parameter = case$truth)
  has_jumps <- !is.null(case$model$measure)
  set.seed(case$seed)
  result <- list()
  if (has_jumps) {
    # Our jumps differ from yuima's by design, so both sides are given the same increments.
    n <- case$sampling$n
    steps <- sort(sample(n, 40))
    draw <- parse(text = sub("^d(\\w+)\\(z", "r\\1(40", case$model$measure$df))
    result$jumps <- list(steps = steps, sizes = round(eval(draw, case$truth), 4))
    set.seed(case$seed)
    # yuima applies each supplied jump only with the chance of a jump in that step. Make it 1.
    options$true.parameter$lambda <- NULL
    options[[1]] <- build(modifyList(case$model, list(measure = list(intensity = format(50 / sampling@delta)))))
    options$increment.W <- matrix(rnorm(n) * sqrt(sampling@delta), 1)
    options$increment.L <- matrix(replace(numeric(n), steps, result$jumps$sizes), 1)
  }
  y <- do.call(simulate, options)
  y@model <- model
  path <- sapply(get.zoo.data(y), as.numeric)
  rows <- round(seq(1, nrow(path), length.out = 11))

  fit <- do.call(qmle, c(list(y, method = "L-BFGS-B", rcpp = !has_jumps), case$fit))
  # A shared parameter is listed twice, once with variance zero.
  variances <- tapply(diag(fit@vcov), names(fit@coef), max)
  names <- unique(names(fit@coef))
  continuous <- case$truth[unique(c(model@parameter@diffusion, model@parameter@drift))]
  c(result, list(
    rows = rows - 1, path = path[rows, , drop = FALSE],
    quasilogl = quasilogl(y, continuous, rcpp = !has_jumps),
    coef = as.list(fit@coef[names]), se = as.list(sqrt(variances[names])), min = fit@min
  ))
}

# yuima's compiled code refuses integers.
cases <- rapply(jsonlite::read_json(arguments[1]), as.numeric, "integer", how = "replace")
text <- vapply(names(cases), function(name) {
  message(name)
  answer <- jsonlite::toJSON(suppressWarnings(record(cases[[name]])), auto_unbox = TRUE, digits = I(17))
  sprintf('  "%s": %s', name, answer)
}, "")
writeLines(c(
  sprintf('{"yuima": "%s", "R": "%s", "cases": {', packageVersion("yuima"), getRversion()),
  paste(text, collapse = ",\n"), "}}"
), arguments[2])
