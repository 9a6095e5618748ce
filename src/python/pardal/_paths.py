"""Whole paths."""

from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.utils import check_scalar

from pardal._base import DEFAULT_MAX_ITER, DEFAULT_TOL
from pardal._fit import Fit
from pardal._groups import optional_groups
from pardal._inputs import as_reals
from pardal._job import Job
from pardal._library import Array
from pardal._options import (
    NotANumberError,
    Settings,
    check_options,
    count,
    is_text,
    number,
    numbers,
    positive_number,
    solver_settings,
    unless_default,
)
from pardal._problem import Problem, as_record
from pardal._series import ids_of, with_ids
from pardal._session import Session
from pardal._targets import as_targets, fit_each, has_one_column, start_of

DEFAULT_ALPHAS = 100
# scikit-learn's alpha where no feature can improve the fit.
LEAST_ALPHA = float(np.finfo(np.float64).resolution)
# These steer scikit-learn's coordinate descent, and do not change the model.
WITHOUT_EFFECT = ("precompute", "Xy", "copy_X", "check_input", "random_state", "selection")
NOT_MULTI_TASK = (
    "each column of y gets a path of its own; scikit-learn's function would fit the multi-task "
    "lasso instead, in which all targets share their features"
)


def checked_alphas(alphas: Any) -> Array:
    """scikit-learn's check says which is at fault."""
    try:
        for k, alpha in enumerate(alphas if np.ndim(alphas) == 1 else []):
            check_scalar(alpha, f"alphas[{k}]", Real, min_val=0.0)
    except (TypeError, ValueError) as error:
        raise NotANumberError(f"each of alphas must be a number of 0 or more: {error}") from None
    return numbers("alphas", alphas)


class Grid:
    """scikit-learn's ways to give the alphas."""

    def __init__(self, alphas: Any, n_alphas: Any, eps: Any) -> None:
        self.alphas: Array | None = None
        self.eps = positive_number("eps", eps, 1)
        alphas, n_alphas = unless_default(alphas), unless_default(n_alphas)
        if alphas is None or isinstance(alphas, Integral):
            size = (
                n_alphas if n_alphas is not None else DEFAULT_ALPHAS if alphas is None else alphas
            )
            self.size = count("the number of alphas", size)
        else:
            self.alphas = np.sort(checked_alphas(alphas))[::-1].copy()

    def settings(self, weight: float) -> Settings:
        if self.alphas is None:
            return {"num_lambdas": self.size, "lambda_min_ratio": self.eps}
        return {"lambdas": self.alphas * weight}

    def alphas_of(self, fit: Fit, weight: float) -> Array:
        """A path may have ended early."""
        if self.alphas is not None:
            return self.alphas[: len(fit.lambdas)]
        return np.where(fit.lambdas > 0, fit.lambdas / weight, LEAST_ALPHA)

    def down_from(self, largest: float) -> Array:
        if not largest:
            return np.full(self.size, LEAST_ALPHA)
        return largest * np.geomspace(1, self.eps, self.size)


def path_of_one(problem: Problem, grid: Grid, initial: Array | None) -> tuple[Array, ...]:
    start = None if initial is None else as_record(initial.ravel(), 0, problem.sharing)
    weight = problem.weights.sum()
    fit = problem.fit("path", grid.settings(weight), start)
    coefficients = np.zeros((len(fit.lambdas), len(fit.columns)))
    for k, row in enumerate(coefficients):
        fit.fill(k, row)
    gaps = fit.gaps * fit.objectives / weight
    return grid.alphas_of(fit, weight), coefficients.T, gaps, fit.iterations(), fit.intercepts


def shared_alphas(job: Job, problem: Problem, grid: Grid) -> Array:
    """From the least alpha at which every target has w = 0."""
    if grid.alphas is not None:
        return grid.alphas
    fits, _ = fit_each(job, problem, "solve", {"lambda_ratio": 1})
    return grid.down_from(max((fit.lambdas[0] / fit.weight for fit in fits if fit), default=0))


def path_of_many(
    job: Job, problem: Problem, grid: Grid, initial: Array | None
) -> tuple[Array, ...]:
    """It ends where the first target's does. A target with no fit gets NaN."""
    if problem.settings["loss"] == "squared":
        problem.session.log.notes[NOT_MULTI_TASK] = UserWarning
    alphas, start = shared_alphas(job, problem, grid), None
    if initial is not None:
        rows = initial.reshape(problem.targets, -1)
        start = start_of(problem, rows, np.zeros(len(rows)))
    fits, _ = fit_each(job, problem, "path", {"lambdas": alphas}, start)
    length = min(len(fit.lambdas) for fit in fits if fit)
    coefficients = np.zeros((len(fits), length, len(problem.columns)))
    for fit, rows in zip(fits, coefficients, strict=True):
        for k, row in enumerate(rows):
            row[:] = fit.fill(k, row) if fit else np.nan
    gaps = np.sum(
        [(fit.gaps * fit.objectives)[:length] / fit.weight for fit in fits if fit], axis=0
    )
    iterations = np.max([fit.iterations()[:length] for fit in fits if fit], axis=0)
    intercepts = [fit.intercepts[:length] if fit else np.full(length, np.nan) for fit in fits]
    return alphas[:length], coefficients.transpose(0, 2, 1), gaps, iterations, np.array(intercepts)


