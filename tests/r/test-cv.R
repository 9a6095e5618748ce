measures <- list(
  gaussian = c("mse", "mae"), binomial = c("deviance", "class", "auc", "mse", "mae"), poisson = c("deviance", "mse"),
  multinomial = c("deviance", "class", "mae"), mgaussian = "mse", cox = "C"
)

for (family in families) {
  test_that(paste("the", family, "curves are glmnet's, on the same random folds"), {
    data <- c(sample_data(family), lambda.min.ratio = 0.02)
    for (measure in measures[[family]]) fits <- expect_cv_as_glmnet(data, type.measure = measure)
    expect_equal(fits$ours$nzero[-1], fits$theirs$nzero[-1] - (family == "mgaussian")) # it counts the intercept
    expect_close(unlist(lapply(c(dense(coef(fits$ours))), c)), unlist(lapply(c(dense(coef(fits$theirs))), c)), 1e-4)
    found <- lapply(fits, predict, data$x, s = "lambda.min", type = "response")
    expect_equal(c(found$ours), c(found$theirs), tolerance = 1e-4)
  })
}

test_that("weights, offset, foldid, keep, grouped and alignment are glmnet's", {
  data <- sample_data("gaussian")
  foldid <- sample(4, 90, TRUE)
  fits <- expect_cv_as_glmnet(data, weights = runif(90), offset = rnorm(90), foldid = foldid, keep = TRUE, alpha = 0.5)
  expect_close(fits$ours$fit.preval, fits$theirs$fit.preval)
  expect_equal(fits$ours$foldid, foldid)
  expect_cv_as_glmnet(data, grouped = FALSE, lambda = c(1, 0.3, 0.01))
  expect_cv_as_glmnet(data, alignment = "fraction")
})

test_that("a function that excludes columns sees only the training rows", {
  data <- sample_data("gaussian")
  seen <- NULL
  expect_cv_as_glmnet(data, exclude = function(x, y, weights) {
    seen <<- c(seen, nrow(x))
    which(abs(cor(x, y)) < 0.15)
  })
  expect_equal(seen[1:4], c(90, 60, 60, 60))
})

test_that("fits print and plot", {
  pdf(NULL)
  on.exit(dev.off())
  for (family in families) {
    data <- sample_data(family)
    cv <- cv.pardal(data$x, data$y, family = family, nfolds = 3, nlambda = 6)
    expect_output(print(cv), "1se")
    expect_output(print(cv$glmnet.fit), "pardal\\(x = data\\$x.*%Dev +Lambda +Gap")
    plot(cv, main = "a title", ylab = "our own")
    expect_lt(par("usr")[3], min(cv$cvlo))
    for (xvar in c("lambda", "norm", "dev")) plot(cv$glmnet.fit, xvar, label = TRUE)
    expect_gt(par("usr")[2], max(cv$glmnet.fit$dev.ratio))
  }
})

test_that("a Cox fold's deviance is that of all rows less that of the others, over its weight", {
  data <- sample_data("cox")
  foldid <- rep(1:3, 30)
  lambda <- c(0.2, 0.02)
  cv <- cv.pardal(data$x, data$y, family = "cox", foldid = foldid, lambda = lambda, thresh = 1e-12)
  errors <- sapply(1:3, function(k) {
    others <- foldid != k
    beta <- glmnet(data$x[others, ], data$y[others], "cox", lambda = lambda, thresh = 1e-16)$beta
    of <- function(rows) glmnet::coxnet.deviance(x = data$x[rows, ], y = data$y[rows], beta = beta)
    (of(TRUE) - of(others)) / 30
  })
  expect_equal(cv$cvm, rowMeans(errors), tolerance = 1e-5)
})
