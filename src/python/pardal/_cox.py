"""The estimators of Cox's proportional hazards."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from sklearn.utils.validation import check_is_fitted

from pardal._fit import Fit
from pardal._groups import optional_groups
from pardal._inputs import as_reals, check_length
from pardal._job import Job
from pardal._library import Array
from pardal._options import Settings, is_text
from pardal._regression import Regressor, SingleAlpha
from pardal._regression_cv import RegressorCV
from pardal._session import Session
from pardal._survival import Baseline, concordance, times_and_events

if TYPE_CHECKING:
    from pardal._result import Result

Self = TypeVar("Self", bound="Cox")


@dataclass(repr=False, eq=False, kw_only=True)
class Cox(Regressor):
    l1_ratio: Any = 1.0
    ties: str = "efron"
    groups: Any = None
    group_l1_ratio: float = 0.0
    fit_intercept: bool = field(default=False, init=False)

    def _model(self, X: Any, session: Session, options: Settings) -> Settings:
        model = {"loss": "cox", "ties": options.get("ties", self.ties)}
        return model | optional_groups(self.groups, X, session, options)

    def _fit_times(self: Self, X: Any, y: Any, weights: Any, options: Settings) -> Self:
        if not (y is None or is_text(y) or options.get("event") is not None):
            y, options["event"] = times_and_events(y)
        fitted: Self = super().fit(X, y, weights, **options)
        return fitted

    def _keep_point(
        self,
        job: Job,
        fit: Fit,
        k: int,
        weight: float,
        result: "Result | None",
        is_warm: bool = False,
    ) -> None:
        super()._keep_point(job, fit, k, weight, result, is_warm)
        self._baseline = Baseline.of(fit.record, job.strata, job.session.ranks)
        self.unique_times_ = np.unique(self._baseline.times)

    def predict(self, X: Any, **options: Any) -> Array:
        """The risk score X·coef_, plus any offset. A higher one means an earlier event."""
        return super().predict(X, **options)

    def predict_cumulative_hazard(
        self, X: Any, times: Any = None, strata: Any = None, **options: Any
    ) -> Array:
        """Samples by `times`, which are `unique_times_`, those of the events, by default."""
        check_is_fitted(self)
        times = self.unique_times_ if times is None else as_reals(np.atleast_1d(times), "times")
        return self._baseline.cumulative_hazard(self.predict(X, **options), times, strata)

    def predict_survival(
        self, X: Any, times: Any = None, strata: Any = None, **options: Any
    ) -> Array:
        """The chance of no event up to each time, as `predict_cumulative_hazard` is laid out."""
        return np.asarray(np.exp(-self.predict_cumulative_hazard(X, times, strata, **options)))

    def score(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        start: Any = None,
        strata: Any = None,
        **options: Any,
    ) -> float:
        """Harrell's concordance, over the pairs of an event and a sample of its stratum at risk."""
        risk = self.predict(X, **options)

        def per_sample(values: Any, name: str) -> Array:
            return check_length(as_reals(values, name), name, len(risk))

        time, event = (per_sample(values, "y") for values in times_and_events(y))
        weights = None if sample_weight is None else per_sample(sample_weight, "sample_weight")
        start = None if start is None else per_sample(start, "start")
        return concordance(risk, time, event, weights, start, strata)


@dataclass(repr=False, eq=False)
class CoxRegressor(Cox, SingleAlpha):
    """Minimises minus the log partial likelihood over m, plus alpha ‖w‖₁. It has no intercept.

    Parameters
    ----------
    alpha : float
        The weight of the penalty, scaled as in glmnet and skglm.
    l1_ratio : float
        Under 1, the penalty is that of `ElasticNet`.
    ties : "efron" or "breslow"
        The method for events at the same time.
    groups, group_l1_ratio : optional
        As in `GroupLasso`, whose `weights` are here `penalty_weights`. The other parameters, and
        the attributes, are those of `Lasso`.
    """

    alpha: float = 0.01

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = False
        return tags

    def fit(  # type: ignore[override]
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        *,
        offset: Any = None,
        start: Any = None,
        strata: Any = None,
        **options: Any,
    ) -> "CoxRegressor":
        """Fits the model, and returns the estimator.

        y is scikit-survival's structured array, or has two columns: the time, and 1 for an event or
        0 for censoring. With the option `event`, y is the time alone; beside a file both may say
        where they are. A sample is at risk after its `start`, and each of the `strata` has its own
        baseline hazard. The other arguments are as in `Lasso.fit`.
        """
        rows = {"offset": offset, "start": start, "strata": strata}
        return self._fit_times(X, y, sample_weight, options | rows)


@dataclass(repr=False, eq=False, kw_only=True)
class CoxRegressorCV(Cox, RegressorCV):
    """`CoxRegressor` at the alpha of least held-out deviance of the partial likelihood.

    It has the parameters and attributes of `ElasticNetCV`, with l1_ratio=1 and eps=0.01 by default,
    and `deviance_path_` in place of `mse_path_`. `cv` must test each sample once, as KFold does; a
    number gives folds with equal shares of the events. With metric="concordance" in `fit`,
    `deviance_path_` holds 1 less the concordance.
    """

    eps: float = 1e-2

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        *,
        groups: Any = None,
        offset: Any = None,
        start: Any = None,
        strata: Any = None,
        **options: Any,
    ) -> "CoxRegressorCV":
        """As `CoxRegressor.fit`, with the `groups` and the options of `LassoCV.fit`."""
        rows = {"groups": groups, "offset": offset, "start": start, "strata": strata}
        return self._fit_times(X, y, sample_weight, options | rows)

    def _keep_errors(self, errors: Array) -> None:
        self.deviance_path_ = errors
