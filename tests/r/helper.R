library(pardal)
glmnet <- glmnet::glmnet
cv.glmnet <- glmnet::cv.glmnet
glmnet::glmnet.control(epsnr = 1e-13, mxitnr = 1000)

# Correlated columns of unequal scales, far from centred, and a y of the family.
sample_data <- function(family, m = 90, n = 12, seed = 1) {
  set.seed(seed)
  x <- matrix(rnorm(m * n), m) + rnorm(m) / 2
  z <- drop(x[, 1:4] %*% c(1, -0.8, 0.5, 0.3))
  y <- switch(family,
    gaussian = 7 + 3 * (z + rnorm(m)),
    binomial = factor(ifelse(z + rlogis(m) > 0.5, "case", "control"), c("control", "case")),
    poisson = rpois(m, exp(0.5 + z / 2)),
    multinomial = cut(z + rlogis(m), c(-Inf, -1, 1, Inf), c("low", "mid", "high")),
    mgaussian = cbind(a = 2 + z + rnorm(m), b = 5 * (x[, 5] - z + rnorm(m)), c = rnorm(m)),
    cox = survival::Surv(ceiling(5 * rexp(m, exp(z))), rbinom(m, 1, 0.7))
  )
  list(x = sweep(x, 2, runif(n, 0.5, 3), "*") + 1, y = y, family = family)
}

# glmnet's own warnings, such as those of its deprecated arguments, are not under test.
both <- function(ours, theirs, arguments) {
  set.seed(2)
  ours <- do.call(ours, c(arguments, thresh = 1e-12))
  set.seed(2)
  list(ours = ours, theirs = suppressWarnings(do.call(theirs, c(arguments, thresh = 1e-18, maxit = 1e7))))
}

dense <- function(values) if (is.list(values)) lapply(values, dense) else as.matrix(values)

expect_close <- function(ours, theirs, tolerance = 2e-5) {
  testthat::expect_equal(dense(ours), dense(theirs), tolerance = tolerance)
}

expect_as_glmnet <- function(data, ..., fields = c("lambda", "a0", "beta", "dev.ratio", "nulldev", "dim", "offset")) {
  fits <- both(pardal, glmnet, utils::modifyList(data, list(...)))
  for (field in fields) {
    if (is.null(fits$theirs[[field]])) {
      testthat::expect_null(fits$ours[[field]])
    } else {
      expect_close(fits$ours[field], fits$theirs[field])
    }
  }
  testthat::expect_lte(max(fits$ours$gap), 1e-12)
  invisible(fits)
}

expect_cv_as_glmnet <- function(data, ...) {
  fits <- both(cv.pardal, cv.glmnet, utils::modifyList(c(data, nfolds = 3, nlambda = 20), list(...)))
  for (field in c("lambda", "cvm", "cvsd", "lambda.min", "lambda.1se", "index", "name")) {
    expect_close(lapply(fits$ours[field], unname), lapply(fits$theirs[field], unname), 1e-4)
  }
  invisible(fits)
}

families <- c("gaussian", "binomial", "poisson", "multinomial", "mgaussian", "cox")
