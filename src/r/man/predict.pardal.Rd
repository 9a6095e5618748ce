\name{predict.pardal}
\alias{predict.pardal}
\alias{coef.pardal}
\alias{deviance.pardal}
\alias{predict.cv.pardal}
\alias{coef.cv.pardal}
\title{Coefficients and predictions of a fit}
\description{These give what glmnet's methods give.}
\usage{
\method{predict}{pardal}(object, newx = NULL, s = NULL,
  type = c("link", "response", "coefficients", "nonzero", "class"),
  exact = FALSE, newoffset = NULL, ...)
\method{coef}{pardal}(object, s = NULL, exact = FALSE, ...)
\method{deviance}{pardal}(object, ...)
\method{predict}{cv.pardal}(object, newx = NULL, s = c("lambda.1se", "lambda.min"),
  type = "link", exact = FALSE, newoffset = NULL, ...)
\method{coef}{cv.pardal}(object, s = c("lambda.1se", "lambda.min"), exact = FALSE, ...)
}
\arguments{
\item{object}{What \code{\link{pardal}} or \code{\link{cv.pardal}} gave.}
\item{newx}{The samples to predict.}
\item{s}{Values of lambda; by default those of the path. Between those the coefficients are interpolated, and have no
  certificate. Past either end they are those of that end.}
\item{type}{\code{"response"} is the mean, the probability or the relative risk. \code{"nonzero"} lists the columns in
  use.}
\item{exact}{Whether to fit again at \code{s}, in place of interpolating.}
\item{newoffset}{The offset of \code{newx}, if the fit had one.}
\item{\dots}{With \code{exact = TRUE}, the data of the fit once more: \code{x}, \code{y}, and any weights, offset,
  penalty factors and limits.}
}
\value{
A matrix with a column for each \code{s}. With several classes or responses, predictions are an array of samples by
outputs by \code{s}, and coefficients a list with a matrix for each output.
}
\examples{
x <- as.matrix(mtcars[, c("mpg", "hp", "wt")])
fit <- pardal(x, mtcars$vs, family = "binomial")
predict(fit, x[1:3, ], s = 0.05, type = "response")
}
