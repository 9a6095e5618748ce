"""The other solvers, each called at its lowest level, with input checks off where they can be.

All divide the loss by the number of rows, so they take alpha = lambda / m.
"""

import contextlib
import functools
import os
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np
from scipy import sparse

from benchmark.cases import Case
from benchmark.storage import Array, Matrix

UNLIMITED = 10**8
RSCRIPT = os.environ.get("GLMNET_RSCRIPT", "Rscript")  # of the R that has the newest glmnet


@dataclass(frozen=True)
class Job:
    case: Case
    a: Any  # in the peer's own form
    b: Array
    alphas: Array
    tol: float
    threads: int = 1


# One row of coefficients per alpha, and the intercepts unless the data were centred.
Found = tuple[Matrix, Array | None]


def as_reals(case: Case, a: Matrix, b: Array) -> tuple[Any, Array]:
    a = a.astype(np.float64, order="F") if a.dtype == np.int8 else a
    return a, b.astype(a.dtype)


def centred(case: Case, a: Matrix, b: Array) -> tuple[Any, Array]:
    """Takes the intercept out of a squared loss. A sparse A is left as it is."""
    reals, b = as_reals(case, a, b)
    if not case.intercept or case.logistic or case.poisson:
        return reals, b
    if not sparse.issparse(a):
        reals = np.subtract(reals, reals.mean(axis=0), out=None if reals is a else reals, order="F")
    return reals, b - b.mean()


def as_genotypes(case: Case, a: Matrix, b: Array) -> tuple[Any, Array]:
    import adelie

    with tempfile.TemporaryDirectory() as folder:
        genotypes = adelie.io.snp_unphased(f"{folder}/a.snpdat")
        genotypes.write(a)
        genotypes.read()
    return genotypes, b


def sparse_offsets(job: Job) -> dict[str, Array]:
    if not (job.case.intercept and sparse.issparse(job.a)):
        return {}
    return {"X_offset": np.ravel(job.a.mean(axis=0)), "X_scale": np.ones(job.a.shape[1])}


def adelie_family(case: Case, b: Array) -> tuple[Any, int]:
    """And the number of outputs, by which adelie divides its loss."""
    from adelie import glm

    if case.cox:
        return glm.cox(np.zeros(len(b)), b[:, 0].copy(), b[:, 1].copy()), 1
    if case.classes:
        return glm.multinomial(np.eye(case.classes)[b.astype(int)]), case.classes
    if case.multi_task:
        return glm.multigaussian(b), b.shape[1]
    if case.logistic:
        return glm.binomial((b > 0).astype(b.dtype)), 1
    return (glm.poisson if case.poisson else glm.gaussian)(b), 1


def adelie(job: Job) -> Found:
    from adelie import grpnet, matrix

    case, b = job.case, job.b
    if isinstance(job.a, np.ndarray):
        a = matrix.dense(job.a, method="naive", n_threads=job.threads)
    else:
        kind = matrix.sparse if sparse.issparse(job.a) else matrix.snp_unphased
        a = kind(job.a, n_threads=job.threads)
    family, outputs = adelie_family(case, b)
    groups = np.arange(0, a.shape[1], case.group_size)
    state = grpnet(
        a,
        family,
        groups=groups,
        penalty=np.full(len(groups), np.sqrt(case.group_size), b.dtype),
        alpha=case.l1_ratio,
        lmda_path=(job.alphas / outputs).astype(b.dtype),
        intercept=case.intercept,
        tol=job.tol,
        irls_tol=job.tol,
        max_iters=UNLIMITED,
        early_exit=False,
        n_threads=job.threads,
        progress_bar=False,
    )
    return state.betas, state.intercepts if case.intercept else None


def skglm_model(case: Case, n: int, alpha: float) -> tuple[Any, Any, Any]:
    """The solver's class, the loss and the penalty."""
    from skglm import datafits, penalties, solvers
    from skglm.utils.data import grp_converter

    if case.group_size > 1:
        indices, starts = grp_converter(case.group_size, n)
        weights = np.full(len(starts) - 1, np.sqrt(case.group_size))
        penalty = penalties.WeightedGroupL2(alpha, weights, starts, indices)
        return solvers.GroupBCD, datafits.QuadraticGroup(starts, indices), penalty
    rho = case.l1_ratio
    penalty = penalties.L1(alpha) if rho == 1 else penalties.L1_plus_L2(alpha, rho)
    if case.logistic or case.poisson:
        loss = datafits.Logistic() if case.logistic else datafits.Poisson()
        return solvers.ProxNewton, loss, penalty
    return solvers.AndersonCD, datafits.Quadratic(), penalty


def skglm(job: Job) -> Found:
    case, n = job.case, job.a.shape[1]
    intercept = case.intercept and (case.logistic or case.poisson or sparse.issparse(job.a))
    path = np.zeros((len(job.alphas), n + intercept), job.b.dtype)
    w, z = np.zeros_like(path[0]), np.zeros_like(job.b)
    for k, alpha in enumerate(job.alphas):
        kind, loss, penalty = skglm_model(case, n, alpha)
        solver = kind(tol=job.tol * alpha, max_iter=10**4, fit_intercept=intercept)
        path[k] = w = solver.solve(job.a, job.b, loss, penalty, w, z)[0]
    return path[:, :n], path[:, n] if intercept else None


