# The R side of bridge.call. Arguments arrive as values, and only run_code parses the user's text.

# Besides yuima's exports, the generics that read a fit.
generics <- c("coef", "vcov", "logLik", "AIC", "BIC", "summary", "toLatex")

callable_names <- function() c(grep("^[.]", getNamespaceExports("yuima"), value = TRUE, invert = TRUE), generics)

# yuima finds its own laws, and zoo's methods, only on the search path.
with_yuima <- function(expression) {
  before <- search()
  on.exit(for (package in setdiff(search(), before)) detach(package, character.only = TRUE, force = TRUE))
  library("yuima")
  expression
}

run_code <- function(text) with_yuima(eval(parse(text = text), new.env(parent = globalenv())))

argument_names <- function(name) {
  home <- asNamespace(if (name %in% getNamespaceExports("yuima")) "yuima" else "stats4")
  as.character(names(formals(get(name, home))))
}

call_named <- function(name, arguments, keywords, seed) with_yuima({
  names(arguments) <- keywords
  set_default_seed(seed)
  # Objects go by name, so that a result which keeps its call does not print all their data.
  # They stand on the search path, since yuima evaluates parts of its call again elsewhere.
  objects <- which(vapply(arguments, isS4, NA))
  labels <- sprintf("pyuima.%d", objects)
  attach(stats::setNames(arguments[objects], labels), name = "pyuima:arguments")
  arguments[objects] <- lapply(labels, as.name)
  do.call(name, arguments, envir = as.environment("pyuima:arguments"))
})

make_zoo <- function(values, names, times, zone) {
  if (length(names)) colnames(values) <- names
  zoo::zoo(values, if (is.null(zone)) times else if (zone == "") .Date(times / 86400) else .POSIXct(times, zone))
}

make_series_data <- function(series) yuima::setData(series)

make_text_matrix <- function(entries, rows) matrix(entries, rows, byrow = TRUE)

make_labelled_matrix <- function(values, rows, columns) matrix(values, length(rows), dimnames = list(rows, columns))

with_class_of <- function(value, other) structure(value, class = oldClass(other))

make_flags <- function(values) values != 0

kind_of <- function(value) {
  if (isS4(value)) return("S4")
  if (is.null(value)) return("NULL")
  if (is.data.frame(value) || (is.atomic(value) && !is.complex(value) && !is.raw(value))) return("plain")
  if (is.list(value)) "list" else "other"
}

# The names and the values of an object's slots, or of a list's items.
parts_of <- function(value) {
  parts <- if (isS4(value)) attributes(value)[methods::slotNames(value)] else if (is.list(value)) c(unclass(value))
  # R stores a slot that is NULL as this symbol.
  parts <- lapply(parts, function(part) if (identical(part, as.name("\001NULL\001"))) NULL else part)
  list(as.character(names(parts)), unname(parts))
}

printed <- function(value) paste(utils::capture.output(if (isS4(value)) methods::show(value) else print(value)), collapse = "\n")
