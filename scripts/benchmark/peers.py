"""The other solvers, each called at its lowest level, with input checks off where they can be.

All divide the loss by the number of rows, so they take alpha = lambda / m.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from benchmark.problems import Array
from benchmark.tasks import Case

# (case, A, b, alphas, tolerance) -> one row of coefficients per alpha
Solver = Callable[[Case, Array, Array, Array, float], Array | sparse.csr_matrix]
UNLIMITED = 10**8


def adelie_with(threads: int) -> Solver:
    def solve(case: Case, a: Array, b: Array, alphas: Array, tol: float) -> sparse.csr_matrix:
        import adelie

        logistic = case.model == "logistic"
        state = adelie.grpnet(
            adelie.matrix.dense(a, method="naive", n_threads=threads),
            adelie.glm.binomial((b > 0).astype(a.dtype)) if logistic else adelie.glm.gaussian(b),
            groups=np.arange(0, a.shape[1], case.group_size),
            lmda_path=alphas.astype(a.dtype),
            intercept=False,
            tol=tol,
            irls_tol=tol,
            max_iters=UNLIMITED,
            early_exit=False,
            n_threads=threads,
            progress_bar=False,
        )
        return state.betas

    return solve


def skglm(case: Case, a: Array, b: Array, alphas: Array, tol: float) -> Array:
    from skglm import datafits, penalties, solvers
    from skglm.utils.data import grp_converter

    coefficients = np.zeros((len(alphas), a.shape[1]), a.dtype)
    w, z = np.zeros_like(coefficients[0]), np.zeros_like(b)
    for k, alpha in enumerate(alphas):
        limits = {"tol": tol * alpha, "max_iter": 10**4, "fit_intercept": False}
        if case.model == "groups":
            indices, starts = grp_converter(case.group_size, a.shape[1])
            weights = np.full(len(starts) - 1, np.sqrt(case.group_size))
            solver, loss = solvers.GroupBCD(**limits), datafits.QuadraticGroup(starts, indices)
            penalty = penalties.WeightedGroupL2(alpha, weights, starts, indices)
        elif case.model == "logistic":
            solver, loss = solvers.ProxNewton(**limits), datafits.Logistic()
            penalty = penalties.L1(alpha)
        else:
            solver, loss = solvers.AndersonCD(**limits), datafits.Quadratic()
            penalty = penalties.L1(alpha)
        w = solver.solve(a, b, loss, penalty, w, z)[0]
        coefficients[k] = w
    return coefficients


def celer(case: Case, a: Array, b: Array, alphas: Array, tol: float) -> Array:
    from celer import celer_path

    kind = {"lasso": "lasso", "logistic": "logreg", "groups": "grouplasso"}[case.model]
    scale = len(b) if case.model == "logistic" else np.sqrt(case.group_size)
    groups = case.group_size if case.model == "groups" else None
    limits = {"tol": tol, "max_iter": 10**4, "max_epochs": UNLIMITED, "prune": True}
    found = celer_path(a, b, kind, alphas=alphas * scale, groups=groups, use_PN=True, **limits)
    return np.asarray(found[1].T)


def scikit_learn(case: Case, a: Array, b: Array, alphas: Array, tol: float) -> Array:
    from sklearn.linear_model import LogisticRegression, lasso_path

    if case.model == "logistic":
        settings = {"solver": "liblinear", "fit_intercept": False, "max_iter": 10**4, "tol": tol}
        model = LogisticRegression(l1_ratio=1, C=1 / (alphas[-1] * len(b)), **settings)
        return np.asarray(model.fit(a, b).coef_)
    settings = {"precompute": False, "copy_X": False, "check_input": False, "max_iter": UNLIMITED}
    return np.asarray(lasso_path(a, b, alphas=alphas, tol=tol, **settings)[1].T)


@dataclass(frozen=True)
class Peer:
    name: str
    solve: Solver | None  # None for glmnet, which runs in R
    loosest: int  # its ladder of tolerances starts at 10 ** -loosest
    models: tuple[str, ...] = ("lasso", "logistic", "groups")
    threads: int = 1


PEERS = [
    Peer("adelie", adelie_with(2), 6, threads=2),
    Peer("skglm", skglm, 1),
    Peer("adelie", adelie_with(1), 6),
    Peer("celer", celer, 2),
    Peer("scikit-learn", scikit_learn, 2, ("lasso", "logistic")),
    Peer("glmnet", None, 6, ("lasso", "logistic")),
]
