pardal <- function(x, y, family = c("gaussian", "binomial", "poisson", "multinomial", "cox", "mgaussian"),
                   weights = NULL, offset = NULL, alpha = 1, nlambda = 100,
                   lambda.min.ratio = ifelse(nobs < nvars, 0.01, 1e-4), lambda = NULL, standardize = TRUE,
                   intercept = TRUE, thresh = 1e-7, dfmax = NULL, pmax = NULL, exclude = NULL,
                   penalty.factor = rep(1, nvars), lower.limits = -Inf, upper.limits = Inf, maxit = 1e5,
                   type.gaussian = c("covariance", "naive"), type.logistic = c("Newton", "modified.Newton"),
                   standardize.response = FALSE, type.multinomial = c("ungrouped", "grouped"), relax = FALSE,
                   trace.it = 0, cox.ties = c("breslow", "efron"), control = list(), ...) {
  refuse_others(...)
  require_that(!flag(relax, "relax"), "pardal cannot honour relax = TRUE")
  match.arg(type.gaussian)
  match.arg(type.logistic)
  grouped <- match.arg(type.multinomial) == "grouped"
  control <- settled_control(control, mget(c("thresh", "maxit", "dfmax", "pmax", "trace.it")))
  x <- as_design(x)
  nobs <- nrow(x)
  nvars <- ncol(x)
  y <- as_response(y, nobs)
  weights <- as_weights(weights, nobs)
  is_named <- is.character(family)
  family <- family_name(family)
  if (family == "cox" && !missing(intercept) && intercept) warn("a Cox model has no intercept")
  intercept <- flag(intercept, "intercept") && family != "cox"
  offset <- as_offset(offset, family, nobs, NCOL(y))

  is_scaled <- if (family == "gaussian") is_named else flag(standardize.response, "standardize.response")
  model <- family_model(family, y, weights, offset, intercept, is_scaled, grouped, match.arg(cox.ties))
  model$options$intercept <- intercept
  null_deviance <- deviance_without_x(model)
  model$options <- c(model$options, list(
    standardize = flag(standardize, "standardize"), "l1-ratio" = numbers(alpha, "alpha", 1, 0, 1), tol = control$tol,
    "max-iterations" = control$maxit, threads = control$threads
  ))
  if (is.function(exclude)) exclude <- screened_out(exclude, x, y, weights)
  model$data$penalty <- penalty_weights(penalty.factor, exclude, nvars)
  bounds <- limits(lower.limits, upper.limits, nvars)
  if (any(unlist(bounds) == 0)) control$fdev <- 0

  path <- fit_path(x, model, bounds, lambda, nlambda, lambda.min.ratio, control)
  path$dev.ratio <- 1 - deviances(path$fit, model)[path$points] / null_deviance
  names <- if (is.null(colnames(x))) paste0("V", seq_len(nvars)) else colnames(x)
  fit <- path_fields(path, path_length(path, model, family, is.null(lambda), control), model, family, names)
  fit <- c(fit, list(
    nulldev = c(model$nulldev, null_deviance)[1], offset = !is.null(offset), call = match.call(), nobs = nobs,
    family = family
  ))
  structure(c(fit, model$fields), class = "pardal")
}

# The function does not see rows of weight 0, such as those that a fold holds out.
screened_out <- function(exclude, x, y, weights) {
  used <- weights > 0
  if (all(used)) {
    return(exclude(x = x, y = y, weights = weights))
  }
  exclude(x = x[used, , drop = FALSE], y = if (is.null(dim(y))) y[used] else y[used, ], weights = weights[used])
}

