for (family in families) {
  data <- sample_data(family)
  m <- nrow(data$x)
  n <- ncol(data$x)

  test_that(paste("a default", family, "path is glmnet's, and ends where that does"), {
    fits <- expect_as_glmnet(data)
    expect_equal(fits$ours$df[-1], fits$theirs$df[-1])
    expect_identical(fits$ours$classnames, fits$theirs$classnames)
    expect_equal(deviance(fits$ours), deviance(fits$theirs), tolerance = 1e-5)
    expect_true(all(names(fits$theirs) %in% names(fits$ours)))
    expect_as_glmnet(sample_data(family, 40, 60), lambda.min.ratio = 0.1, nlambda = 10)
  })

  test_that(paste("the arguments of a", family, "model mean what glmnet's do"), {
    short <- c(data, nlambda = 8, lambda.min.ratio = 0.02)
    expect_as_glmnet(short, alpha = 0.3, weights = c(0, runif(m - 1, 0.2, 5)))
    expect_as_glmnet(short, alpha = 0, lambda = c(0.1, 2, 0.5))
    expect_as_glmnet(short, standardize = FALSE, alpha = 0.6)
    expect_as_glmnet(short, penalty.factor = c(Inf, 3, runif(n - 2)), exclude = 4, alpha = 0.8)
    least <- if (family == "multinomial") 1e-3 else 0 # at 0, all classes' coefficients can shift together
    expect_as_glmnet(short, penalty.factor = c(0, runif(n - 1)), lambda = c(0.2, 0.05, least))
    expect_as_glmnet(short, x = Matrix(data$x * (abs(data$x) > 1.5), sparse = TRUE))
    # For "mgaussian", glmnet's nulldev is that of the means, though its dev.ratio is relative to 0.
    fields <- c("lambda", "a0", "beta", "dev.ratio", if (family != "mgaussian") "nulldev")
    if (family != "cox") expect_as_glmnet(short, intercept = FALSE, alpha = 0.5, fields = fields)
    if (family != "multinomial") {
      offset <- if (family == "mgaussian") matrix(rnorm(3 * m), m) else rnorm(m)
      expect_as_glmnet(short, offset = offset, alpha = 0.5)
    }
    if (!family %in% c("multinomial", "mgaussian")) {
      expect_as_glmnet(short, lower.limits = -0.1, upper.limits = c(0, rep(0.05, n - 1)))
    }
  })

  test_that(paste("a", family, "fit predicts as glmnet's does"), {
    fits <- both(pardal, glmnet, c(data, nlambda = 10, lambda.min.ratio = 1e-3))
    s <- c(a = 100, b = 0.037, c = 0.11, d = 0)
    for (type in c("link", "response", "coefficients", if (is.factor(data$y)) "class")) {
      found <- lapply(fits, predict, data$x[1:7, ], s, type)
      plain <- lapply(found, function(each) unlist(lapply(c(dense(each)), c), use.names = FALSE))
      expect_equal(plain$ours, plain$theirs, tolerance = 1e-4)
      expect_identical(dim(found$ours), dim(found$theirs))
    }
    in_use <- lapply(fits, function(fit) unlist(predict(fit, s = s[2:3], type = "nonzero"), use.names = FALSE))
    if (family == "mgaussian") in_use$theirs <- in_use$theirs[in_use$theirs > 1] - 1 # it counts the intercept
    expect_equal(in_use$ours, in_use$theirs)
    expect_equal(predict(fits$ours, Matrix(data$x, sparse = TRUE), s), predict(fits$ours, data$x, s))
  })
}

test_that("classes may be counts or shares", {
  data <- sample_data("binomial")
  counts <- cbind(no = rpois(90, 2) + (data$y == "control"), yes = 3 * (data$y == "case") + rpois(90, 1))
  expect_as_glmnet(data, y = counts, nlambda = 8, weights = runif(90))
  expect_as_glmnet(data, y = data$y == "case", nlambda = 8)
  expect_cv_as_glmnet(data, y = counts)
})

test_that("a family object has no scaled ridge term", {
  data <- sample_data("gaussian")
  fit <- pardal(data$x, data$y, gaussian(), alpha = 0, lambda = 2, standardize = FALSE, thresh = 1e-12)
  centred <- scale(data$x, scale = FALSE)
  ridge <- solve(crossprod(centred) + diag(2 * 90, 12), crossprod(centred, data$y))
  expect_equal(c(dense(fit$beta)), c(ridge), tolerance = 1e-5)
})

