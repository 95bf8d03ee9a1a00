# One path of each design of Eguchi and Masuda (arXiv:2510.02666), made by yuima, as CSV files.
#
#   Rscript paper_paths.R FOLDER [n = 5000] [seed = 1] [rate = 0.01]

suppressMessages(library(yuima))
arguments <- commandArgs(trailingOnly = TRUE)
if (length(arguments) == 0) stop("usage: Rscript paper_paths.R FOLDER [n] [seed] [rate]")
numbers <- replace(c(5000, 1, 0.01), seq_along(arguments[-1]), as.numeric(arguments[-1]))
n <- numbers[1]
seed <- numbers[2]
rate <- numbers[3]

path <- function(drift, diffusion, law = NULL) {
  jumps <- if (!is.null(law)) list(
    jump.coeff = "1", measure.type = "CP",
    measure = list(intensity = as.character(rate * n), df = list(law))
  )
  model <- do.call(setModel, c(list(drift = drift, diffusion = diffusion, solve.variable = "x"), jumps))
  set.seed(seed)
  y <- simulate(model, sampling = suppressWarnings(setSampling(Terminal = 1, n = n)))
  as.numeric(get.zoo.data(y)[[1]])
}

# yuima would take pi for a parameter.
wiener <- gsub("pi", "3.141592653589793", "exp((-2*cos(2*pi*t) + 3*sin(2*pi*t))/2)")
normal <- "dnorm(z, 0, 1.7320508075688772)"
clean <- path("0", wiener)
paths <- list(
  "clean" = clean,
  "spike" = clean + rbinom(n + 1, 1, rate) * rnorm(n + 1),
  "jump-normal" = path("0", wiener, normal),
  "jump-gamma" = path("0", wiener, "dgamma(z, 1, 1)"),
  "jump-diffusion" = path("x", "(2 + 3*x^2)/(1 + x^2)", normal)
)

dir.create(arguments[1], showWarnings = FALSE, recursive = TRUE)
for (design in names(paths)) {
  file <- file.path(arguments[1], paste0(design, ".csv"))
  write.csv(data.frame(time = (0:n) / n, y = paths[[design]]), file, row.names = FALSE)
  cat(file, "\n")
}