def enet_path(
    X: Any,
    y: Any = None,
    *,
    l1_ratio: float = 0.5,
    eps: float = 1e-3,
    n_alphas: int | None = None,
    alphas: Any = None,
    coef_init: Any = None,
    verbose: bool | int = False,
    return_n_iter: bool = False,
    positive: bool = False,
    tol: float = DEFAULT_TOL,
    max_iter: int = DEFAULT_MAX_ITER,
    sample_weight: Any = None,
    fit_intercept: bool = False,
    return_intercept: bool = False,
    groups: Any = None,
    comm: Any = None,
    **options: Any,
) -> tuple[Array, ...]:
    """Fits `ElasticNet` at each of a falling list of alphas, by default with no intercept.

    Parameters
    ----------
    alphas : int or array, optional
        The alphas, or how many (100) to space evenly in log, from the least that gives w = 0 down
        to `eps` times that. `n_alphas` is an older name for the number.
    coef_init : array, optional
        Where to start.
    groups : optional
        As in `GroupLasso`, whose `weights` are here `penalty_weights`.
    **options
        Those of `pardal path`, such as max_nonzeros=500. The other arguments are as in `Lasso`
        and its `fit`.

    Returns
    -------
    alphas, coefs, dual_gaps : arrays
        `coefs` is features by alphas. With `return_n_iter`, the iterations of each alpha follow,
        and then with `return_intercept` the intercepts.
        With a 2-D y, `coefs` is targets by features by alphas, and the gaps are summed. Each target
        is fitted alone, whereas scikit-learn's function then fits the multi-task lasso.
    """
    session = Session(comm, verbose, {})
    model = {"loss": options.pop("_loss", "squared")} | optional_groups(groups, X, session, options)
    with session.ranks.agreeing():
        grid = Grid(alphas, n_alphas, eps)
        given = {name: value for name, value in options.items() if name not in WITHOUT_EFFECT}
        solver = {
            "tol": tol,
            "max_iter": max_iter,
            "fit_intercept": fit_intercept,
            "positive": positive,
        }
        settings = solver_settings(solver) | {"l1_ratio": number("l1_ratio", l1_ratio, 1)}
        settings |= check_options(given, "path") | model
        job = Job(session, None, X, y, sample_weight, settings)
        target = as_targets(job)
        is_one_column = has_one_column(job)
        initial = None if coef_init is None else as_reals(coef_init, "coef_init")

    def solve() -> tuple[Array, ...]:
        with job.open(target) as problem:
            if problem.targets:
                return path_of_many(job, problem, grid, initial)
            return path_of_one(problem, grid, initial)

    used, coefficients, gaps, iterations, intercepts = session.run(solve)
    if is_one_column:
        coefficients, intercepts = coefficients[None], intercepts[None]
    wanted = (iterations,) * bool(return_n_iter) + (intercepts,) * bool(return_intercept)
    return used, coefficients, gaps, *wanted


def lasso_path(X: Any, y: Any = None, **arguments: Any) -> tuple[Array, ...]:
    """`enet_path` with l1_ratio=1, and otherwise alike. Returns alphas, coefs, dual_gaps."""
    return enet_path(X, y, l1_ratio=1.0, **arguments)


def poisson_path(X: Any, y: Any = None, **arguments: Any) -> tuple[Array, ...]:
    """`enet_path` for `PoissonRegressor`, with l1_ratio=1 by default. It takes `offset` too."""
    arguments.setdefault("l1_ratio", 1.0)
    return enet_path(X, y, _loss="poisson", **arguments)


def logistic_path(X: Any, y: Any = None, **arguments: Any) -> tuple[Array, ...]:
    """`enet_path` for the mean logistic loss, with l1_ratio=1 by default.

    y has two classes, of which the later is the positive one. alpha is 1 / (C n_samples).
    """
    if y is not None and not is_text(y) and np.asarray(y).dtype.kind in "OSU":
        classes, codes = np.unique(y, return_inverse=True)
        if len(classes) != 2:
            raise ValueError(f"y has {len(classes)} class(es); logistic_path needs two")
        y = with_ids(codes.reshape(np.shape(y)), ids_of(y))
    arguments.setdefault("l1_ratio", 1.0)
    return enet_path(X, y, _loss="logistic", **arguments)
