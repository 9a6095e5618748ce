data <- sample_data("gaussian")
x <- data$x
y <- data$y

test_that("what cannot be honoured, and bad input, is an error that names it", {
  expect_error(pardal(x, y, relax = TRUE), "relax")
  expect_error(pardal(x, y, standardise = FALSE), "standardise")
  expect_error(pardal(x, y, control = list(epsnr = 1)), "epsnr")
  expect_error(pardal(x, y > 7, binomial("probit")), "default links")
  expect_error(cv.pardal(x, y, gamma = 0.5), "gamma")
  expect_error(cv.pardal(x, y, type.measure = "auc"), "mse, deviance, mae")
  expect_error(cv.pardal(x, y, foldid = rep(1:2, 45)), "3 folds")
  expect_error(coef(pardal(x, y), gamma = 0), "gamma")
  expect_error(pardal(replace(x, 5, NA), y), "x has missing")
  expect_error(pardal(Matrix(replace(x, 5, Inf), sparse = TRUE), y), "x has missing or infinite")
  expect_error(pardal(x, replace(y, 5, NA)), "y has missing")
  expect_error(pardal(x, y[-1]), "90 rows, but y has 89")
  expect_error(pardal(x, 0 * y + 0.1), "y is constant")
  expect_error(pardal(x, factor(y > 7)), "y must be numeric")
  expect_error(pardal(data.frame(x, site = "a"), y), "x must be numeric")
  expect_error(pardal(x, y - 7, "poisson"), "at least 0")
  expect_error(pardal(x, factor(y > 7, c(FALSE, TRUE, "other")), "binomial"), "over two classes")
  expect_error(pardal(x, y, weights = 1:3), "weights has 3 values")
  expect_error(pardal(x, y, lower.limits = 1), "lower.limits must be at most 0")
  expect_error(pardal(x, y, alpha = 2), "alpha")
  expect_error(pardal(x[1:5, ], y[1:5], lambda = 0), "lambda")
  expect_error(predict(pardal(x, y), x[, -1]), "11 columns")
  expect_error(predict(pardal(x, y, offset = y / 2), x), "newoffset")
})

test_that("neither a dense nor a sparse x is copied", {
  dense <- matrix(rnorm(2e6), 200)
  for (each in list(dense, Matrix(dense, sparse = TRUE))) {
    Rprofmem(log <- tempfile(), threshold = 4e6)
    cv.pardal(each, rowSums(dense[, 1:5]), nfolds = 3, nlambda = 3, lambda.min.ratio = 0.5)
    Rprofmem(NULL)
    expect_false(any(grepl("^[0-9]", readLines(log))))
  }
})

test_that("a jump out of a call back stops the solver, and is not lost", {
  seen <- 0
  stop_at_third <- function(condition) {
    seen <<- seen + 1
    if (seen == 3) tools::pskill(Sys.getpid(), tools::SIGINT)
    invokeRestart("muffleMessage")
  }
  outcome <- tryCatch(withCallingHandlers(pardal(x, y, trace.it = 1), message = stop_at_third), interrupt = class)
  expect_true("interrupt" %in% outcome)
  expect_lte(seen, 4)
  expect_match(tryCatch(pardal(x, y, trace.it = 1), message = conditionMessage), "lambda = ")
  expect_warning(fit <- pardal(x[1:8, ], y[1:8], lambda = c(1, 0)), "lambda")
  expect_equal(fit$lambda, 1)
})

test_that("a fork fits after its parent has used threads", {
  wide <- matrix(rnorm(9e5), 90)
  fit <- function() suppressWarnings(pardal(wide, y, lambda = c(2, 1), control = list(threads = 2))$df)
  expected <- fit()
  job <- parallel::mcparallel(fit())
  found <- parallel::mccollect(job, wait = FALSE, timeout = 60)
  if (is.null(found)) tools::pskill(job$pid, tools::SIGKILL)
  expect_equal(found[[1]], expected)
})
