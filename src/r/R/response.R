# Each family's y, as a model for the library:
#   data, options  what the library gets
#   scale          for each output, what its y was divided by
#   saturated      the library's loss where the deviance is 0
#   rows           the row of x for each row of the data, if they differ
#   names          of the classes or the responses
#   fields         of the fit, that only this family has

as_response <- function(y, nobs) {
  require_that(NROW(y) == nobs, "x has ", nobs, " rows, but y has ", NROW(y))
  if (is.data.frame(y) && ncol(y) == 1) y[[1]] else y
}

new_model <- function(data, options, outputs = 1, ...) {
  utils::modifyList(list(data = data, options = options, scale = rep(1, outputs), saturated = 0), list(...))
}

# A column for each class, with the count or the share of it in each row.
class_counts <- function(y) {
  if (NCOL(y) > 1) {
    y <- as.matrix(y)
    return(matrix(numbers(y, "y", length(y), 0), nrow(y), dimnames = list(NULL, colnames(y))))
  }
  require_that(!anyNA(y), "y has missing values")
  y <- as.factor(y)
  counts <- matrix(0, length(y), nlevels(y), dimnames = list(NULL, levels(y)))
  counts[cbind(seq_along(y), as.integer(y))] <- 1
  counts
}

x_log_y <- function(x, y) ifelse(x > 0, x * log(y), 0)

# A row with several classes becomes a row for each.
class_model <- function(y, weights, offset, family, grouped) {
  counts <- class_counts(y)
  names <- if (is.null(colnames(counts))) as.character(seq_len(ncol(counts))) else colnames(counts)
  require_that(ncol(counts) > 1, "y has only one class")
  require_that(family != "binomial" || ncol(counts) == 2, "y has over two classes; use family = \"multinomial\"")
  counts <- counts * weights
  absent <- names[colSums(counts) == 0]
  require_that(length(absent) == 0, "no sample to be fitted is of the class '", absent[1], "'")
  totals <- rowSums(counts)
  is_mixed <- any(rowSums(counts > 0) > 1)
  cells <- if (is_mixed) which(counts > 0, arr.ind = TRUE) else cbind(seq_along(totals), max.col(counts, "first"))
  data <- list(b = cells[, 2] - 1, weights = counts[cells], offset = offset[cells[, 1]])
  options <- if (family == "binomial") list(loss = "logistic") else list(loss = "multinomial", "multi-task" = grouped)
  new_model(data, options, if (family == "binomial") 1 else ncol(counts),
    names = names, rows = if (is_mixed) cells[, 1], saturated = -sum(x_log_y(counts, counts / totals)),
    fields = c(list(classnames = names), if (family == "multinomial") list(grouped = grouped))
  )
}

# glmnet fits y in units of its standard deviation, which shows in the ridge term.
squared_model <- function(y, weights, offset, intercept, is_scaled, is_multi_task) {
  y <- as.matrix(y)
  require_that(is_multi_task || ncol(y) == 1, "y has several columns; use family = \"mgaussian\"")
  b <- matrix(numbers(y, "y", length(y)), nrow(y))
  if (!is.null(offset)) b <- b - offset
  centred <- if (intercept) sweep(b, 2, colSums(weights * b) / sum(weights)) else b
  spread <- sqrt(colSums(weights * centred^2) / sum(weights))
  is_constant <- spread <= 1e-14 * apply(abs(b[weights > 0, , drop = FALSE]), 2, max)
  require_that(!all(is_constant), "y is constant")
  scale <- ifelse(is_scaled & !is_constant, spread, 1)
  new_model(list(b = drop(sweep(b, 2, scale, "/")), weights = weights), list("multi-task" = if (ncol(b) > 1) TRUE),
    scale = scale, lambda_scale = if (!is_multi_task) scale, nulldev = sum(weights) * sum(spread^2),
    names = if (is.null(colnames(y))) paste0("y", seq_len(ncol(y))) else colnames(y)
  )
}

survival_data <- function(y) {
  times <- as.matrix(unclass(y))
  if (is.data.frame(y)) times <- as.matrix(y)
  end <- intersect(c("time", "stop"), colnames(times))
  require_that(
    length(end) == 1 && "status" %in% colnames(times) && all(attr(y, "type") %in% c("right", "counting")),
    "y must be a right-censored Surv object, or a matrix with the columns time and status"
  )
  column <- function(name) if (name %in% colnames(times)) numbers(times[, name], paste("y's", name), nrow(times))
  strata <- attr(y, "strata")
  if (!is.null(strata)) strata <- numbers(as.integer(as.factor(strata)), "y's strata", nrow(times))
  list(b = column(end), event = column("status"), start = column("start"), strata = strata)
}

cox_model <- function(y, weights, offset, ties) {
  data <- c(survival_data(y), list(weights = weights, offset = offset))
  new_model(data, list(loss = "cox", ties = ties), fields = list(ties = ties))
}

poisson_model <- function(y, weights, offset) {
  data <- list(b = numbers(as.matrix(y), "y", length(weights), 0), weights = weights, offset = offset)
  new_model(data, list(loss = "poisson"))
}

family_model <- function(family, y, weights, offset, intercept, is_scaled, grouped, ties) {
  switch(family,
    gaussian = ,
    mgaussian = squared_model(y, weights, offset, intercept, is_scaled, family == "mgaussian"),
    poisson = poisson_model(y, weights, offset),
    cox = cox_model(y, weights, offset, ties),
    class_model(y, weights, offset, family, grouped)
  )
}

# One value for each sample, or with several responses for each entry of y.
as_offset <- function(offset, family, nobs, outputs, name = "offset") {
  require_that(is.null(offset) || family != "multinomial", "pardal cannot honour an offset for a multinomial model")
  if (!is.null(offset)) numbers(as.matrix(offset), name, nobs * if (family == "mgaussian") outputs else 1)
}
