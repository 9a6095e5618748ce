"""Simulated studies: a genotyped cohort, a tall table and a sparse matrix."""

import numpy as np
from scipy import sparse

from benchmark.storage import Array, Matrix

SEED = 1


def linked_genotypes(random: np.random.Generator, m: int, n: int) -> Array:
    """Each haplotype has the allele where its number is under the frequency. Few numbers change
    from one column to the next, which correlates neighbours."""
    columns = np.empty((n, m), np.int8)
    numbers, frequency = random.random(2 * m), 0.25
    for column in columns:
        if random.random() < 0.02:
            numbers = random.random(2 * m)
        else:
            numbers[random.integers(2 * m, size=m // 10)] = random.random(m // 10)
        if random.random() < 0.3:
            frequency = np.exp(random.uniform(np.log(0.01), np.log(0.5)))
        alleles = (numbers < frequency).view(np.int8)
        np.add(alleles[:m], alleles[m:], out=column)
    return columns.T


def cohort(m: int, n: int) -> tuple[Matrix, Array]:
    """One causal column for every five rows, and a heritability of one half."""
    random = np.random.default_rng(SEED)
    a = linked_genotypes(random, m, n)
    causal = a[:, random.choice(n, m // 5, replace=False)]
    spread = causal.std(axis=0)
    signal = causal @ (random.standard_normal(m // 5) / np.where(spread > 0, spread, np.inf))
    return a, (signal - signal.mean()) / signal.std() + random.standard_normal(m)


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


SIMULATED = {"cohort": cohort, "tall": tall, "sparse": scattered}
