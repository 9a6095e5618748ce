\name{pardal}
\alias{pardal}
\title{Fit a lasso or elastic-net path, with a certificate}
\description{
Fits the models of \code{glmnet::glmnet}, with its arguments, defaults, scaling and fields. Each fit has a
duality gap, which bounds how far its objective is above the optimum.
}
\usage{
pardal(x, y,
  family = c("gaussian", "binomial", "poisson", "multinomial", "cox", "mgaussian"),
  weights = NULL, offset = NULL, alpha = 1, nlambda = 100,
  lambda.min.ratio = ifelse(nobs < nvars, 0.01, 1e-4), lambda = NULL,
  standardize = TRUE, intercept = TRUE, thresh = 1e-7, dfmax = NULL, pmax = NULL,
  exclude = NULL, penalty.factor = rep(1, nvars), lower.limits = -Inf,
  upper.limits = Inf, maxit = 1e5, type.gaussian = c("covariance", "naive"),
  type.logistic = c("Newton", "modified.Newton"), standardize.response = FALSE,
  type.multinomial = c("ungrouped", "grouped"), relax = FALSE, trace.it = 0,
  cox.ties = c("breslow", "efron"), control = list(), ...)
}
\arguments{
\item{x}{A matrix of \code{nobs} samples by \code{nvars} columns. A matrix of doubles or a \code{dgCMatrix} is
  not copied.}
\item{y}{Numbers for \code{"gaussian"}, counts for \code{"poisson"}, and a matrix for \code{"mgaussian"}. Classes
  are a factor, or a matrix with the counts or shares of each. For \code{"cox"}, a \code{Surv} object, which may
  have start times and an attribute \code{strata}, or a matrix with the columns \code{time} and \code{status}.}
\item{family}{The name of the model, or one of \code{gaussian()}, \code{binomial()} and \code{poisson()} with its
  default link.}
\item{weights}{A weight for each sample.}
\item{offset}{Added to the linear predictor. A multinomial model cannot have one.}
\item{alpha}{The share of the lasso in the penalty; 0 is ridge.}
\item{nlambda, lambda.min.ratio}{The length of the default grid, and its last value over its first. A path on this
  grid ends early once the deviance levels off.}
\item{lambda}{Your own grid.}
\item{standardize}{Whether to penalise as if each column had a standard deviation of 1.}
\item{intercept}{Whether to fit one.}
\item{thresh}{The relative duality gap to reach. Values under 1e-12 count as 1e-12. A fit that misses it, but
  reaches the default, is kept with a warning.}
\item{dfmax}{The path ends with the first fit that uses more columns than this.}
\item{pmax}{The path ends, with a warning, before more columns than this have ever been used.}
\item{exclude}{The numbers of columns to leave out, or a function of \code{x}, \code{y} and \code{weights} that
  gives them.}
\item{penalty.factor}{A weight for each column's penalty: 0 for none, and \code{Inf} to leave the column out. They
  are rescaled to sum to \code{nvars}.}
\item{lower.limits, upper.limits}{Bounds on the coefficients, which must contain 0.}
\item{maxit}{The most iterations for each lambda. The path ends, with a warning, before one that needs more.}
\item{type.gaussian, type.logistic}{Either value gives the same fit, as in glmnet. The solver chooses its own
  algorithm.}
\item{standardize.response}{For \code{"mgaussian"}, whether to fit each response in units of its standard deviation.}
\item{type.multinomial}{\code{"grouped"} chooses each column for all classes or for none.}
\item{relax}{Must be \code{FALSE}.}
\item{trace.it}{Whether to show each lambda as it is reached.}
\item{cox.ties}{How the partial likelihood treats tied events.}
\item{control}{A list of any of \code{thresh}, \code{maxit}, \code{dfmax}, \code{pmax} and \code{trace.it}; of
  \code{fdev}, \code{devmax} and \code{mnlam}, as in \code{glmnet::glmnet.control}; and of \code{threads}. That
  defaults to \code{getOption("pardal.threads")}, then to \env{OMP_NUM_THREADS}, and then to all cores.}
\item{\dots}{Any other argument is an error.}
}
\value{
An object of class \code{"pardal"}. It has glmnet's \code{a0}, \code{beta}, \code{lambda}, \code{df}, \code{dim},
\code{dev.ratio}, \code{nulldev}, \code{jerr}, \code{offset}, \code{call} and \code{nobs}, and where they apply
\code{dfmat}, \code{classnames} and \code{grouped}. Further:
\item{gap}{For each lambda, the duality gap over the objective.}
\item{npasses}{The number of Newton steps.}
\item{family, ties}{The name of the family, and for \code{"cox"} that of its treatment of ties.}
}
\seealso{\code{\link{cv.pardal}}, \code{\link{predict.pardal}}, \code{\link{plot.pardal}}}
\examples{
x <- as.matrix(mtcars[, -1])
fit <- pardal(x, mtcars$mpg)
coef(fit, s = 0.5)
max(fit$gap)
}
