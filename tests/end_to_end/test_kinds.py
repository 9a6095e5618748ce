"""The same numbers give the same fit, however a file stores them and the ranks hold them."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from judge import Model
from running import ROOT, read_file, write_file
from scipy import sparse

FORMATS = ROOT / "tests" / "formats"
RANDOM = np.random.default_rng(5)
BITS = 1.0 * (RANDOM.random((40, 150)) < 0.2)
BITS[:, 7], BITS[:, 8] = 0, 1
COUNTS = BITS * RANDOM.integers(1, 100, BITS.shape)
GROUPS = RANDOM.permutation(150) // 4

# How A is stored, and the kind that must hold it.
KINDS = {
    "f8": "float64",
    "f4": "float32",
    "i1": "int8",
    "u1": "uint8",
    "?": "int8",
    "csc": "sparse",
    "csr": "sparse",
    "matlab": "sparse",
}


def numbers_for(stored):
    """Each byte type gets values that the other cannot hold."""
    a = {"?": BITS, "i1": 0 - COUNTS, "u1": 2 * COUNTS}.get(stored, COUNTS)
    return a, a[:, [3, 70, 149]] @ [1, -2, 1] / a.std() + np.cos(np.arange(40))


def write_kind(path, stored, a, transposed, **vectors):
    with h5py.File(write_file(path, **vectors), "r+") as file:
        if stored == "matlab":
            matrix = sparse.csc_matrix(a)
            file.update({"A/data": matrix.data, "A/ir": matrix.indices, "A/jc": matrix.indptr})
            file["A"].attrs.update({"MATLAB_class": np.bytes_("double"), "MATLAB_sparse": len(a)})
        elif stored in ("csc", "csr"):
            matrix = sparse.coo_matrix(np.float32(a)).asformat(stored)
            file.update({f"A/{key}": getattr(matrix, key) for key in ("data", "indices", "indptr")})
            file["A"].attrs.update({"encoding-type": f"{stored}_matrix", "shape": a.shape})
        else:
            file["A"] = (a.T if transposed else a).astype(stored)
    return path


@pytest.mark.parametrize(("turn", "stored"), list(enumerate(KINDS)))
def test_every_kind_gives_the_optimum_on_any_number_of_ranks(pardal, turn, stored):
    a, b = numbers_for(stored)
    y = 1.0 * (b > np.median(b))
    write_kind("data.h5", stored, a, turn % 2, b=b, labels=y, g=GROUPS)
    assert pardal.json("info", "data.h5")["matrix_kind"] == KINDS[stored]
    ranks = np.roll([1, 2, 3], turn)
    solve = ["solve", "data.h5", "--lambda-ratio", 0.2, "--intercept"]
    result = pardal.fit(*solve, "--groups", "g", ranks=ranks[0])
    Model(a, b, intercept=True, groups=GROUPS).check(result)
    logistic = ["--standardize", "--loss", "logistic", "--target", "labels"]
    result = pardal.fit(*solve, *logistic, ranks=ranks[1])
    Model(a, y, "logistic", intercept=True, standardize=True).check(result)
    out = pardal.fit("predict", "result.h5", "data.h5", *logistic[3:], output="p", ranks=ranks[2])
    np.testing.assert_allclose(out["prediction"], a @ result["w"] + result["intercept"], atol=1e-10)


def test_other_types_take_the_smallest_kind_that_holds_them(pardal):
    kinds = {"f2": "float32", "i2": "float32", "u2": "float32", "i4": "float64"}
    write_file("data.h5", b=np.ones(40), **{stored: COUNTS.astype(stored) for stored in kinds})
    for stored, kind in kinds.items():
        assert pardal.json("info", "data.h5", "--matrix", stored)["matrix_kind"] == kind


@pytest.mark.parametrize(("stored", "ranks"), [("i1", 2), ("u1", 1), ("csr", 3), ("csc", 1)])
def test_cross_validation_does_not_depend_on_the_kind(pardal, stored, ranks):
    a, b = numbers_for(stored)
    options = ["--intercept", "--standardize", "--num-lambdas", 5, "--folds", 3, "--tol", 1e-10]
    plain = pardal.fit("cv", write_kind("plain.h5", "f4", a, False, b=b), *options)
    held = pardal.fit("cv", write_kind("data.h5", stored, a, True, b=b), *options, ranks=ranks)
    assert held["fingerprint"] == plain["fingerprint"]
    np.testing.assert_allclose(held["path/objective"], plain["path/objective"], rtol=1e-9)
    np.testing.assert_allclose(held["cv/mean"], plain["cv/mean"], rtol=1e-3)


@pytest.mark.parametrize(("ranks", "largest"), [(1, 2), (2, 2), (3, 2), (3, 3)])
def test_bytes_that_are_counts_stay_what_they_are(pardal, ranks, largest):
    """A path packs them as genotypes, but a constant column is no monomorphic variant."""
    a = 1.0 * np.random.default_rng(1).integers(0, 3, (131, 90))
    a[:, 5], a[:, 6], a[-1, -1] = 2, 0, largest
    b = a[:, [5, 30, 89]] @ [3, -1, 1] + np.cos(np.arange(131))
    options = ["--num-lambdas", 8, "--lambda-min-ratio", 1e-3]
    held = pardal.fit("path", write_kind("data.h5", "i1", a, True, b=b), *options, ranks=ranks)
    Model(a, b).check(held)
    assert held["w"][5] > 1 and held["report"]["matrix_kind"] == "int8"
    plain = pardal.fit("path", "data.h5", *options, "--screening", "off", output="plain.h5")
    assert held["fingerprint"] == plain["fingerprint"]


def test_packed_counts_record_the_means_of_the_rows_in_use(pardal):
    used = np.arange(40) % 3 > 0
    write_kind("data.h5", "i1", BITS, True, b=numbers_for("?")[1], s=1.0 * used)
    result = pardal.fit("path", "data.h5", "--sample-weights", "s", "--impute", "mean", ranks=2)
    means = BITS[used].mean(axis=0)[result["path/support"]]
    np.testing.assert_allclose(result["path/support_means"], means)


def test_a_sparse_matrix_is_never_filled_in(pardal):
    """Dense, it would take 400 GB."""
    m, n = 100_000, 1_000_000
    rows, columns = np.arange(0, m, 50), np.arange(0, n, 500)
    a = sparse.coo_matrix((np.ones(2000), (rows, columns)), (m, n)).tocsr()
    with h5py.File(write_file("data.h5", b=1.0 + 9 * (np.arange(m) == 50)), "r+") as file:
        file.update({f"A/{key}": getattr(a, key) for key in ("data", "indices", "indptr")})
        file["A"].attrs.update({"encoding-type": "csr_matrix", "shape": a.shape})
    assert pardal.json("info", "data.h5")["memory_per_rank_bytes"] < 200e6
    result = pardal.fit("solve", "data.h5", "--lambda", 3, "--intercept", ranks=2)
    assert list(result["support"]) == [500]
    np.testing.assert_allclose(result["coefficients"], 9 - 3 / (1 - 1 / m), rtol=1e-3)


def matrix_of(path):
    with h5py.File(path) as file:
        matrix = file["A" if "A" in file else "X"]
        if isinstance(matrix, h5py.Dataset):
            return matrix[()].astype(float)
        parts = tuple(matrix[key][()] for key in ("data", "indices", "indptr"))
        build = getattr(sparse, matrix.attrs["encoding-type"])
        return build(parts, tuple(matrix.attrs["shape"])).toarray()


@pytest.mark.parametrize(("stored", "ranks"), [("int8", 1), ("csc", 2), ("csr", 3)])
def test_a_run_that_the_first_release_stopped_goes_on(pardal, stored, ranks):
    problem = FORMATS / f"problem-1-{stored}.h5"
    stopped = Path(shutil.copy(FORMATS / f"stopped-1-{stored}.h5", "result.h5"))
    a, before = matrix_of(problem), read_file(stopped)
    assert pardal.json("info", stopped)["status"] == before["status"] != "converged"
    assert "the fit ended as 'time_limit'" in pardal("verify", problem, stopped, code=None).stdout
    out = pardal.fit("predict", stopped, problem, output="out.h5")
    assert np.isfinite(out["prediction"]).all() and len(a) in out["prediction"].shape
    options = ["--intercept", "--standardize", "--num-lambdas", 8, "--folds", 3, "--resume"]
    after = pardal.fit("cv", problem, *options, ranks=ranks)
    assert after["fingerprint"] == before["fingerprint"] and len(after["path/lambda"]) == 8
    pardal("verify", problem, stopped)
    b = next(value for key, value in read_file(problem).items() if key in ("b", "y", "obs/y"))
    Model(a, b, intercept=True, standardize=True).check(after)
