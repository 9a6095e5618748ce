"""The regressors that choose alpha by cross-validation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np

from pardal._fit import Fit
from pardal._job import Job
from pardal._library import Array
from pardal._options import Settings, check_options, numbers, solver_settings, with_parameters
from pardal._paths import DEFAULT_ALPHAS, Grid, enet_path, lasso_path
from pardal._problem import Problem
from pardal._regression import Grouped, Regressor
from pardal._routing import routed_to, router_of, without_routed
from pardal._splits import Split, as_folds, make_splits, training_sets

if TYPE_CHECKING:
    from pardal._result import Result

Self = TypeVar("Self", bound="RegressorCV")

# With these, the library chooses alpha or ends the path, which it does for folds and one l1_ratio.
CHOOSING_OPTIONS = ("rule", "metric")
ENDING_OPTIONS = ("patience", "max_nonzeros")


@dataclass(frozen=True)
class Curve:
    """The held-out errors of one l1_ratio."""

    l1_ratio: float
    alphas: Array
    errors: Array  # alphas by splits
    fit: Fit | None  # to all rows, if the folds brought one
    best: int

    @property
    def least_error(self) -> float:
        return float(self.errors[self.best].mean())


def least(errors: Array) -> int:
    """Errors are missing where the time ran out."""
    return int(np.argmin(np.nan_to_num(errors.mean(axis=1), nan=np.inf)))


def library_choice(fit: Fit) -> int:
    return int(np.argmax(fit.lambdas == fit.record.number("lambda")))


def curve_of_folds(problem: Problem, grid: Grid, l1_ratio: float) -> Curve:
    weight = problem.weights.sum()
    fit = problem.fit("cv", grid.settings(weight) | {"l1_ratio": l1_ratio})
    errors = fit.record.reals("cv/fold_error").reshape(-1, len(fit.lambdas)).T
    defers = problem.settings.keys() & CHOOSING_OPTIONS
    best = library_choice(fit) if defers else least(errors)
    return Curve(l1_ratio, grid.alphas_of(fit, weight), errors, fit, best)


def curve_of_splits(
    problem: Problem,
    grid: Grid,
    l1_ratio: float,
    splits: list[Split],
    error_of: Callable[[Array, Array], Array],
) -> Curve:
    """A path may end early, as at an alpha of 0 that has no certificate. Then so does the curve."""
    model, alphas, errors = {"l1_ratio": l1_ratio}, grid.alphas, []
    y, weights = problem.target(), problem.weights
    if alphas is None:
        empty = problem.fit("solve", model | {"lambda_ratio": 1.0, "screening": "off"})
        alphas = grid.down_from(empty.lambdas[0] / weights.sum())
    for split in training_sets(problem, splits):
        fit = problem.fit("path", model | {"lambdas": alphas * problem.weights.sum()})
        test = split.test[weights[split.test] > 0]
        each = error_of(y[test], problem.predictions(fit)[:, test])
        errors.append(np.average(each, axis=1, weights=weights[test]))
    length = min(map(len, errors))
    table = np.column_stack([each[:length] for each in errors])
    return Curve(l1_ratio, alphas[:length], table, None, least(table))


def chosen_fit(problem: Problem, curve: Curve) -> tuple[Fit, int]:
    """A file's result must have the chosen fit as its own, to predict with; and so must
    Cox's, for its baseline hazard."""
    fit, needs_own = curve.fit, problem.is_file or problem.settings.get("loss") == "cox"
    if fit and (not needs_own or library_choice(fit) == curve.best):
        return fit, curve.best
    chosen = {
        "l1_ratio": curve.l1_ratio,
        "lambda": curve.alphas[curve.best] * problem.weights.sum(),
    }
    return problem.fit("solve", chosen, fit.record if fit else None), 0