def celer(job: Job) -> Found:
    from celer import celer_path

    case, size = job.case, job.case.group_size
    found = celer_path(
        job.a,
        job.b,
        "logreg" if case.logistic else "grouplasso" if size > 1 else "lasso",
        alphas=job.alphas * (len(job.b) if case.logistic else np.sqrt(size)),
        l1_ratio=case.l1_ratio,
        groups=size if size > 1 else None,
        tol=job.tol,
        max_iter=10**4,
        max_epochs=UNLIMITED,
        prune=True,
        use_PN=True,
        **sparse_offsets(job),
    )
    return found[1].T, None


def descent_path(job: Job, **settings: object) -> Found:
    from sklearn.linear_model import enet_path

    settings |= {"copy_X": False, "check_input": False, "max_iter": UNLIMITED, "tol": job.tol}
    found = enet_path(job.a, job.b, l1_ratio=job.case.l1_ratio, alphas=job.alphas, **settings)
    return found[1].T, None


def scikit_learn(job: Job) -> Found:
    from sklearn.linear_model import LogisticRegression

    if not job.case.logistic:
        return descent_path(job, precompute=False, **sparse_offsets(job))
    settings = {"solver": "liblinear", "fit_intercept": False, "max_iter": 10**4, "tol": job.tol}
    model = LogisticRegression(l1_ratio=1, C=1 / (job.alphas[-1] * len(job.b)), **settings)
    return model.fit(job.a, job.b).coef_, None


def gram_path(job: Job) -> Found:
    return descent_path(job, precompute=job.a.T @ job.a, Xy=job.b @ job.a)


def lars(job: Job) -> Found:
    """The path is linear between its knots. b is scaled, since the last alpha is met only to an
    absolute tolerance."""
    from scipy.interpolate import interp1d
    from sklearn.linear_model import lars_path, lars_path_gram

    (m, n), last, whole = job.a.shape, job.alphas[-1], len(job.alphas) > 1
    settings = {"method": "lasso", "alpha_min": 1, "max_iter": 10**5, "return_path": whole}
    if m > n:
        knots, _, w = lars_path_gram(job.b @ job.a / last, job.a.T @ job.a, n_samples=m, **settings)
    else:
        knots, _, w = lars_path(job.a, job.b / last, **settings)
    if whole:
        w = interp1d(knots, w)(np.clip(job.alphas / last, knots.min(), knots.max()))
    return last * np.atleast_2d(w.T), None


def plain_lasso(case: Case, a: Matrix) -> bool:
    return case.separable and case.loss == "squared" and case.group_size == case.l1_ratio == 1


def adelie_applies(case: Case, a: Matrix) -> bool:
    """Its multinomial model is always grouped."""
    return case.multi_task or not case.classes


def celer_applies(case: Case, a: Matrix) -> bool:
    return case.separable and not (case.poisson or (case.logistic and case.intercept))


def scikit_learn_applies(case: Case, a: Matrix) -> bool:
    """liblinear penalises the intercept, and has no warm start."""
    return (
        case.separable
        and case.group_size == 1
        and not (case.poisson or (case.logistic and (case.intercept or case.command != "solve")))
    )


@dataclass(frozen=True)
class Peer:
    solve: Callable[[Job], Found] | None  # None for glmnet, which runs in R
    convert: Callable[[Case, Matrix, Array], tuple[Any, Array]]  # not timed
    digits: int  # a search starts at a tolerance of 10 ** -digits; 0 if there is no tolerance
    applies: Callable[[Case, Matrix], bool] = lambda case, a: case.separable
    order: int = 2  # the error falls about as this power of the tolerance


PEERS = {
    "scikit-learn Gram": Peer(
        gram_path, centred, 4, lambda case, a: plain_lasso(case, a) and a.shape[0] > a.shape[1]
    ),
    "scikit-learn LARS": Peer(
        lars, centred, 0, lambda case, a: plain_lasso(case, a) and min(a.shape) <= 512
    ),
    "adelie": Peer(adelie, as_reals, 7, adelie_applies, order=1),
    "adelie SNP": Peer(
        adelie,
        as_genotypes,
        7,
        lambda case, a: a.dtype == np.int8 and adelie_applies(case, a),
        order=1,
    ),
    "skglm": Peer(skglm, centred, 1),
    "celer": Peer(celer, centred, 2, celer_applies),
    "glmnet": Peer(None, as_reals, 7, lambda case, a: case.group_size == 1, order=1),
    "scikit-learn": Peer(scikit_learn, centred, 3, scikit_learn_applies),
}

# pardal's R package is run as glmnet is.
ENTRANTS = PEERS | {"pardal": PEERS["glmnet"]}


def glmnet_version() -> str:
    command = [RSCRIPT, "-e", 'cat("glmnet", format(packageVersion("glmnet")))']
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@functools.cache
def peer_versions() -> str:
    """Of those that are installed."""
    found = []
    for package in ("adelie", "skglm", "celer", "scikit-learn", "NumPy"):
        with contextlib.suppress(PackageNotFoundError):
            found.append(f"{package} {version(package)}")
    with contextlib.suppress(OSError, subprocess.CalledProcessError):
        found.append(glmnet_version())
    return ", ".join(found)
