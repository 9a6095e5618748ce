"""The estimators of the squared loss at one alpha."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np
from scipy import sparse
from sklearn.base import RegressorMixin

from pardal._base import LinearModel, means_of
from pardal._fit import Fit
from pardal._groups import group_settings
from pardal._inputs import as_target
from pardal._job import Job
from pardal._library import Array, Record, call
from pardal._options import Settings, check_options, number, solver_settings, with_parameters
from pardal._paths import enet_path, lasso_path
from pardal._problem import Problem
from pardal._session import Session
from pardal._targets import as_targets, fit_each, has_one_column, start_of

if TYPE_CHECKING:
    from pardal._result import Result

Self = TypeVar("Self", bound="SingleAlpha")

EXACT_FIT = "the columns fit the target exactly"
WITHOUT_RESIDUAL = (
    "with alpha=0, X fits y exactly. No gap relative to a loss of 0 exists, so gap_ is 1; "
    "dual_gap_ is the loss that rounding leaves"
)


def fit_alpha(job: Job, problem: Problem, weight: float, start: Record | None) -> Fit:
    """The library refuses least squares with no residual, since that has no relative gap. With
    every penalty weight 0, it still gives the coefficients."""
    try:
        return problem.fit("solve", {"lambda": weight}, start)
    except ValueError as error:
        if EXACT_FIT not in str(error) or job.is_file:
            raise
    weights = job.column_data.get("penalty_weights")
    weights = (
        np.zeros(len(problem.columns))
        if weights is None
        else np.where(np.isinf(weights), np.inf, 0)
    )
    call("problem_set_penalty_weights", problem, weights)
    notes = dict(job.session.log.notes)
    fit = problem.fit("solve", {"lambda": 1})
    job.session.log.notes = notes | {WITHOUT_RESIDUAL: UserWarning}
    return replace(fit, gaps=np.ones(1))


@dataclass(repr=False, eq=False, kw_only=True)
class Regressor(RegressorMixin, LinearModel):
    precompute: Any = False
    copy_X: bool = True
    positive: bool = False
    selection: str = "cyclic"

    def _model(self, X: Any, session: Session, options: Settings) -> Settings:
        """The loss and the groups, where they are not the lasso's. Collective."""
        return {}

    def _target(self, job: Job) -> Array | None:
        return None if job.y is None else job.check_target(as_target(job.y))

    def _point(self, fit: Fit, k: int) -> tuple[Array, Any]:
        """The coefficients and the intercept, shaped as the attributes are."""
        return fit.coefficients(k), float(fit.intercepts[k])

    def predict(self, X: Any, **options: Any) -> Array:
        """X·coef_ + intercept_. For a path to a file, `options` are those of `pardal predict`."""
        predictions = self._linear_predictor(X, options)
        return predictions if len(np.shape(self.coef_)) == 2 else predictions[:, 0]

    @property
    def sparse_coef_(self) -> Any:
        """`coef_` as a sparse matrix, with a row for each target."""
        return sparse.csr_matrix(self.coef_)

    def _keep_point(
        self,
        job: Job,
        fit: Fit,
        k: int,
        weight: float,
        result: "Result | None",
        is_warm: bool = False,
    ) -> None:
        self._keep(job, *self._point(fit, k), [result], means_of([fit], len(fit.columns)))
        self.gap_: Any = float(fit.gaps[k])
        self.dual_gap_: Any = float(fit.gaps[k] * fit.objectives[k] / weight)
        self.n_iter_: Any = int(fit.iterations(is_warm)[k])


@dataclass(repr=False, eq=False)
class SingleAlpha(Regressor):
    alpha: float = 1.0
    _: KW_ONLY
    warm_start: bool = False

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def _target(self, job: Job) -> Array | None:
        return as_targets(job)

    def _fit_each(self, job: Job, problem: Problem, alpha: float) -> Callable[[], None]:
        """Returns what keeps the fits. A target that has none gets NaN."""
        resumes = self.warm_start and hasattr(self, "coef_")
        start = start_of(problem, *self._rows()) if resumes else None
        fits, record = fit_each(job, problem, "solve", {"lambda": alpha}, start)
        result = problem.result(record)
        coefficients = np.zeros((len(fits), len(problem.columns)))
        intercepts, gaps, dual_gaps = np.full((3, len(fits)), np.nan)
        for k, fit in enumerate(fits):
            if fit is None:
                coefficients[k] = np.nan
                continue
            fit.fill(0, coefficients[k])
            intercepts[k], gaps[k] = fit.intercepts[0], fit.gaps[0]
            dual_gaps[k] = fit.gaps[0] * fit.objectives[0] / fit.weight

        def keep() -> None:
            means = means_of(fits, len(problem.columns))
            self._keep(
                job, coefficients, intercepts if self.fit_intercept else 0.0, [result], means
            )
            self.gap_, self.dual_gap_ = gaps, dual_gaps
            self.n_iter_ = [int(fit.iterations()[0]) if fit else 0 for fit in fits]

        return keep

    def fit(
        self: Self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        check_input: bool = True,
        **options: Any,
    ) -> Self:
        """Fits the model, and returns the estimator.

        Parameters
        ----------
        X : array, sparse matrix, data frame or path
            Samples by features; with `comm`, this rank's features. A path names a problem file.
        y : array or str, optional
            The target. A file may have its own, or y may say where it is: "pheno.txt:height".
            Each column of a 2-D y, or of the option targets="pheno.txt:a,b,c", gets its own fit.
        sample_weight : array or str, optional
        check_input : bool
            Without effect: the input is always checked.
        **options
            Those of `pardal solve`, with _ for -: standardize=True, threads=4, covariates="...".
        """
        session, options = self._session(), with_parameters(options, self)
        model = self._model(X, session, options)
        with session.ranks.agreeing():
            alpha = number("alpha", self.alpha)
            given = check_options(options, "solve")
            model["l1_ratio"] = number("l1_ratio", getattr(self, "l1_ratio", 1), 1)
            settings = solver_settings(vars(self)) | given | model
            job = Job(session, self, X, y, sample_weight, settings)
            job.solves_once = True
            target = self._target(job)
            is_one_column = has_one_column(job)

        def solve() -> Callable[[], None]:
            with job.open(target) as problem:
                if problem.targets:
                    return self._fit_each(job, problem, alpha)
                weight = problem.weights.sum()
                start = self._start(problem)
                fit = fit_alpha(job, problem, alpha * weight, start)
                result = problem.result(fit)
                return lambda: self._keep_point(job, fit, 0, weight, result, start is not None)

        session.run(solve, job.is_brief(target))()
        if is_one_column and self.fit_intercept:  # as scikit-learn has it
            self.intercept_ = np.atleast_1d(self.intercept_)
        return self


