"""A .h5list: one problem from files that each hold a block of its columns."""

from itertools import pairwise
from pathlib import Path

import h5py
import numpy as np
import pytest
from judge import Model
from running import random_problem, read_file, write_file
from scipy import sparse

A, B = random_problem(30, 80)
CUTS = (0, 11, 11, 47, 48, 80)  # the second rank had no column
SOLVE = ("solve", "run/all.h5list", "--lambda-ratio", 0.1)


def by_columns(file, block):
    file["A"] = block.T


def by_rows(file, block):
    file["A"] = block


def compressed(file, block):
    file.create_dataset("A", data=block.T, compression="gzip" if block.size else None)


def in_csc(file, block):
    if not block.size:
        return by_rows(file, block)
    matrix = sparse.csc_matrix(block)
    file.update(
        {f"A/{key}": getattr(matrix, key) for key in ("data", "indices", "indptr", "shape")}
    )
    return file["A"].attrs.update({"encoding-type": "csc_matrix", "shape": block.shape})


def write_blocks(store=by_columns, a=A, b=B, cuts=CUTS, **per_column):
    Path("run").mkdir(exist_ok=True)
    names = [f"rank {k}.h5" for k in range(len(cuts) - 1)]
    for name, (first, end) in zip(names, pairwise(cuts), strict=True):
        with h5py.File(f"run/{name}", "w") as file:
            store(file, a[:, first:end])
            file.update({key: values[first:end] for key, values in per_column.items()})
            if name == names[0] and b is not None:
                file["b"] = b
    Path("run/all.h5list").write_text("".join(f"{name}\n" for name in names))


@pytest.mark.parametrize(
    ("store", "ranks", "storage"),
    [
        (by_columns, 1, "memory"),
        (by_columns, 3, "disk"),
        (by_rows, 2, "memory"),
        (compressed, 1, "disk"),
        (in_csc, 3, "memory"),
        (in_csc, 1, "disk"),
    ],
)
def test_the_blocks_are_the_whole_problem(pardal, store, ranks, storage):
    write_blocks(store)
    fit = pardal.fit(*SOLVE, "--storage", storage, ranks=ranks)
    Model(A, B).check(fit)
    assert fit["storage"] == storage
    write_file("whole.h5", A=A, b=B)
    for problem in ("whole.h5", "run/all.h5list"):
        assert pardal.json("verify", problem, "result.h5")["status"] == "verified"


def test_each_file_has_the_names_groups_and_weights_of_its_columns(pardal):
    names, groups = np.array([f"x{j}" for j in range(80)], "S"), np.arange(80) % 16
    weights = 1 + np.arange(80) % 3
    write_blocks(names=names, groups=groups, weights=weights)
    write_file("whole.h5", A=A, b=B, names=names, groups=groups, weights=weights)
    for option, data in (("--groups", "/groups"), ("--penalty-weights", "/weights")):
        fit = pardal.fit(*SOLVE, option, data, "--tol", 1e-10, ranks=3)
        whole = pardal.fit("solve", "whole.h5", *SOLVE[2:], option, data, "--tol", 1e-10)
        assert np.allclose(fit["w"], whole["w"], atol=1e-4)
        assert list(fit["support_names"]) == list(names[fit["support"]])
    assert pardal.json("verify", SOLVE[1], "result.h5", option, f"whole.h5:{data}")["gap"] < 1e-9


def test_a_list_with_no_target_is_predicted_and_described(pardal):
    write_blocks()
    w = pardal.fit(*SOLVE)["w"]
    report = pardal.json("info", SOLVE[1])
    assert (report["m"], report["n"], report["matrix_bytes"]) == (30, 80, A.nbytes)
    write_blocks(a=A[:11], b=None)  # the first block is square
    pardal("predict", "result.h5", SOLVE[1], "-o", "new.h5", ranks=2)
    assert np.allclose(read_file("new.h5")["prediction"], A[:11] @ w)


def test_a_missing_byte_in_a_later_file_is_missing(pardal):
    a = np.int8(A > 0)
    a[3, 60] = -9
    write_blocks(a=a)
    with h5py.File("run/rank 4.h5", "r+") as file:
        file["A"].attrs["missing_value"] = -9
    pardal.refuses(*SOLVE, saying="row 3, column 60")


def test_the_list_as_people_write_it(pardal):
    write_blocks(cuts=(0, 40, 80))
    text = f'\ufeff# made by hand\r\n\r\n  "rank 0.h5" \r\n{Path("run/rank 1.h5").resolve()}'
    for encoding in ("utf-8", "utf-16-le"):
        Path(SOLVE[1]).write_bytes(text.encode(encoding))
        Model(A, B).check(pardal.fit(*SOLVE))


def test_files_in_the_order_of_ls_get_a_warning(pardal):
    write_blocks(cuts=range(0, 78, 7))
    assert "warning" not in pardal(*SOLVE).stderr
    path = Path(SOLVE[1])
    path.write_text("\n".join(sorted(path.read_text().splitlines())))
    assert "rank 10.h5 before run/rank 2.h5" in pardal(*SOLVE).stderr


@pytest.mark.parametrize(
    ("lines", "datasets", "words"),
    [
        ("# none\n", {}, "names no file"),
        ("rank 0.h5\nrank 9.h5", {}, "'run/rank 9.h5', which is missing"),
        ("rank 0.h5\nall.h5list", {}, "no HDF5 file"),
        ("rank 0.h5\n./rank 0.h5", {}, "twice"),
        ("rank 2.h5\nrank 0.h5", {}, "the target b"),
        (None, {"A": A[:29, 48:].T}, ["rank 4.h5", "32 x 29", "30 samples"]),
        (None, {"A": A[:, 48:]}, "the same way round"),
        (None, {"A": np.float32(A[:, 48:].T)}, ["float32", "float64"]),
        (None, {"A": 1j * A[:, 48:].T}, "complex128"),
        (None, {"X": A[:, 48:].T}, "rank 4.h5"),
    ],
)
def test_a_faulty_list_is_refused(pardal, lines, datasets, words):
    write_blocks()
    if lines:
        Path(SOLVE[1]).write_text(lines)
    else:
        write_file("run/rank 4.h5", **datasets)
    pardal.refuses(*SOLVE, saying=words, ranks=1 if lines else 2)


def test_a_listed_file_is_not_written_over(pardal):
    write_blocks()
    pardal.refuses(*SOLVE, "-o", "run/rank 3.h5", saying="input")
