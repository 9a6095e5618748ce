"""Simulated studies: a tall table, a sparse matrix, and counts."""

import numpy as np
from scipy import sparse

from benchmark.storage import Array, Matrix

SEED = 1


def tall(m: int, n: int) -> tuple[Matrix, Array]:
    random = np.random.default_rng(SEED)
    a = (random.standard_normal((n, m)) + 0.7 * random.standard_normal(m)).T
    signal = a[:, random.choice(n, n // 5, replace=False)] @ random.standard_normal(n // 5)
    return a, signal + 5 * random.standard_normal(m)


def scattered(m: int, n: int) -> tuple[Matrix, Array]:
    """Five N(0, 1) entries in the average column, at random places."""
    random = np.random.default_rng(SEED)
    rows, columns = np.divmod(random.choice(m * n, 5 * n, replace=False), n)
    a = sparse.csc_matrix((random.standard_normal(5 * n), (rows, columns)), shape=(m, n))
    signal = a[:, random.choice(n, m // 5, replace=False)] @ random.standard_normal(m // 5)
    return a, signal + 0.1 * random.standard_normal(m)


def counts(signal: Array) -> Array:
    """Poisson, with a log mean of 1 plus the signal in standard deviations."""
    mean = np.exp(1 + (signal - signal.mean()) / signal.std())
    return np.asarray(np.random.default_rng(SEED).poisson(mean), np.float64)


SIMULATED = {"tall": tall, "sparse": scattered}