@dataclass(repr=False, eq=False)
class Lasso(SingleAlpha):
    """Minimises ‖y - Xw - c‖² / 2m + alpha ‖w‖₁, as scikit-learn's Lasso does.

    Parameters
    ----------
    alpha : float
        The weight of the penalty; 0 is least squares, if that does not fit y exactly.
    fit_intercept, positive, warm_start : bool
        Whether to fit c, to require w ≥ 0, and to start from the last fit's `coef_`.
    tol : float
        The duality gap to reach, relative to the objective.
    max_iter : int
        The most outer iterations.
    standardize : bool
        Whether to penalise as if each column had standard deviation 1. `coef_` keeps X's scale.
    penalty_weights : array, optional
        One for each feature; 0 leaves it unpenalised, and inf excludes it.
    lower, upper : float or array, optional
        Bounds on w, with lower ≤ 0 ≤ upper. These four may also be given to `fit`, which prevails.
    preserve_dtype : bool
        Whether a float32 X gives float32 coefficients and predictions. `gap_` is that of the
        coefficients before they were rounded.
    verbose : bool
        Whether to show progress on standard error.
    comm : mpi4py communicator, optional
        Each of its ranks passes its own columns of X, and gets their `coef_`.
    precompute, copy_X, random_state, selection
        Accepted without effect: they steer coordinate descent, and do not change the model.

    Attributes
    ----------
    coef_, intercept_, n_iter_, n_features_in_, feature_names_in_
        As in scikit-learn.
    gap_ : float
        Certified: the objective is within this fraction of its minimum.
    dual_gap_ : float
        The same gap in the objective's units.
    """

    l1_ratio: ClassVar[float] = 1.0
    path: ClassVar[Any] = staticmethod(lasso_path)


@dataclass(repr=False, eq=False, kw_only=True)
class ElasticNet(SingleAlpha):
    """`Lasso` with the penalty alpha (l1_ratio ‖w‖₁ + (1 - l1_ratio) ‖w‖² / 2).

    Parameters
    ----------
    l1_ratio : float
        From 0, which is ridge, to 1. The other parameters and attributes are those of `Lasso`.
    """

    l1_ratio: float = 0.5
    path: ClassVar[Any] = staticmethod(enet_path)


@dataclass(repr=False, eq=False, kw_only=True)
class Grouped(Regressor):
    groups: Any = 1
    weights: Any = None
    group_l1_ratio: float = 0.0

    def _model(self, X: Any, session: Session, options: Settings) -> Settings:
        weights = options.get("penalty_weights")
        with session.ranks.agreeing():
            if self.weights is not None and weights is not None:
                raise ValueError("weights and penalty_weights are the same thing; give one")
        return group_settings(self.groups, self.weights if weights is None else weights, X, session)

    def _own_words(self) -> dict[str, str]:
        return {} if self.weights is None else {"penalty_weights": "weights"}


@dataclass(repr=False, eq=False, kw_only=True)
class GroupLasso(Grouped, SingleAlpha):
    """`Lasso` with the penalty alpha Σ weights[g] ‖w_g‖₂, which keeps or drops whole groups.

    Parameters
    ----------
    groups : int, array, list of lists, or str
        The size of groups of neighbouring columns, or a list of their sizes; a label for each
        column; or each group's columns. A flat list has sizes only if it is shorter than X is wide.
        Beside a file it has labels, or says where they are. With `comm`, each lies on one rank.
        A Series of labels is matched by the columns' names.
    weights : array, optional
        One for each group, in the order of the lists or the sorted labels, or a Series indexed by
        label. The default is the square root of the group's size.
    group_l1_ratio : float
        The share of the penalty that falls on single coefficients: the sparse-group lasso.
    l1_ratio : float
        Under 1, it adds the ridge term of `ElasticNet`. The other parameters are those of `Lasso`.
    """

    l1_ratio: float = 1.0
