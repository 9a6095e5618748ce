# Checks of the arguments that are not about y.

refuse <- function(...) stop(..., call. = FALSE)

warn <- function(...) warning(..., call. = FALSE)

require_that <- function(condition, ...) if (!isTRUE(condition)) refuse(...)

refuse_others <- function(...) {
  given <- names(substitute(list(...)))[-1]
  require_that(...length() == 0, "pardal cannot honour the argument ", toString(sQuote(c(given, "...")[1], FALSE)))
}

# Finite, unless a limit is itself infinite and `finite` is FALSE.
numbers <- function(values, name, count, least = -Inf, most = Inf, finite = TRUE) {
  require_that(is.numeric(values) || is.logical(values), name, " must be numeric")
  require_that(
    length(values) %in% count,
    name, " has ", length(values), " values, and needs ", paste(unique(count), collapse = " or ")
  )
  require_that(!anyNA(values), name, " has missing values")
  require_that(!finite || all(is.finite(values)), name, " has infinite values")
  require_that(all(values >= least), name, " must be at least ", least)
  require_that(all(values <= most), name, " must be at most ", most)
  as.double(values)
}

whole_number <- function(value, name, least) {
  value <- numbers(value, name, 1, least, finite = FALSE)
  require_that(value == round(value), name, " must be a whole number")
  min(value, .Machine$integer.max)
}

flag <- function(value, name) numbers(value, name, 1, 0, 1) != 0

# A matrix of doubles and a dgCMatrix are left as they are.
as_design <- function(x, name = "x") {
  if (methods::is(x, "sparseMatrix")) {
    return(methods::as(methods::as(methods::as(x, "CsparseMatrix"), "generalMatrix"), "dMatrix"))
  }
  require_that(length(dim(x)) == 2, name, " must be a matrix")
  if (!is.matrix(x)) x <- as.matrix(x)
  require_that(is.numeric(x) || is.logical(x), name, " must be numeric; model.matrix() turns factors into numbers")
  if (!is.double(x)) storage.mode(x) <- "double"
  x
}

as_weights <- function(weights, nobs) {
  weights <- if (is.null(weights)) rep(1, nobs) else numbers(weights, "weights", nobs, 0)
  require_that(any(weights > 0), "all weights are 0")
  weights
}

# The name of a family, which may also be given as one of stats' with its canonical link.
family_name <- function(family) {
  if (is.character(family)) {
    return(match.arg(family, eval(formals(pardal)$family)))
  }
  if (is.function(family)) family <- family()
  links <- c(gaussian = "identity", binomial = "logit", poisson = "log")
  require_that(
    inherits(family, "family") && links[family$family] == family$link,
    "of the family objects, pardal fits only gaussian(), binomial() and poisson() with their default links"
  )
  family$family
}

# `given` are the arguments that can also be set in `control`.
settled_control <- function(control, given) {
  defaults <- c(given, list(fdev = 1e-5, devmax = 0.999, mnlam = 5, threads = getOption("pardal.threads")))
  require_that(is.list(control) && length(names(control)) == length(control), "control must be a named list")
  unknown <- setdiff(names(control), names(defaults))
  require_that(length(unknown) == 0, "pardal cannot honour control$", unknown[1])
  defaults[names(control)] <- control
  count <- function(name, least) whole_number(c(defaults[[name]], Inf)[1], name, least)
  list(
    # A smaller gap is lost in the rounding of the objective.
    tol = max(numbers(defaults$thresh, "thresh", 1, 0, 1), 1e-12),
    maxit = count("maxit", 1), dfmax = count("dfmax", 0), pmax = count("pmax", 0), mnlam = count("mnlam", 1),
    fdev = numbers(defaults$fdev, "fdev", 1, 0), devmax = numbers(defaults$devmax, "devmax", 1, 0),
    trace = flag(defaults$trace.it, "trace.it"), threads = if (!is.null(defaults$threads)) count("threads", 1)
  )
}

# As in glmnet they sum to the number of columns, with those that are left out counted as 1.
penalty_weights <- function(factors, exclude, nvars) {
  factors <- numbers(factors, "penalty.factor", nvars, 0, finite = FALSE)
  require_that(
    length(exclude) == 0 || is.numeric(exclude) && all(exclude %in% seq_len(nvars)),
    "exclude must hold numbers of columns, from 1 to ", nvars
  )
  factors[exclude] <- Inf
  require_that(any(factors > 0 & factors < Inf), "penalty.factor and exclude leave no column to penalise")
  if (any(factors != 1)) factors * nvars / sum(ifelse(factors == Inf, 1, factors))
}

# NULL if there are none.
limits <- function(lower, upper, nvars) {
  lower <- numbers(lower, "lower.limits", c(1, nvars), most = 0, finite = FALSE)
  upper <- numbers(upper, "upper.limits", c(1, nvars), least = 0, finite = FALSE)
  if (any(is.finite(c(lower, upper)))) list(lower = rep_len(lower, nvars), upper = rep_len(upper, nvars))
}
