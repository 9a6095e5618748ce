# Usage: Rscript glmnet.R FOLDER
# Reads the job in FOLDER, prints its CPU seconds so far, and then times one fit for each line of
# standard input. The reply is the seconds of wall clock and of CPU; the fit goes to FOLDER.
suppressMessages(library(glmnet))
glmnet.control(fdev = 0, devmax = 1, mnlam = 1e6)
inside <- function(name) file.path(commandArgs(trailingOnly = TRUE)[1], name)
job <- as.list(read.dcf(inside("job"))[1, ])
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
b <- reals("b")
lambdas <- reals("lambdas")
fit <- function(a, ...) {
  glmnet(a, b,
    family = job$family, alpha = as.numeric(job$l1_ratio), intercept = job$intercept == "True",
    standardize = FALSE, type.gaussian = if (m > n) "covariance" else "naive", ...
  )
}
cpu <- function() sum(proc.time()[1:2])
invisible(fit(a[, 1:min(n, 50)], nlambda = 3))
cat(cpu(), "\n")
requests <- file("stdin", "r")
while (length(readLines(requests, 1)) == 1) {
  invisible(gc())
  used <- cpu()
  started <- Sys.time()
  result <- fit(a, lambda = lambdas, thresh = as.numeric(job$tol), maxit = 1e9)
  seconds <- c(as.numeric(Sys.time() - started, units = "secs"), cpu() - used)
  entries <- summary(result$beta)
  writeBin(as.double(c(entries$j, entries$i, entries$x)), inside("w"))
  writeBin(as.double(result$a0), inside("intercepts"))
  cat(seconds, "\n")
}
