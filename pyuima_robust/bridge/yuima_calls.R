# The R side of the bridge. It is loaded into a private environment, never the workspace.

# Leave the C locale, in which R cannot parse a name such as a Greek letter.
# Returns yuima's version, or "" if it is not installed.
prepare <- function() {
  for (locale in c("C.UTF-8", "en_US.UTF-8")) {
    if (Sys.getlocale("LC_CTYPE") %in% c("C", "POSIX")) suppressWarnings(Sys.setlocale("LC_CTYPE", locale))
  }
  tryCatch(as.character(utils::packageVersion("yuima")), error = function(condition) "")
}

# Run `action` and leave the workspace and the random state as they were.
guarded <- function(action, arguments) {
  workspace <- globalenv()
  names_before <- ls(workspace, all.names = TRUE)
  seed <- get0(".Random.seed", workspace, inherits = FALSE)
  kinds <- RNGkind()
  on.exit({
    suppressWarnings(do.call(RNGkind, as.list(kinds)))
    rm(list = setdiff(ls(workspace, all.names = TRUE), names_before), envir = workspace)
    while ("pyuima:saved" %in% search()) detach("pyuima:saved")
    if (!is.null(seed)) assign(".Random.seed", seed, workspace)
  })

  value <- NULL
  failure <- notes <- character()
  has_yuima <- suppressMessages(requireNamespace("yuima", quietly = TRUE))
  keep_warning <- function(condition) {
    notes <<- c(notes, conditionMessage(condition))
    invokeRestart("muffleWarning")
  }
  if (has_yuima) {
    utils::capture.output(tryCatch(
      withCallingHandlers(
        value <- suppressMessages(do.call(action, arguments, quote = TRUE)),
        warning = keep_warning
      ),
      error = function(condition) failure <<- conditionMessage(condition),
      interrupt = function(condition) failure <<- "interrupted"
    ))
  }
  list(value, failure, notes, has_yuima)
}

