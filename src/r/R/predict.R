# A matrix that takes the columns of a path to those at s: linear in lambda, and constant past the ends.
interpolation <- function(lambda, s) {
  at <- numbers(s, "s", length(s), 0, finite = FALSE)
  place <- rep(1, length(s))
  if (any(lambda != lambda[1])) place <- stats::approx(lambda, seq_along(lambda), at, rule = 2, ties = min)$y
  labels <- if (is.null(names(s))) paste0("s=", format(s)) else names(s)
  sparseMatrix(c(floor(place), ceiling(place)), rep(seq_along(s), 2),
    x = c(1 - place %% 1, place %% 1), dims = c(length(lambda), length(s)), dimnames = list(NULL, labels)
  )
}

has_outputs <- function(fit) is.list(fit$beta)

# A list with each output's `beta`, and a matrix `a0` of outputs by lambdas.
coefficients_at <- function(fit, s) {
  beta <- if (has_outputs(fit)) fit$beta else list(fit$beta)
  a0 <- matrix(if (is.null(fit$a0)) 0 else fit$a0, length(beta), length(fit$lambda))
  if (is.null(s)) {
    return(list(beta = beta, a0 = a0))
  }
  mixing <- interpolation(fit$lambda, s)
  list(beta = lapply(beta, function(each) drop0(each %*% mixing)), a0 = as.matrix(a0 %*% mixing))
}

# Samples by outputs by lambdas. Only the columns in use are read.
linear_predictors <- function(at, x, offset, rows = seq_len(nrow(x))) {
  labels <- list(rownames(x)[rows], names(at$beta), colnames(at$beta[[1]]))
  z <- array(if (is.null(offset)) 0 else offset, c(length(rows), dim(at$a0)), labels)
  for (k in seq_along(at$beta)) {
    used <- sort(unique(at$beta[[k]]@i)) + 1
    product <- as.matrix(x[rows, used, drop = FALSE] %*% as.matrix(at$beta[[k]][used, , drop = FALSE]))
    z[, k, ] <- z[, k, ] + product + rep(at$a0[k, ], each = length(rows))
  }
  z
}

# Both take such an array, and give samples by lambdas.
over_outputs <- function(z, combine) {
  slices <- lapply(seq_len(ncol(z)), function(k) array(z[, k, ], dim(z)[-2], dimnames(z)[-2]))
  Reduce(combine, slices)
}

likeliest <- function(z) {
  array(max.col(matrix(aperm(z, c(1, 3, 2)), ncol = ncol(z)), "first"), dim(z)[-2], dimnames(z)[-2])
}

inverse_link <- function(z, family) {
  if (family == "multinomial") {
    z <- exp(sweep(z, c(1, 3), over_outputs(z, pmax)))
    return(sweep(z, c(1, 3), over_outputs(z, `+`), "/"))
  }
  switch(family,
    binomial = stats::plogis(z),
    poisson = ,
    cox = exp(z),
    z
  )
}

# The data must be given again, since those that the call names may have changed.
refitted <- function(fit, s, caller, ...) {
  data <- c("x", "y", "weights", "offset", "penalty.factor", "lower.limits", "upper.limits")
  given <- list(..., lambda = unique(c(s, fit$lambda)))
  lacking <- setdiff(intersect(data, names(fit$call)), names(given))
  require_that(length(lacking) == 0, "exact = TRUE fits again, and so needs ", toString(lacking))
  call <- fit$call
  call[[1]] <- pardal
  call[names(given)] <- lapply(names(given), as.name)
  eval(call, given, caller)
}

nonzero_columns <- function(beta) {
  found <- stats::setNames(vector("list", ncol(beta)), colnames(beta))
  for (k in which(diff(beta@p) > 0)) found[[k]] <- beta@i[seq(beta@p[k] + 1, beta@p[k + 1])] + 1L
  found
}

coefficient_tables <- function(fit, at, type) {
  tables <- lapply(seq_along(at$beta), function(k) {
    if (type == "nonzero") {
      return(nonzero_columns(at$beta[[k]]))
    }
    intercept <- matrix(at$a0[k, ], 1, dimnames = list("(Intercept)", NULL))
    if (is.null(fit$a0)) at$beta[[k]] else rbind(intercept, at$beta[[k]])
  })
  shares_columns <- type == "nonzero" && !isFALSE(fit$grouped)
  if (has_outputs(fit) && !shares_columns) stats::setNames(tables, names(at$beta)) else tables[[1]]
}

prediction <- function(fit, newx, s, type, exact, newoffset, caller, ...) {
  type <- match.arg(type, eval(formals(predict.pardal)$type))
  if (!flag(exact, "exact")) refuse_others(...)
  if (exact && !all(s %in% fit$lambda)) fit <- refitted(fit, s, caller, ...)
  at <- coefficients_at(fit, s)
  if (type %in% c("coefficients", "nonzero")) {
    return(coefficient_tables(fit, at, type))
  }
  require_that(!is.null(newx), "give newx, the samples to predict")
  newx <- as_design(if (is.null(dim(newx))) t(newx) else newx, "newx")
  require_that(ncol(newx) == fit$dim[1], "newx has ", ncol(newx), " columns, and needs ", fit$dim[1])
  require_that(fit$offset == !is.null(newoffset), "give newoffset if, and only if, the fit had an offset")
  z <- linear_predictors(at, newx, as_offset(newoffset, fit$family, nrow(newx), length(at$beta), "newoffset"))
  if (type == "class") {
    require_that(!is.null(fit$classnames), "a ", fit$family, " model has no classes")
    classes <- if (has_outputs(fit)) likeliest(z) else 1 + (over_outputs(z, `+`) > 0)
    return(array(fit$classnames[classes], dim(classes), dimnames(classes)))
  }
  if (type == "response") z <- inverse_link(z, fit$family)
  if (has_outputs(fit)) z else over_outputs(z, `+`)
}

predict.pardal <- function(object, newx = NULL, s = NULL,
                           type = c("link", "response", "coefficients", "nonzero", "class"),
                           exact = FALSE, newoffset = NULL, ...) {
  prediction(object, newx, s, type, exact, newoffset, parent.frame(), ...)
}

coef.pardal <- function(object, s = NULL, exact = FALSE, ...) {
  prediction(object, NULL, s, "coefficients", exact, NULL, parent.frame(), ...)
}

deviance.pardal <- function(object, ...) (1 - object$dev.ratio) * object$nulldev

chosen_lambda <- function(cv, s) if (is.character(s)) unlist(cv[match.arg(s, c("lambda.1se", "lambda.min"))]) else s

predict.cv.pardal <- function(object, newx = NULL, s = c("lambda.1se", "lambda.min"), type = "link", exact = FALSE,
                              newoffset = NULL, ...) {
  prediction(object$glmnet.fit, newx, chosen_lambda(object, s), type, exact, newoffset, parent.frame(), ...)
}

coef.cv.pardal <- function(object, s = c("lambda.1se", "lambda.min"), exact = FALSE, ...) {
  prediction(object$glmnet.fit, NULL, chosen_lambda(object, s), "coefficients", exact, NULL, parent.frame(), ...)
}
