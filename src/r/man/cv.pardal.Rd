\name{cv.pardal}
\alias{cv.pardal}
\title{Choose lambda by cross-validation}
\description{
Follows \code{glmnet::cv.glmnet}, and with the same seed has the same folds. Held-out rows get a weight of 0, so the
folds share one \code{x}.
}
\usage{
cv.pardal(x, y, weights = NULL, offset = NULL, lambda = NULL,
  type.measure = c("default", "mse", "deviance", "class", "auc", "mae", "C"),
  nfolds = 10, foldid = NULL, alignment = c("lambda", "fraction"), grouped = TRUE,
  keep = FALSE, parallel = FALSE, gamma = NULL, relax = FALSE, trace.it = 0,
  control = list(), ...)
}
\arguments{
\item{x, y, weights, offset, lambda, trace.it, control, \dots}{As for \code{\link{pardal}}.}
\item{type.measure}{The default is the deviance, or the mean squared error. \code{"class"} is for classes,
  \code{"auc"} for two classes, and \code{"C"} is Harrell's concordance for a Cox model, within strata.}
\item{nfolds}{How many random folds; at least 3.}
\item{foldid}{Your own fold for each sample.}
\item{alignment}{Whether a fold's path is read at the lambdas of the whole fit, or at the same places on its own grid.}
\item{grouped}{Whether the standard error is over folds or over samples. For a Cox model, whether a fold's deviance is
  that of all rows less that of its training rows, or that of its own rows alone.}
\item{keep}{Whether to keep the held-out linear predictors, as \code{fit.preval}, and \code{foldid}.}
\item{parallel}{Either way, each fit uses all of its threads. No \code{foreach} back end is needed.}
\item{gamma, relax}{Relaxed fits are refused.}
}
\value{
An object of class \code{"cv.pardal"}, with glmnet's \code{lambda}, \code{cvm}, \code{cvsd}, \code{cvup},
\code{cvlo}, \code{nzero}, \code{name}, \code{lambda.min}, \code{lambda.1se}, \code{index} and \code{call}. The fit to
all rows is \code{glmnet.fit}.
}
\examples{
cv <- cv.pardal(as.matrix(mtcars[, -1]), mtcars$mpg, nfolds = 5)
cv
coef(cv, s = "lambda.min")
}