# With R's default generators, whichever the user has chosen.
set_default_seed <- function(seed) {
  set.seed(seed, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
}

# The bytes packed in integers, because rpy2 3.5 reads a raw vector only one byte at a time.
serialised <- function(value) {
  bytes <- serialize(value, NULL)
  list(length(bytes), readBin(c(bytes, raw(3)), "integer", ceiling(length(bytes) / 4)))
}

# Carry what yuima has no slot for, beside a copy that shows whether R has changed the object.
with_record <- function(object, record) {
  if (!is.null(record)) attr(object, "pyuima") <- list(record = record, as_sent = object)
  object
}

make_model <- function(drift, diffusion, states, time, xinit, hurst, jumps, record = NULL) {
  shared <- list(state.variable = states, solve.variable = states, time.variable = time, xinit = xinit)
  if (isTRUE(jumps$set_poisson)) {
    process <- list(intensity = jumps$intensity, df = list(jumps$df), scale = jumps$coefficient)
    return(with_record(do.call(yuima::setPoisson, c(process, shared, jump.variable = jumps$variable)), record))
  }
  arguments <- c(shared, list(
    drift = drift, diffusion = matrix(diffusion, length(drift), byrow = TRUE),
    hurst = if (is.na(hurst)) NA else hurst
  ))
  if (!is.null(jumps)) {
    measure <- if (jumps$type == "CP") list(intensity = jumps$intensity, df = list(jumps$df)) else list(df = jumps$df)
    arguments <- c(arguments, list(
      jump.coeff = jumps$coefficient, jump.variable = jumps$variable, measure.type = jumps$type, measure = measure
    ))
  }
  with_record(do.call(yuima::setModel, arguments), record)
}

make_sampling <- function(grid, delta, interpolation = "pt", laws = character()) {
  times <- if (length(laws)) {
    as_function <- function(law) as.function(c(alist(x = ), str2lang(law)), asNamespace("stats"))
    list(random = list(rdist = lapply(laws, as_function)))
  } else if (is.null(delta)) {
    list(grid = list(grid))
  } else {
    list(Initial = grid[1], n = length(grid) - 1, delta = delta)
  }
  # yuima always warns that it has derived the argument that was left out.
  suppressWarnings(do.call(yuima::setSampling, c(times, interpolation = interpolation)))
}

make_data <- function(values, names, times, delta, record = NULL) {
  if (length(names)) colnames(values) <- names
  data <- if (is.null(delta)) {
    yuima::setData(zoo::zoo(values, times))
  } else {
    yuima::setData(values, delta = delta, t0 = times[1])
  }
  with_record(data, record)
}

make_yuima <- function(data, model, sampling) {
  parts <- Filter(Negate(is.null), list(data = data, model = model, sampling = sampling))
  suppressWarnings(do.call(yuima::setYuima, parts))
}

make_fit <- function(model, coef, fixed, vcov, min, nobs, method, record) {
  coef <- unlist(coef)
  fixed <- c(numeric(), unlist(fixed))
  dimnames(vcov) <- list(names(coef), names(coef))
  fit <- methods::new(
    methods::getClass("yuima.qmle", where = asNamespace("yuima")),
    model = model, call = quote(qmle()), coef = coef, fullcoef = c(coef, fixed), fixed = fixed,
    vcov = vcov, min = min, nobs = as.integer(nobs), method = method
  )
  with_record(fit, record)
}

# yuima has no covariates, so each becomes a function that looks up its value at a time.
with_covariates <- function(covariates, grid, expression) {
  if (length(covariates)) {
    midpoints <- (grid[-1] + grid[-length(grid)]) / 2
    lookup <- function(series) function(time) series[findInterval(time, midpoints) + 1]
    attach(lapply(covariates, lookup), name = "pyuima:covariates", warn.conflicts = FALSE)
    on.exit(detach("pyuima:covariates"))
  }
  expression
}

# The numerical integral of the jumps' density. yuima divides the size of each jump by it.
density_integral <- function(law, arguments) {
  density <- function(z) do.call(law, c(list(z), arguments), envir = asNamespace("yuima"))
  tryCatch(suppressWarnings(stats::integrate(density, -Inf, Inf)$value), error = function(condition) 1)
}

# One matrix of the series' values for each path.
simulate_paths <- function(model, grid, delta, covariates, paths, seed, options) {
  set_default_seed(seed)
  arguments <- c(list(do.call(make_model, model), sampling = make_sampling(grid, delta)), options)
  with_covariates(covariates, grid, lapply(seq_len(paths), function(path) {
    series <- yuima::get.zoo.data(do.call(yuima::simulate, arguments))
    vapply(series, as.numeric, numeric(length(grid)))
  }))
}

saved_objects <- function(data) {
  bytes <- writeBin(data$saved$words, raw())[seq_len(data$saved$size)]
  if (identical(bytes[1:2], charToRaw("RD"))) as.list(unserialize(bytes[-(1:5)])) else list(unserialize(bytes))
}

# A yuima object made of our model and data, or else the very one that R saved, from its place in the file.
observed <- function(model, data) {
  if (is.null(data$saved)) return(make_yuima(do.call(make_data, data), do.call(make_model, model), NULL))
  objects <- saved_objects(data)
  # The functions that we have read, with the numbers that they may use.
  needed <- names(objects) %in% data$functions | vapply(objects, function(x) is.numeric(x) && length(x) == 1, NA)
  if (length(data$functions)) attach(objects[needed], name = "pyuima:saved", warn.conflicts = FALSE)
  objects[[data$place]]
}

# The workspace's functions and numbers that an object's formulas use, directly or through those functions.
called_by <- function(object) {
  part <- function(object, name) if (methods::.hasSlot(object, name)) methods::slot(object, name)
  model <- if (methods::.hasSlot(object, "model")) object@model else object
  random <- unlist(part(object, "random"))
  code <- unlist(c(lapply(c("drift", "diffusion", "jump.coeff", "xinit"), part, object = model), part(model, "measure")$intensity))
  found <- list()
  waiting <- c(unlist(lapply(code, all.names)), unlist(lapply(Filter(is.function, random), function(f) all.names(body(f)))))
  while (length(waiting)) {
    value <- if (!waiting[1] %in% names(found)) get0(waiting[1], globalenv(), inherits = FALSE)
    if (is.function(value) || (is.numeric(value) && length(value) == 1)) found[[waiting[1]]] <- value
    waiting <- c(waiting[-1], if (is.function(value)) all.names(body(value)))
  }
  found
}

fit_qmle <- function(model, data, covariates, options) {
  object <- observed(model, data)
  started <- Sys.time()
  fit <- with_covariates(covariates, data$times, do.call(yuima::qmle, c(list(object), options)))
  seconds <- as.numeric(Sys.time() - started, units = "secs")
  # These two hold the data and yuima's code, which are slow to copy and of no use outside R.
  fit@call <- quote(qmle())
  fit@minuslogl <- sum
  # The caller has the model, and this one may hold lookups that are outside our grammar.
  fit@model <- make_model("0", "1", "x", "t", "0", 0.5, NULL)
  list(fit = fit, seconds = seconds)
}

quasi_log_likelihood <- function(model, data, covariates, param, rcpp) {
  object <- observed(model, data)
  with_covariates(covariates, data$times, yuima::quasilogl(object, param, rcpp = rcpp))
}
