"""A small problem whose samples and columns have names, and ways to save it."""

import h5py
import numpy as np
import pandas as pd
from running import random_problem, write_file

A, B = random_problem(24, 40)
M, N = A.shape
IDS = ["007", "7", "7E0", *(f"s{i}" for i in range(3, M))]
GENES = [f"g{j}" for j in range(N)]
SHUFFLE = np.random.default_rng(1).permutation(M)
WEIGHTS = 1.0 + np.arange(M) % 3
STATE = np.where(np.median(B) < B, "tumour", "healthy")


def text(values):
    return None if values is None else np.array(values, dtype=h5py.string_dtype())


def save(path="problem.h5", a=A, ids=IDS, names=GENES, **more):
    return write_file(path, A=a, sample_ids=text(ids), names=text(names), **more)


def traits(ids=IDS, **columns):
    """In another order, and with one more sample."""
    table = pd.DataFrame(columns, pd.Index(ids, name="id")).iloc[SHUFFLE]
    return pd.concat([table.iloc[:1].set_axis(pd.Index(["stranger"], name="id")), table])
