"""The estimator of the Poisson loss."""

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.metrics import d2_tweedie_score

from pardal._base import LinearModel
from pardal._fit import Fit
from pardal._inputs import as_reals, as_target, check_length, is_path
from pardal._job import Job
from pardal._library import Array, call
from pardal._options import check_options, positive_number, solver_settings
from pardal._session import Session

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

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, offset: Any = None, **options: Any
    ) -> "PoissonRegressor":
        """As `Lasso.fit`. y holds counts or rates, and `offset` the logarithm of each exposure."""
        session = Session(self.comm, self.verbose)
        with session.ranks.agreeing():
            alpha = positive_number("alpha", self.alpha)
            model = {"loss": "poisson", "l1_ratio": positive_number("l1_ratio", self.l1_ratio, 1)}
            given = check_options(options | ({"offset": offset} if is_path(X) else {}), "solve")
            settings = solver_settings(vars(self)) | model | given
            job = Job(session, self, X, y, sample_weight, settings)
            job.solves_once = True
            target = None if job.y is None else job.check_target(as_target(job.y))
            rows = None if job.is_file or offset is None else as_offset(offset, job.X.shape[0])

        def solve() -> "tuple[Fit, float, Result | None]":
            with job.open(target) as problem:
                if rows is not None:
                    call("problem_set_offset", problem, rows)
                weight = problem.weights.sum()
                fit = problem.fit("solve", {"lambda": alpha * weight}, self._start(problem))
                return fit, weight, problem.result(fit)

        fit, weight, result = session.run(solve)
        self._keep(job, fit.coefficients(0), float(fit.intercepts[0]), [result])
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
        return float(d2_tweedie_score(y, mean, sample_weight=sample_weight, power=1))


def as_offset(offset: Any, m: int) -> Array:
    if is_path(offset):
        raise ValueError("a matrix in memory, and a model fitted to one, take an array for offset")
    values = np.full(m, float(offset)) if np.ndim(offset) == 0 else as_reals(offset, "offset")
    return check_length(values, "offset", m)
