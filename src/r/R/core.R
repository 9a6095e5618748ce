# The call into the library. Its objective is a sum over the samples, where glmnet's is their mean.

# What the library's messages call things, and what R's users do.
wording <- c(
  "--lambda 0" = "lambda = 0", "--lambdas?" = "lambda", "--l1-ratio" = "alpha",
  "--penalty-weights" = "penalty.factor", "--sample-weights" = "weights", "--offset" = "offset",
  "--(lower|upper)" = "\\1.limits", "--(intercept|standardize)" = "\\1 = TRUE", "--tol" = "thresh",
  "--threads" = "control$threads", "--loss" = "family", "--target" = "y",
  "(?<=\\s)A\\b" = "x", "(?<=\\s)b\\b" = "y"
)

reworded <- function(text) {
  for (pattern in names(wording)) text <- gsub(pattern, wording[[pattern]], text, perl = TRUE)
  text
}

option_text <- function(value) {
  if (is.logical(value)) value <- tolower(value)
  if (is.numeric(value)) value <- sprintf("%.17g", value)
  paste(value, collapse = ",")
}

# `model` has the library's `data` and `options`, and `...` are further options.
library_path <- function(x, model, ..., on_warning = warn, on_lambda = identity) {
  options <- Filter(Negate(is.null), utils::modifyList(model$options, list(...)))
  notify <- function(kind, value) {
    if (kind == "error") {
      require_that(all(is.finite(range(x))), "x has missing or infinite values")
      refuse(reworded(value))
    }
    if (kind == "warning") on_warning(reworded(value)) else on_lambda(value)
  }
  .Call(c_path, x, model$data, vapply(options, option_text, ""), notify)
}

# Of the intercept and the offset alone: the fit to one column of zeros.
deviance_without_x <- function(model) {
  model$data[c("penalty", "lower", "upper")] <- NULL
  zeros <- matrix(0, NROW(model$data$b), 1)
  fit <- library_path(zeros, model, lambdas = 1, tol = 1e-10, threads = 1, on_warning = identity)
  deviances(fit, model)
}

# Of the losses, only Cox's has a floor that is not 0.
deviances <- function(fit, model) 2 * (fit[["path/loss"]] - sum(model$saturated, fit$loss_floor, na.rm = TRUE))

# For each output, a sparse matrix of columns by lambdas.
path_coefficients <- function(fit, kept, names, scale) {
  outputs <- length(scale)
  starts <- fit[["path/w/indptr"]]
  by_entry <- methods::new("dgCMatrix",
    i = as.integer(fit[["path/w/indices"]][seq_len(max(starts))]), p = as.integer(starts),
    x = fit[["path/w/data"]][seq_len(max(starts))],
    Dim = c(length(names) * outputs, length(starts) - 1L)
  )[, kept, drop = FALSE]
  lapply(seq_len(outputs), function(k) {
    beta <- if (outputs == 1) by_entry else by_entry[seq(k, nrow(by_entry), outputs), , drop = FALSE]
    beta@x <- beta@x * scale[k]
    beta@Dimnames <- list(names, step_names(length(kept)))
    if (any(beta@x == 0)) drop0(beta) else beta
  })
}

step_names <- function(count) paste0("s", seq_len(count) - 1)
