"""The estimator of the Poisson loss."""

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.metrics import d2_tweedie_score

from pardal._base import LinearModel, means_of
from pardal._fit import Fit
from pardal._inputs import as_reals, as_target, check_length, is_path
from pardal._job import Job
from pardal._library import Array
from pardal._options import check_options, positive_number, solver_settings
from pardal._series import ids_of, warn_of_another_order

if TYPE_CHECKING:
    from pardal._result import Result


@dataclass(repr=False, eq=False)
class PoissonRegressor(RegressorMixin, LinearModel):
    """Minimises half the mean Poisson deviance of y from exp(Xw + c + offset), plus alpha ‖w‖₁.

    It is scaled as scikit-learn's PoissonRegressor is, whose penalty is alpha ‖w‖² / 2.

    Parameters
    ----------
    alpha : float
        The weight of the penalty, above 0.
    l1_ratio : float
        Under 1, the penalty is that of `ElasticNet`.
    solver
        Accepted without effect. The other parameters, and the attributes, are those of `Lasso`.
    """

    alpha: float = 1.0
    _: KW_ONLY
    l1_ratio: float = 1.0
    positive: bool = False
    warm_start: bool = False
    solver: str = "lbfgs"

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags

    @property
    def penalty(self) -> str:
        """By "l1", SelectFromModel knows to keep the non-zeros."""
        return "l1" if self.l1_ratio == 1 else "elasticnet"

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, offset: Any = None, **options: Any
    ) -> "PoissonRegressor":
        """As `Lasso.fit`. y holds counts or rates, and `offset` the logarithm of each exposure."""
        session = self._session()
        with session.ranks.agreeing():
            alpha = positive_number("alpha", self.alpha)
            model = {"loss": "poisson", "l1_ratio": positive_number("l1_ratio", self.l1_ratio, 1)}
            given = check_options(options | ({"offset": offset} if is_path(X) else {}), "solve")
            settings = solver_settings(vars(self)) | model | given
            job = Job(session, self, X, y, sample_weight, settings)
            job.solves_once = True
            target = None if job.y is None else job.check_target(as_target(job.y))
            rows = None if job.is_file or offset is None else as_offset(offset, job.X.shape[0])
            warn_of_another_order(X, offset=offset)
            if job.is_file and np.ndim(offset) > 0 and job.weights is not None:
                job.settings["offset"] = where_in_use(offset, job.weights)

        def solve() -> "tuple[Fit, float, Result | None]":
            with job.open(target) as problem:
                if rows is not None:
                    problem.set_offset(where_in_use(rows, problem.weights))
                weight = problem.weights.sum()
                fit = problem.fit("solve", {"lambda": alpha * weight}, self._start(problem))
                return fit, weight, problem.result(fit)

        fit, weight, result = session.run(solve)
        self._keep(
            job,
            fit.coefficients(0),
            float(fit.intercepts[0]),
            [result],
            means_of([fit], len(fit.columns)),
        )
        self._needs_offset = rows is not None
        self.gap_, self.n_iter_ = float(fit.gaps[0]), int(fit.iterations()[0])
        self.dual_gap_ = self.gap_ * float(fit.objectives[0] / weight)
        return self

    def predict(self, X: Any, offset: Any = None, **options: Any) -> Array:
        """The mean. A fit with an offset needs one here; 0 gives the rate per unit of exposure."""
        needs_offset = getattr(self, "_needs_offset", False)
        if needs_offset and offset is None:
            raise ValueError("the model was fitted with an offset; give one here, or offset=0")
        if is_path(X) and not needs_offset and offset is not None:
            options, offset = options | {"offset": offset}, None
        z = self._linear_predictor(X, options)[:, 0]
        return np.asarray(np.exp(z if offset is None else z + as_offset(offset, len(z))))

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


def where_in_use(offset: Any, weights: Any) -> Any:
    """That of a sample with no weight plays no part, and may be the logarithm of 0."""
    if ids_of(offset) is not None or np.size(offset) != np.size(weights):
        return offset
    return np.where(np.ravel(weights) == 0, 0, as_reals(offset, "offset").ravel())


def as_offset(offset: Any, m: int) -> Array:
    if is_path(offset):
        raise ValueError("a matrix in memory, and a model fitted to one, take an array for offset")
    values = np.full(m, float(offset)) if np.ndim(offset) == 0 else as_reals(offset, "offset")
    return check_length(values, "offset", m)
