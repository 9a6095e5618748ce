# Usage: Rscript glmnet.R FOLDER PACKAGE, which is glmnet or pardal
# Reads the job in FOLDER, prints its CPU seconds so far, and then times one fit for each line of
# standard input. The reply is the seconds of wall clock and of CPU, and the number of lambdas.
# The fit goes to FOLDER.
package <- commandArgs(trailingOnly = TRUE)[2]
suppressMessages(library(package, character.only = TRUE))
if (package == "glmnet") glmnet.control(fdev = 0, devmax = 1, mnlam = 1e6)
inside <- function(name) file.path(commandArgs(trailingOnly = TRUE)[1], name)
job <- as.list(read.dcf(inside("job"))[1, ])
options(pardal.threads = as.numeric(job$threads))
m <- as.numeric(job$m)
n <- as.numeric(job$n)
reals <- function(name) readBin(inside(name), "double", file.size(inside(name)) / 8)
if (file.exists(inside("indptr"))) {
  a <- sparseMatrix(reals("indices"), p = reals("indptr"), x = reals("data"), dims = c(m, n), index1 = FALSE)
} else {
  stored <- file(job$file, "rb")
  invisible(seek(stored, as.numeric(job$offset)))
  size <- as.numeric(job$size)
  a <- as.double(readBin(stored, if (size == 1) "integer" else "double", m * n, size = size))
  dim(a) <- c(m, n)
}
rows <- reals("rows") == 1
if (!all(rows)) a <- a[rows, ]
b <- drop(matrix(reals("b"), nrow(a), byrow = TRUE))
model <- list(
  family = job$family, alpha = as.numeric(job$l1_ratio), standardize = FALSE,
  type.gaussian = if (m > n) "covariance" else "naive", type.multinomial = job$grouping
)
newer <- package == "pardal" || packageVersion("glmnet") >= "5"
if (job$family == "cox") {
  if (!newer) stop("Efron's ties need glmnet 5")
  b <- survival::Surv(b[, 1], b[, 2])
  model$cox.ties <- "efron"
} else {
  model$intercept <- job$intercept == "True"
}
control <- list(thresh = as.numeric(job$tol), maxit = 1e9)
model <- c(model, if (newer) list(control = control) else control)
lambdas <- reals("lambdas")
fit <- function(a, ...) do.call(package, c(alist(a, b), model, list(...)))
cpu <- function() sum(proc.time()[1:2])
invisible(fit(a[, 1:min(n, 50)], nlambda = 3))
cat(cpu(), "\n")
requests <- file("stdin", "r")
while (length(readLines(requests, 1)) == 1) {
  invisible(gc())
  used <- cpu()
  started <- Sys.time()
  result <- fit(a, lambda = lambdas)
  seconds <- c(as.numeric(Sys.time() - started, units = "secs"), cpu() - used)
  outputs <- if (is.list(result$beta)) result$beta else list(result$beta)
  entries <- lapply(seq_along(outputs), function(k) {
    with(summary(outputs[[k]]), cbind(j - 1, (i - 1) * length(outputs) + k - 1, x))
  })
  writeBin(as.double(do.call(rbind, entries)), inside("w"))
  writeBin(as.double(if (is.null(result$a0)) 0 * result$lambda else result$a0), inside("intercepts"))
  cat(seconds, length(result$lambda), "\n")
}
