"""Simulated studies: a tall table, a sparse matrix, counts, survival times and classes."""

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


def causal_scores(a: Matrix, count: int, outputs: int) -> Array:
    """Each output has mean 0 and variance 1, from the same `count` standardised columns."""
    random = np.random.default_rng(SEED)
    causal = a[:, np.sort(random.choice(a.shape[1], count, replace=False))].astype(np.float64)
    effects = (
        random.standard_normal((count, outputs)) / np.maximum(causal.std(axis=0), 1e-9)[:, None]
    )
    scores = causal @ effects
    return np.asarray((scores - scores.mean(axis=0)) / scores.std(axis=0))


def survival(a: Matrix) -> Array:
    """Times and events, side by side. A third have events, which fall on about 100 times."""
    random, log_hazard = np.random.default_rng(SEED + 1), causal_scores(a, a.shape[1] // 100, 1)
    failure = random.exponential(np.exp(-log_hazard[:, 0]))
    censoring = random.uniform(0.2, 1, len(failure))
    censoring *= np.quantile(failure / censoring, 1 / 3)
    times = np.ceil(100 * np.minimum(failure, censoring) / censoring.max())
    return np.column_stack([times, failure <= censoring])


def classes(a: Matrix, count: int) -> Array:
    """Drawn from a multinomial model."""
    scores = causal_scores(a, a.shape[1] // 100, count)
    noise = np.random.default_rng(SEED + 1).gumbel(size=scores.shape)
    return np.asarray(np.argmax(scores + noise, axis=1), np.float64)


SIMULATED = {"tall": tall, "sparse": scattered}
