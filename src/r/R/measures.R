# How cross-validation judges linear predictors z, which are samples by outputs by lambdas.

# The first is the family's default.
family_measures <- list(
  gaussian = c("mse", "deviance", "mae"), mgaussian = c("mse", "deviance", "mae"),
  binomial = c("deviance", "class", "auc", "mse", "mae"), multinomial = c("deviance", "class", "mse", "mae"),
  poisson = c("deviance", "mse", "mae"), cox = c("deviance", "C")
)

# Its title, named by the measure.
chosen_measure <- function(measure, family) {
  known <- family_measures[[family]]
  if (measure == "default") measure <- known[1]
  require_that(measure %in% known, "type.measure for a ", family, " model is one of ", toString(known))
  deviance <- switch(family,
    binomial = "Binomial Deviance",
    multinomial = "Multinomial Deviance",
    poisson = "Poisson Deviance",
    cox = "Partial Likelihood Deviance",
    "Mean-squared Error"
  )
  c(
    deviance = deviance, mse = "Mean-Squared Error", mae = "Mean Absolute Error", auc = "AUC",
    class = "Misclassification Error", C = "C-index"
  )[measure]
}

# Samples by lambdas. y has a column for each response, or the shares of each class.
sample_errors <- function(z, y, family, measure) {
  mean <- inverse_link(z, family)
  if (family == "binomial") mean <- aperm(array(c(1 - mean, mean), c(dim(z)[-2], 2)), c(1, 3, 2))
  if (measure == "class") {
    return(1 - array(y[cbind(seq_len(nrow(y)), c(likeliest(mean)))], dim(z)[-2]))
  }
  y <- array(y, dim(mean))
  terms <- if (measure == "mae") {
    abs(y - mean)
  } else if (measure == "mse" || family %in% c("gaussian", "mgaussian")) {
    (y - mean)^2
  } else if (family == "poisson") {
    2 * (x_log_y(y, y) - y * z - y + mean)
  } else {
    2 * x_log_y(y, y / pmin(pmax(mean, 1e-5), 1 - 1e-5))
  }
  over_outputs(terms, `+`)
}

# `counts` has the weight of each of the two classes in each row. A tie counts half.
area_under_curve <- function(z, counts) {
  by_score <- rowsum(counts, match(z, sort(unique(z))))
  sum(by_score[, 2] * (cumsum(by_score[, 1]) - by_score[, 1] / 2)) / prod(colSums(counts))
}

cox_deviance <- function(z, data, rows, ties) {
  data <- lapply(data, `[`, rows)
  if (!any(data$event * data$weights > 0)) {
    return(numeric(ncol(z)))
  }
  apply(z[rows, , drop = FALSE], 2, function(offset) {
    deviance_without_x(new_model(c(data, list(offset = offset)), list(loss = "cox", ties = ties)))
  })
}

concordances <- function(z, data, rows) {
  rows <- rows & data$weights > 0
  data <- lapply(data, `[`, rows)
  if (!any(data$event > 0)) {
    return(rep(NA, ncol(z)))
  }
  y <- if (is.null(data$start)) survival::Surv(data$b, data$event) else survival::Surv(data$start, data$b, data$event)
  apply(z[rows, , drop = FALSE], 2, function(risk) {
    survival::concordancefit(y, risk, data$strata, data$weights, reverse = TRUE, std.err = FALSE)$concordance
  })
}

# One fold's figure for each lambda, from its predictions for all rows.
cox_fold_error <- function(z, data, held_out, measure, grouped, ties) {
  if (measure == "C") {
    return(concordances(z, data, held_out))
  }
  of <- function(rows) cox_deviance(z, data, rows, ties)
  (if (grouped) of(TRUE) - of(!held_out) else of(held_out)) / sum(data$weights[held_out])
}

# The weighted mean of the rows of `errors` that are known, and its standard error.
mean_and_error <- function(errors, weights) {
  known <- is.finite(errors) & weights > 0
  average <- function(values) unname(colSums(ifelse(known, values, 0) * weights) / colSums(known * weights))
  cvm <- average(errors)
  list(cvm = cvm, cvsd = sqrt(average(sweep(errors, 2, cvm)^2) / unname(colSums(known) - 1)))
}
