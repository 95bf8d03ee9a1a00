# The density-power and Hölder estimators of Eguchi and Masuda (arXiv:2510.02666) in plain R.
#
# This is a second opinion on pyuima-robust. It shares no code with it, loops over increments,
# and differentiates numerically.
#
#   Rscript robust_qmle.R                                    an example (needs yuima)
#   Rscript robust_qmle.R y.rds holder 0.2 a=1 b=0           a saved yuima object, with starts
#   source("robust_qmle.R"); robust_qmle(y, start = list(sigma = 1))

# `diffusion` is a list of rows of expressions, and `values` has a named column for each state.
robust_fit <- function(diffusion, values, times, start, divergence = "holder", lambda = 0.2,
                       time_variable = "t") {
  divergence <- match.arg(divergence, c("holder", "density-power"))
  d <- ncol(values)
  n <- nrow(values) - 1
  scaled <- diff(values) / sqrt(diff(times))
  left <- as.list(as.data.frame(values[-(n + 1), , drop = FALSE]))
  left[[time_variable]] <- times[-(n + 1)]
  pointwise <- list(max = pmax, min = pmin)

  variances <- function(theta) {
    known <- c(left, as.list(theta), pointwise)
    at_all_times <- function(entry) rep_len(eval(entry, known, baseenv()), n)
    rows <- lapply(diffusion, function(row) vapply(row, at_all_times, numeric(n)))
    lapply(seq_len(n), function(j) tcrossprod(do.call(rbind, lapply(rows, function(r) r[j, ]))))
  }
  K <- function(l) (2 * pi)^(-d * l / 2) / (1 + l)^(1 + d / 2)
  power <- divergence == "density-power"
  a <- if (power) lambda / 2 else lambda / (2 * (1 + lambda))

  objective <- function(theta) {
    terms <- mapply(function(S, j) {
      phi <- (2 * pi)^(-d / 2) * exp(-sum(scaled[j, ] * solve(S, scaled[j, ])) / 2)
      det(S)^-a * (phi^lambda / lambda - if (power) K(lambda) else 0)
    }, variances(theta), seq_len(n))
    sum(terms)
  }
  theta <- unlist(start)
  size <- ifelse(theta == 0, 1, abs(theta))
  # Short steps first, because BFGS from afar can leap to -sigma or onto a plateau.
  theta <- nlminb(theta, function(p) -objective(p), scale = 5 / size)$par
  found <- optim(theta, objective, method = "BFGS", control = list(
    fnscale = -abs(objective(theta)), parscale = size, reltol = 1e-15, maxit = 500,
    ndeps = rep(1e-5, length(theta))
  ))
  theta <- found$par

  slopes <- lapply(seq_along(theta), function(k) {
    step <- replace(0 * theta, k, 1e-5 * size[k])
    Map(function(up, down) (up - down) / (2 * step[k]), variances(theta + step), variances(theta - step))
  })
  c_factor <- if (power) lambda^2 / 2 else 0
  e_factor <- if (power) {
    ((1 / (1 + 2 * lambda) + 2 * lambda - 1) * K(2 * lambda) - lambda^2 * K(lambda)^2) / 4
  } else {
    (1 / (1 + 2 * lambda) - 1 / (1 + lambda)^2) * K(2 * lambda) / 4
  }
  Gamma <- Sigma <- 0
  fitted <- variances(theta)
  for (j in seq_len(n)) {
    X <- lapply(slopes, function(slope) solve(fitted[[j]], slope[[j]]))
    traces <- tcrossprod(vapply(X, function(x) sum(diag(x)), 0))
    v <- sapply(X, function(x) vapply(X, function(y) sum(x * t(y)), 0))
    weight <- det(fitted[[j]])^-a
    Gamma <- Gamma + K(lambda) / (2 * (1 + lambda)) * weight * (v + c_factor * traces)
    Sigma <- Sigma + weight^2 * (K(2 * lambda) / (2 * (1 + 2 * lambda)) * v + e_factor * traces)
  }
  vcov <- solve(Gamma) %*% Sigma %*% solve(Gamma)
  dimnames(vcov) <- list(names(theta), names(theta))
  list(coef = theta, se = sqrt(diag(vcov)), vcov = vcov, converged = found$convergence == 0)
}

# Fit the diffusion parameters of a yuima object. As in the paper, the drift is ignored.
robust_qmle <- function(yuima, start, divergence = "holder", lambda = 0.2) {
  model <- yuima@model
  series <- yuima@data@zoo.data
  values <- sapply(series, as.numeric)
  # yuima leaves state.variable at "x" where only solve.variable was given.
  states <- model@state.variable
  if (any(model@solve.variable %in% all.vars(do.call(c, model@diffusion)))) states <- model@solve.variable
  colnames(values) <- states
  index <- attr(series[[1]], "index")
  times <- as.numeric(index)
  # Uneven dates count one unit a row, as they do in yuima.
  if (!is.numeric(index) && length(unique(diff(times))) > 1) times <- seq_along(times) - 1
  wanted <- setdiff(model@parameter@diffusion, c("pi", states))
  if (!all(wanted %in% names(start))) stop("start must name ", toString(wanted))
  robust_fit(model@diffusion, values, times, start[wanted], divergence, lambda, model@time.variable)
}

if (sys.nframe() == 0) {
  suppressMessages(library(yuima))
  arguments <- commandArgs(trailingOnly = TRUE)
  if (length(arguments) == 0) {
    set.seed(1)
    model <- setModel(drift = "0", diffusion = "sigma", solve.variable = "x")
    sampling <- suppressWarnings(setSampling(n = 2000))
    path <- simulate(model, sampling = sampling, true.parameter = list(sigma = 0.3))
    spiked <- as.numeric(get.zoo.data(path)[[1]]) + rnorm(2001) * (runif(2001) < 0.01)
    y <- setYuima(data = setData(spiked, delta = 1 / 2000), model = model)
    fit <- robust_qmle(y, list(sigma = 0.5))
  } else {
    pairs <- strsplit(arguments[-(1:3)], "=")
    start <- setNames(lapply(pairs, function(p) as.numeric(p[2])), sapply(pairs, `[`, 1))
    fit <- robust_qmle(readRDS(arguments[1]), start, arguments[2], as.numeric(arguments[3]))
  }
  if (!fit$converged) warning("optim did not converge")
  print(cbind(estimate = fit$coef, se = fit$se), digits = 8)
}
