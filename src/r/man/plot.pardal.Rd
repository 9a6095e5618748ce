\name{plot.pardal}
\alias{plot.pardal}
\alias{plot.cv.pardal}
\alias{print.pardal}
\alias{print.cv.pardal}
\title{Draw or print a path or its cross-validation}
\description{The top axis of a plot counts the non-zero coefficients.}
\usage{
\method{plot}{pardal}(x, xvar = c("lambda", "norm", "dev"), label = FALSE,
  sign.lambda = -1, type.coef = c("coef", "2norm"), ...)
\method{plot}{cv.pardal}(x, sign.lambda = -1, ...)
\method{print}{pardal}(x, digits = max(3, getOption("digits") - 3), ...)
\method{print}{cv.pardal}(x, digits = max(3, getOption("digits") - 3), ...)
}
\arguments{
\item{x}{What \code{\link{pardal}} or \code{\link{cv.pardal}} gave.}
\item{xvar}{What the coefficients are drawn against: the logarithm of lambda, their L1 norm, or the share of the
  deviance that they explain.}
\item{label}{Whether to number each curve by its column.}
\item{sign.lambda}{The logarithm of lambda is multiplied by this.}
\item{type.coef}{With several outputs, a plot for each, or one of the norms of the columns' coefficients.}
\item{digits}{Significant digits.}
\item{\dots}{Passed on to the functions that draw or print.}
}
\value{\code{x}, invisibly.}
\examples{
plot(pardal(as.matrix(mtcars[, -1]), mtcars$mpg), label = TRUE)
}
