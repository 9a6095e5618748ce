cv.pardal <- function(x, y, weights = NULL, offset = NULL, lambda = NULL,
                      type.measure = c("default", "mse", "deviance", "class", "auc", "mae", "C"), nfolds = 10,
                      foldid = NULL, alignment = c("lambda", "fraction"), grouped = TRUE, keep = FALSE,
                      parallel = FALSE, gamma = NULL, relax = FALSE, trace.it = 0, control = list(), ...) {
  require_that(is.null(gamma), "pardal cannot honour gamma, which is for relax = TRUE")
  require_that(length(lambda) != 1, "cross-validation needs more than one lambda")
  by_fraction <- match.arg(alignment) == "fraction"
  require_that(!by_fraction || is.null(lambda), "alignment = \"fraction\" is only for the default lambdas")
  type.measure <- match.arg(type.measure)
  flag(parallel, "parallel")
  x <- as_design(x)
  y <- as_response(y, nrow(x))
  weights <- as_weights(weights, nrow(x))
  foldid <- fold_ids(foldid, nfolds, nrow(x))
  folds <- lapply(sort(unique(foldid)), `==`, foldid)

  # Held-out rows get weight 0, so that x is not copied.
  fit_to <- function(rows, lambda.min.ratio = if (sum(rows) < ncol(x)) 0.01 else 1e-4, ...) {
    pardal(x, y,
      weights = weights * rows, offset = offset, lambda = lambda, lambda.min.ratio = lambda.min.ratio, relax = relax,
      trace.it = trace.it, control = control, ...
    )
  }
  whole <- fit_to(rows = rep(TRUE, nrow(x)), ...)
  call <- match.call()
  whole$call <- call[!names(call) %in% setdiff(names(formals()), names(formals(pardal)))]
  whole$call[[1]] <- quote(pardal)
  name <- chosen_measure(type.measure, whole$family)
  fits <- lapply(folds, function(held_out) aligned(fit_to(rows = !held_out, ...), whole$lambda, by_fraction))

  offset <- if (!is.null(offset)) as.matrix(offset)
  z <- held_out_predictors(fits, folds, x, offset)
  grouped <- flag(grouped, "grouped")
  curve <- if (whole$family == "cox") {
    cox_curve(fits, folds, x, c(survival_data(y), list(weights = weights)), offset, names(name), grouped, whole$ties)
  } else {
    sample_curve(z, y, weights, folds, whole$family, names(name), grouped)
  }
  kept <- list(fit.preval = if (has_outputs(whole)) z else over_outputs(z, `+`), foldid = foldid)
  structure(class = "cv.pardal", c(
    curve_fields(curve, whole, name), list(call = call, name = name, glmnet.fit = whole), if (flag(keep, "keep")) kept
  ))
}

# With the same seed, the random folds are glmnet's.
fold_ids <- function(foldid, nfolds, nobs) {
  if (is.null(foldid)) foldid <- sample(rep_len(seq_len(whole_number(nfolds, "nfolds", 3)), nobs))
  require_that(length(foldid) == nobs && !anyNA(foldid), "foldid needs a fold for each of the ", nobs, " rows of x")
  require_that(length(unique(foldid)) >= 3, "cross-validation needs at least 3 folds")
  foldid
}

# A fold's coefficients for each lambda of the whole fit: at that lambda, or as far along its own path.
aligned <- function(fit, lambda, by_fraction) {
  s <- if (by_fraction) fit$lambda[pmin(seq_along(lambda), length(fit$lambda))] else lambda
  coefficients_at(fit, stats::setNames(s, step_names(length(s))))
}

held_out_predictors <- function(fits, folds, x, offset) {
  z <- array(0, c(nrow(x), dim(fits[[1]]$a0)), list(rownames(x), names(fits[[1]]$beta), colnames(fits[[1]]$a0)))
  for (k in seq_along(folds)) {
    rows <- which(folds[[k]])
    z[rows, , ] <- linear_predictors(fits[[k]], x, offset[rows, ], rows)
  }
  z
}

fold_sums <- function(values, folds) do.call(rbind, lapply(folds, function(rows) colSums(values[rows, , drop = FALSE])))

sample_curve <- function(z, y, weights, folds, family, measure, grouped) {
  y <- if (family %in% c("binomial", "multinomial")) class_counts(y) else as.matrix(y)
  if (measure == "auc") {
    areas <- lapply(folds, function(rows) {
      apply(z[rows, , , drop = FALSE], 3, area_under_curve, (y * weights)[rows, , drop = FALSE])
    })
    return(mean_and_error(do.call(rbind, areas), c(fold_sums(cbind(weights), folds))))
  }
  if (family %in% c("binomial", "multinomial")) {
    weights <- weights * rowSums(y)
    y <- y / pmax(rowSums(y), .Machine$double.xmin)
  }
  errors <- sample_errors(z, y, family, measure)
  if (grouped && nrow(y) < 3 * length(folds)) {
    warn("with under 3 samples in a fold, grouped = FALSE is used")
    grouped <- FALSE
  }
  if (!grouped) {
    return(mean_and_error(errors, weights))
  }
  errors[weights == 0, ] <- 0
  totals <- c(fold_sums(cbind(weights), folds))
  mean_and_error(fold_sums(errors * weights, folds) / totals, totals)
}

cox_curve <- function(fits, folds, x, data, offset, measure, grouped, ties) {
  errors <- Map(function(at, held_out) {
    cox_fold_error(over_outputs(linear_predictors(at, x, offset), `+`), data, held_out, measure, grouped, ties)
  }, fits, folds)
  mean_and_error(do.call(rbind, errors), c(fold_sums(cbind(data$weights), folds)))
}

curve_fields <- function(curve, whole, name) {
  known <- is.finite(curve$cvsd)
  require_that(any(known), "under 2 folds have a known ", name, "; use fewer folds or another type.measure")
  nzero <- if (isFALSE(whole$grouped)) ceiling(apply(whole$dfmat, 2, stats::median)) else whole$df
  cvm <- curve$cvm[known]
  cvsd <- curve$cvsd[known]
  lambda <- whole$lambda[known]
  loss <- if (names(name) %in% c("auc", "C")) -cvm else cvm
  best <- which.min(loss)
  simplest <- which(loss <= loss[best] + cvsd[best])[1]
  list(
    lambda = lambda, cvm = cvm, cvsd = cvsd, cvup = cvm + cvsd, cvlo = cvm - cvsd,
    nzero = stats::setNames(nzero, step_names(length(nzero)))[known],
    lambda.min = lambda[best], lambda.1se = lambda[simplest],
    index = matrix(c(best, simplest), 2, dimnames = list(c("min", "1se"), "Lambda"))
  )
}
