"""`verify` clears most columns by bounds, and must still find the slightest breach of any one.

The penalty weights of columns that never enter are lowered after the fit, until each column just
keeps its constraint, or just breaks it. NumPy finds those weights from the recorded dual points.
"""

import os
from pathlib import Path

import numpy as np
import pytest
from filesets import Fileset
from running import write_file

M, N = 2310, 150  # the rows fill neither a tile nor a byte
PATH = ["--num-lambdas", 70, "--lambda-min-ratio", 0.45, "--tol", 1e-10]
SCALED = ["--intercept", "--standardize"]
CLASSES = [*SCALED, "--loss", "multinomial", "--target", "s.h5:/classes"]
MARGIN = 1e-4


def data_of(kind):
    """The file, and its entries as float64."""
    study = Fileset.random(M, N, missing=0.1 * (kind == "missing"))
    a, b = study.calls, study.fam.trait.to_numpy()
    a[:, 3] = 1
    if kind in ("calls", "missing"):
        return [study.save()], study.model().a
    if kind == "bytes":
        a[M - 1, N - 2] = 3
    if kind == "floats":
        a = a + np.random.default_rng(1).standard_normal((M, N))
    write_file("a.h5", A=a if kind == "floats" else a.astype("i1"), b=b)
    return ["a.h5", "--layout", "samples-by-features"], a


@pytest.mark.parametrize(
    ("kind", "options", "kernels", "ranks", "size"),
    [
        ("calls", SCALED, "", 2, 1),
        ("calls", [], "portable", 1, 1),
        ("missing", SCALED, "avx2", 1, 1),
        ("missing", ["--intercept", "--storage", "disk"], "", 1, 3),
        ("counts", [*SCALED, "--sample-weights", "s.h5:/s"], "", 1, 1),
        ("missing", CLASSES, "", 1, 1),
        ("calls", [*CLASSES, "--multi-task"], "", 1, 2),
        ("bytes", SCALED, "", 1, 1),
        ("floats", [*SCALED, "--sample-weights", "s.h5:/s"], "", 1, 2),
    ],
)
def test_the_slightest_breach_is_found(pardal, kind, options, kernels, ranks, size):
    if kernels == "avx2" and "avx2" not in Path("/proc/cpuinfo").read_text():
        pytest.skip("the CPU has no AVX2")
    random = np.random.default_rng(2)
    data, a = data_of(kind)
    s = random.exponential(size=M) * (random.random(M) > 0.1)
    write_file("s.h5", s=s, groups=np.arange(N) // size, classes=random.integers(3, size=M))
    write_file("p.h5", p=np.full(N // size, 1.0))
    model = [*options, "--penalty-weights", "p.h5:/p"] + ["--groups", "s.h5:/groups"] * (size > 1)
    fit = pardal.fit("path", *data, *PATH, *model)

    s = s if "--sample-weights" in options else None
    centred = a - np.average(a, axis=0, weights=s)
    deviations = np.sqrt(np.average(centred**2, axis=0, weights=s))
    units = np.where(deviations > 1e-9, deviations, np.inf) if "--standardize" in options else 1
    duals = fit["path/dual"].reshape(len(fit["path/lambda"]), M, -1).swapaxes(1, 2)
    products = duals @ a / units / fit["path/lambda"][:, None, None]
    squares = (products**2).reshape(len(duals), -1, N // size, size).sum(axis=3)
    limits = np.sqrt(squares.sum(axis=1) if "--multi-task" in options else squares.max(axis=1))
    limits = limits.max(axis=0)
    idle = (limits > 1e-6) & (limits < 0.99)

    def verify(weights, code):
        write_file("p.h5", p=weights)
        storage = ["--storage", "disk"] * ("disk" in options)
        env = os.environ | {"PARDAL_KERNELS": kernels}
        return pardal.json(
            "verify", data[0], "result.h5", *storage, code=code, ranks=ranks, env=env
        )

    tight = np.where(idle, limits * (1 + MARGIN), 1)
    assert verify(tight, 0)["gap"] < 1e-9
    for block in random.choice(np.flatnonzero(idle), 4, replace=False):
        weights = tight.copy()
        weights[block] = limits[block] / (1 + MARGIN)
        factor = float(verify(weights, 3)["reason"].split("by a factor of ")[1])
        # It is that of the lambda with the largest gap, which need not be the largest factor.
        assert 1 < factor < 1 + MARGIN + 1e-7
