# Usage: Rscript glmnet.R FOLDER
# Times glmnet on the matrix that FOLDER/job describes, once per request on standard input.
# A request is a tolerance, for FOLDER/lambdas and FOLDER/weights; the reply is the seconds taken.
suppressMessages(library(glmnet))
glmnet.control(fdev = 0, devmax = 1, mnlam = 1e6)
folder <- commandArgs(trailingOnly = TRUE)[1]
job <- readLines(file.path(folder, "job"))
sizes <- as.numeric(job[3:6]) # offset, bytes per entry, m, n
read_reals <- function(name) {
  path <- file.path(folder, name)
  readBin(path, "double", file.size(path) / 8)
}
source_file <- file(job[1], "rb")
invisible(seek(source_file, sizes[1]))
a <- readBin(source_file, "double", sizes[3] * sizes[4], size = sizes[2])
dim(a) <- sizes[3:4]
b <- read_reals("b")
fit <- function(a, ...) glmnet(a, b, family = job[2], intercept = FALSE, standardize = FALSE, ...)
invisible(fit(a[, 1:50], nlambda = 3))
cat("ready\n")
requests <- file("stdin", "r")
while (length(tolerance <- readLines(requests, 1)) == 1) {
  lambdas <- read_reals("lambdas")
  weights <- read_reals("weights")
  invisible(gc())
  started <- Sys.time()
  result <- fit(a, weights = weights, lambda = lambdas, thresh = as.numeric(tolerance), maxit = 1e9)
  seconds <- as.numeric(Sys.time() - started, units = "secs")
  entries <- summary(result$beta)
  writeBin(as.double(c(entries$j, entries$i, entries$x)), file.path(folder, "w"))
  cat(seconds, "\n")
}