test_that("the gap bounds the distance from the optimum", {
  data <- sample_data("binomial", 50, 200)
  objective <- function(fit) deviance(fit) / 100 + fit$lambda * colSums(abs(fit$beta))
  rough <- pardal(data$x, data$y, "binomial", standardize = FALSE, thresh = 1e-2, lambda = c(0.1, 0.01))
  fine <- both(pardal, glmnet, c(data, list(standardize = FALSE, lambda = c(0.1, 0.01))))$theirs
  expect_true(all(1 - objective(fine) / objective(rough) <= rough$gap + 1e-9))
  expect_gt(max(rough$gap), 1e-9)
})

test_that("dfmax, pmax, maxit and control end a path", {
  data <- sample_data("gaussian", 40, 60)
  fit <- function(...) pardal(data$x, data$y, ...)
  expect_as_glmnet(data, dfmax = 6)
  expect_warning(short <- fit(pmax = 5), "pmax")
  expect_lte(sum(rowSums(short$beta != 0) > 0), 5)
  expect_gt(sum(rowSums(fit()$beta[, seq_len(length(short$lambda) + 1)] != 0) > 0), 5)
  expect_warning(short <- pardal(data$x, data$y > 7, "binomial", maxit = 1, nlambda = 5, thresh = 1e-12), "maxit")
  expect_equal(short$jerr, -length(short$lambda) - 1)
  expect_length(fit(lambda.min.ratio = 1e-3, control = list(fdev = 0, devmax = 1))$lambda, 100)
  expect_equal(sum(fit(control = list(devmax = 0.5))$dev.ratio > 0.5), 1)
  expect_equal(fit(lambda = c(1, 2, 1))$lambda, c(2, 1, 1))
  expect_match(capture_messages(fit(lambda = c(1, 0.25), trace.it = 1)), "lambda = 0.25", all = FALSE)
})

test_that("exact = TRUE fits again, with the data given again", {
  data <- sample_data("poisson")
  weights <- runif(90)
  fit <- pardal(data$x, data$y, "poisson", weights = weights, nlambda = 4)
  alone <- pardal(data$x, data$y, "poisson", weights = weights, lambda = 0.2)
  again <- coef(fit, s = 0.2, exact = TRUE, x = data$x, y = data$y, weights = weights)
  expect_equal(c(dense(again)), c(dense(coef(alone))), tolerance = 1e-3)
  expect_error(coef(fit, s = 0.2, exact = TRUE, x = data$x, y = data$y), "needs weights")
})

test_that("grouped classes and standardised responses are glmnet's", {
  expect_as_glmnet(sample_data("multinomial"), type.multinomial = "grouped", nlambda = 8, alpha = 0.7)
  expect_as_glmnet(sample_data("mgaussian"), standardize.response = TRUE, nlambda = 8, alpha = 0.7)
  data <- sample_data("mgaussian")
  one <- pardal(data$x, data$y[, 1], "mgaussian", nlambda = 5)
  expect_close(one$beta$y1, pardal(data$x, data$y[, 1], nlambda = 5)$beta, 1e-3)
  data <- sample_data("multinomial")
  expect_as_glmnet(data, y = outer(data$y, c(a = "low", b = "mid", c = "high"), "==") + rpois(270, 0.3), nlambda = 8)
  expect_error(pardal(data$x, data$y, "multinomial", offset = matrix(0, 90, 3)), "offset")
})

test_that("ties, strata and late entry are those of survival's coxph", {
  heart <- survival::heart
  x <- data.matrix(heart[c("age", "year", "transplant")])
  y <- survival::Surv(heart$start, heart$stop, heart$event)
  strata <- survival::strata
  for (ties in c("breslow", "efron")) {
    theirs <- survival::coxph(y ~ x + strata(heart$surgery), ties = ties)
    ours <- pardal(x, structure(y, strata = heart$surgery), "cox", lambda = c(1, 0), cox.ties = ties)
    expect_equal(unname(ours$beta[, 2]), unname(coef(theirs)), tolerance = 1e-5)
    expect_equal(-diff(deviance(ours)), 2 * diff(theirs$loglik))
  }
})

test_that("a large support, from which columns leave, takes few steps", {
  data <- sample_data("gaussian", 300, 600)
  fit <- pardal(data$x, data$y, nlambda = 30, lambda.min.ratio = 1e-3, control = list(fdev = 0, devmax = 1))
  expect_gt(sum(fit$beta[, -30] != 0 & fit$beta[, -1] == 0), 50)
  expect_lte(max(fit$gap), 1e-7)
  expect_lt(fit$npasses, 300)
})
