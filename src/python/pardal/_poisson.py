"""The estimators of the Poisson loss."""

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import xlogy
from sklearn.base import RegressorMixin
from sklearn.metrics import d2_tweedie_score

from pardal._base import LinearModel, means_of
from pardal._fit import Fit
from pardal._groups import optional_groups
from pardal._inputs import as_reals, as_target, check_length
from pardal._job import Job
from pardal._library import Array
from pardal._options import Settings, check_options, number, solver_settings, with_parameters
from pardal._regression_cv import RegressorCV
from pardal._session import Session

if TYPE_CHECKING:
    from pardal._result import Result


@dataclass(repr=False, eq=False, kw_only=True)
class Counts(RegressorMixin, LinearModel):
    l1_ratio: Any = 1.0
    groups: Any = None
    group_l1_ratio: float = 0.0

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags

    @property
    def penalty(self) -> str:
        """By "l1", SelectFromModel knows to keep the non-zeros."""
        return "l1" if np.all(np.equal(self.l1_ratio, 1)) else "elasticnet"

    def _model(self, X: Any, session: Session, options: Settings) -> Settings:
        return {"loss": "poisson"} | optional_groups(self.groups, X, session, options)

    def predict(self, X: Any, offset: Any = None, **options: Any) -> Array:
        """The mean. A fit with an offset needs one here; 0 gives the rate per unit of exposure."""
        return np.asarray(np.exp(self._linear_predictor(X, options | {"offset": offset})[:, 0]))

    def score(
        self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None, **options: Any
    ) -> float:
        """D², the share of the deviance from the mean of y that the model explains."""
        mean = self.predict(X, offset, **options)
        if np.ndim(sample_weight) == 1:  # a sample of no exposure has a mean of 0, and no deviance
            weights = check_length(
                as_reals(sample_weight, "sample_weight"), "sample_weight", len(mean)
            )
            mean = np.where(weights == 0, 1, mean)
        return float(d2_tweedie_score(y, mean, sample_weight=sample_weight, power=1))


@dataclass(repr=False, eq=False)
class PoissonRegressor(Counts):
    """Minimises half the mean Poisson deviance of y from exp(Xw + c + offset), plus alpha ‖w‖₁.

    It is scaled as scikit-learn's PoissonRegressor is, whose penalty is alpha ‖w‖² / 2.

    Parameters
    ----------
    alpha : float
        The weight of the penalty.
    l1_ratio : float
        Under 1, the penalty is that of `ElasticNet`; 0 is scikit-learn's own model.
    groups, group_l1_ratio : optional
        As in `GroupLasso`, whose `weights` are here `penalty_weights`.
    solver
        Accepted without effect. The other parameters, and the attributes, are those of `Lasso`.
    """

    alpha: float = 1.0
    _: KW_ONLY
    positive: bool = False
    warm_start: bool = False
    solver: str = "lbfgs"

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, offset: Any = None, **options: Any
    ) -> "PoissonRegressor":
        """As `Lasso.fit`. y holds counts or rates, and `offset` the logarithm of each exposure."""
        session, options = self._session(), with_parameters(options | {"offset": offset}, self)
        model = self._model(X, session, options)
        with session.ranks.agreeing():
            alpha = number("alpha", self.alpha)
            model["l1_ratio"] = number("l1_ratio", self.l1_ratio, 1)
            settings = solver_settings(vars(self)) | check_options(options, "solve") | model
            job = Job(session, self, X, y, sample_weight, settings)
            job.solves_once = True
            target = None if job.y is None else job.check_target(as_target(job.y))

        def solve() -> "tuple[Fit, float, Result | None]":
            with job.open(target) as problem:
                weight = problem.weights.sum()
                fit = problem.fit("solve", {"lambda": alpha * weight}, self._start(problem))
                return fit, weight, problem.result(fit)

        fit, weight, result = session.run(solve)
        means = means_of([fit], len(fit.columns))
        self._keep(job, fit.coefficients(0), float(fit.intercepts[0]), [result], means)
        self.gap_, self.n_iter_ = float(fit.gaps[0]), int(fit.iterations()[0])
        self.dual_gap_ = self.gap_ * float(fit.objectives[0] / weight)
        return self


@dataclass(repr=False, eq=False, kw_only=True)
class PoissonRegressorCV(Counts, RegressorCV):
    """`PoissonRegressor` at the alpha of least mean deviance on held-out samples.

    It has the parameters and attributes of `ElasticNetCV`, with l1_ratio=1 by default, and
    `deviance_path_` in place of `mse_path_`. `groups` and `group_l1_ratio` are as in `GroupLasso`.
    """

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        offset: Any = None,
        *,
        groups: Any = None,
        **options: Any,
    ) -> "PoissonRegressorCV":
        """As `LassoCV.fit`, with the `offset` of `PoissonRegressor.fit`."""
        return super().fit(X, y, sample_weight, groups=groups, offset=offset, **options)

    def _errors(self, y: Array, z: Array) -> Array:
        return np.asarray(2 * (np.exp(z) - y * z + xlogy(y, y) - y))

    def _keep_errors(self, errors: Array) -> None:
        self.deviance_path_ = errors