@dataclass(repr=False, eq=False, kw_only=True)
class RegressorCV(Regressor):
    eps: float = 1e-3
    alphas: Any = DEFAULT_ALPHAS
    n_alphas: int | None = None
    cv: Any = None
    n_jobs: int | None = None
    precompute: Any = "auto"
    rule: str = "min"

    # Under metadata routing, it is for the splitter to ask for them.
    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": False}

    def get_metadata_routing(self) -> Any:
        """Routes the metadata of `fit` to the splitter."""
        return router_of(self)

    def _errors(self, y: Array, z: Array) -> Array:
        """Of each held-out sample, from its linear predictor."""
        return np.asarray((y - z) ** 2)

    def _keep_errors(self, errors: Array) -> None:
        self.mse_path_ = errors

    def _curves(
        self, job: Job, problem: Problem, metadata: Settings, grid: Grid, ratios: Array
    ) -> list[Curve]:
        events, y = job.row_data.get("event"), problem.target()
        labels = y if events is None else np.nan_to_num(events)
        splits = make_splits(self.cv, metadata, job, problem, labels, events is not None)
        folds = as_folds(splits, problem.weights)
        needy = sorted(job.settings.keys() & {*CHOOSING_OPTIONS, *ENDING_OPTIONS})
        if needy and (folds is None or len(ratios) > 1):
            raise ValueError(
                f"the option {needy[0]} needs one l1_ratio, and a cv that tests each sample once "
                "and trains on all others, as KFold does"
            )
        if folds is None and problem.settings.get("loss") == "cox":
            raise ValueError(
                "a Cox model needs a cv that tests each sample once and trains on all others, as "
                "KFold does"
            )
        if folds is None:
            return [curve_of_splits(problem, grid, ratio, splits, self._errors) for ratio in ratios]
        if not job.has_fold_ids:
            problem.set_folds(folds)
        return [curve_of_folds(problem, grid, ratio) for ratio in ratios]

    def fit(
        self: Self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        *,
        groups: Any = None,
        **options: Any,
    ) -> Self:
        """Chooses alpha, fits all samples with it, and returns the estimator.

        `groups` has a label for each sample, for a splitter such as GroupKFold. `options` are those
        of `pardal cv`, such as rule="1se". The other arguments are as in `Lasso.fit`.
        """
        session, options = self._session(), with_parameters(options, self)
        model = self._model(X, session, options)
        with session.ranks.agreeing():
            grid = Grid(self.alphas, self.n_alphas, self.eps)
            ratios = numbers("l1_ratio", getattr(self, "l1_ratio", 1.0), 1)
            metadata = routed_to(
                self.cv, "split", options | {"sample_weight": sample_weight}, groups=groups
            )
            options = without_routed(options, self, "fit")
            settings = solver_settings(vars(self)) | check_options(options, "cv") | model
            job = Job(session, self, X, y, sample_weight, settings)
            target = self._target(job)

        def solve() -> "tuple[list[Curve], Curve, Fit, int, float, Result | None]":
            with job.open(target) as problem:
                curves = self._curves(job, problem, metadata, grid, ratios)
                best = min(curves, key=lambda curve: curve.least_error)
                fit, k = chosen_fit(problem, best)
                return curves, best, fit, k, problem.weights.sum(), problem.result(fit)

        curves, best, fit, k, weight, result = session.run(solve)
        self._keep_point(job, fit, k, weight, result)
        self.alpha_ = float(best.alphas[best.best])
        is_shared = len(curves) == 1 or grid.alphas is not None
        self.alphas_ = best.alphas if is_shared else np.array([curve.alphas for curve in curves])
        self._keep_errors(np.squeeze([curve.errors for curve in curves]))
        if hasattr(self, "l1_ratio"):
            self.l1_ratio_ = float(best.l1_ratio)
        return self


@dataclass(repr=False, eq=False, kw_only=True)
class LassoCV(RegressorCV):
    """`Lasso` at the alpha of least mean squared error on held-out samples.

    Parameters
    ----------
    alphas : int or array
        The alphas, or how many to space evenly in log, from the least that gives w = 0 down to
        `eps` times that. `n_alphas` is an older name for the number.
    cv : int, splitter or pairs of indices, optional
        As in scikit-learn; 5 folds of neighbouring rows by default.
    rule : "min" or "1se"
        The alpha of least error, or the largest within one standard error of that.
    n_jobs : int, optional
        How many threads; by default, all cores. The other parameters are those of `Lasso`.

    Attributes
    ----------
    alpha_, alphas_ : float, array
        The choice, and the candidates in falling order.
    mse_path_ : array
        The errors, alphas by splits. The other attributes are those of `Lasso`.
    """

    path: ClassVar[Any] = staticmethod(lasso_path)


@dataclass(repr=False, eq=False, kw_only=True)
class ElasticNetCV(RegressorCV):
    """`LassoCV` for `ElasticNet`.

    Parameters
    ----------
    l1_ratio : float or list
        Of a list, the best is chosen as `l1_ratio_`, and `mse_path_` gains a first axis.
    """

    l1_ratio: Any = 0.5
    path: ClassVar[Any] = staticmethod(enet_path)


@dataclass(repr=False, eq=False, kw_only=True)
class GroupLassoCV(Grouped, RegressorCV):
    """`ElasticNetCV` for `GroupLasso`, with the parameters of both.

    The parameter `groups` divides the features. The `groups` of `fit` divide the samples.
    """

    l1_ratio: Any = 1.0
