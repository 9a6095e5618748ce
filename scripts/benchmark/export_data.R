# Usage: Rscript export_data.R NAME FILE
# Writes m, n, A (by columns) and b as float64, and the columns' names to FILE.names.
arguments <- commandArgs(trailingOnly = TRUE)
if (arguments[1] == "all-age") {
  suppressMessages(library(ALL))
  data(ALL)
  known <- !is.na(ALL$age)
  a <- t(Biobase::exprs(ALL))[known, ]
  b <- ALL$age[known]
} else if (arguments[1] == "gasoline") {
  data(gasoline, package = "pls")
  a <- unclass(gasoline$NIR)
  b <- gasoline$octane
} else {
  data(golub, package = "multtest")
  a <- t(golub)
  colnames(a) <- golub.gnames[, 3]
  b <- golub.cl
}
writeBin(as.double(c(dim(a), a, b)), arguments[2])
writeLines(colnames(a), paste0(arguments[2], ".names"))