# The library's `fit`, glmnet's `lambda`, and which of the fit's `points` belongs to each.
fit_path <- function(x, model, bounds, lambda, nlambda, ratio, control) {
  require_that(
    is.null(bounds) || all(model$scale == model$scale[1]), "pardal cannot honour limits with standardize.response"
  )
  if (!is.null(model$rows)) x <- x[model$rows, , drop = FALSE]
  unit <- sum(model$data$weights) / c(model$lambda_scale, 1)[1]
  grid <- NULL
  if (is.null(lambda)) {
    require_that(numbers(ratio, "lambda.min.ratio", 1, 0) > 0 && ratio < 1, "lambda.min.ratio must lie between 0 and 1")
    grid <- list("num-lambdas" = whole_number(nlambda, "nlambda", 1), "lambda-min-ratio" = ratio)
    if (!is.null(bounds)) { # glmnet's grid takes no notice of them
      largest <- library_path(x, model, "num-lambdas" = 1, on_warning = identity)$lambda_max
      lambda <- largest / unit * ratio^seq(0, 1, length.out = nlambda)
    }
  }
  if (!is.null(lambda)) {
    require_that(length(lambda) > 0, "lambda is empty")
    lambda <- sort(numbers(lambda, "lambda", length(lambda), 0), decreasing = TRUE)
    grid <- list(lambdas = unique(lambda * unit))
  }
  model$options <- c(model$options, grid)
  model$data <- c(model$data, lapply(bounds, `/`, model$scale[1]))
  most <- min(control$dfmax, control$pmax) * length(model$scale)
  show <- if (control$trace) function(at) message("lambda = ", format(at / unit)) else identity
  fit <- library_path(x, model, "max-nonzeros" = if (most < .Machine$integer.max) max(most, 1), on_lambda = show)
  points <- seq_along(fit[["path/lambda"]])
  if (is.null(lambda)) {
    return(list(fit = fit, lambda = fit[["path/lambda"]] / unit, points = points))
  }
  places <- match(lambda * unit, grid$lambdas)
  list(fit = fit, lambda = lambda[places %in% points], points = places[places %in% points])
}

# Where glmnet would end its own grid, because the deviance explained, r, is nearly 1 or no longer grows.
has_levelled_off <- function(r, family, control) {
  gain <- function(steps) r - c(rep(-Inf, steps), r)[seq_along(r)]
  is_flat <- switch(family,
    gaussian = gain(1) < control$fdev * r,
    mgaussian = gain(1) < control$fdev * (1 - r),
    poisson = gain(max(control$mnlam - 1, 1)) < 10 * control$fdev * r,
    cox = gain(max(control$mnlam - 1, 1)) < 100 * control$fdev * r,
    gain(1) < control$fdev
  )
  seq_along(r) >= control$mnlam & (is_flat & control$fdev > 0 | r > control$devmax)
}

# How many of the lambdas are kept, and glmnet's code for why the next is not.
path_length <- function(path, model, family, is_own_grid, control) {
  fit <- path$fit
  count <- length(fit[["path/lambda"]])
  point <- rep(seq_len(count), diff(fit[["path/w/indptr"]]))
  column <- fit[["path/w/indices"]][seq_along(point)] %/% length(model$scale)
  df <- tabulate(point[c(TRUE, diff(column) != 0 | diff(point) != 0)[seq_along(point)]], count)[path$points]
  ever <- cumsum(tabulate(point[!duplicated(column)], count))[path$points]
  is_last <- df > control$dfmax | is_own_grid & has_levelled_off(path$dev.ratio, family, control)
  kept <- min(which(is_last), length(df))
  gap <- fit[["path/gap"]][path$points]
  is_uncertified <- !(gap <= max(control$tol, formals(pardal)$thresh))
  bad <- which(is_uncertified | ever > control$pmax)[1]
  if (is.na(bad) || bad > kept) {
    largest <- max(gap[seq_len(kept)])
    if (largest > control$tol) warn("the gap did not reach thresh at every lambda; the largest is ", signif(largest, 2))
    return(list(df = df[seq_len(kept)], jerr = 0L))
  }
  why <- if (is_uncertified[bad]) "the gap did not reach thresh within maxit" else "more than pmax columns have entered"
  require_that(bad > 1, why, " at the first lambda")
  warn(why, " at lambda number ", bad, "; the path ends before it")
  list(df = df[seq_len(bad - 1)], jerr = if (is_uncertified[bad]) -bad else -10000L - bad)
}

path_fields <- function(path, ending, model, family, names) {
  kept <- seq_along(ending$df)
  points <- path$points[kept]
  beta <- path_coefficients(path$fit, points, names, model$scale)
  a0 <- matrix(path$fit[["path/intercept"]], length(beta))[, points, drop = FALSE] * model$scale
  colnames(a0) <- step_names(length(kept))
  coefficients <- if (family %in% c("multinomial", "mgaussian")) {
    rownames(a0) <- names(beta) <- model$names
    dfmat <- do.call(rbind, lapply(beta, function(each) stats::setNames(diff(each@p), colnames(a0))))
    list(a0 = a0, beta = beta, dfmat = dfmat)
  } else {
    list(a0 = if (family != "cox") stats::setNames(c(a0), colnames(a0)), beta = beta[[1]])
  }
  c(coefficients, list(
    df = ending$df, dim = dim(beta[[1]]), lambda = path$lambda[kept], dev.ratio = path$dev.ratio[kept],
    gap = path$fit[["path/gap"]][points], npasses = path$fit$newton_steps, jerr = ending$jerr
  ))
}
