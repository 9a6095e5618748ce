"""Files as simulations write them: with several matrices, a constant term, or netCDF's signs."""

import h5py
import numpy as np
import pytest
from judge import Model
from running import random_problem, write_file

A, Y = random_problem(30, 50)
OTHER = np.random.default_rng(1).standard_normal((30, 3))
SOLVE = ["solve", "data.h5", "--lambda-ratio", 0.3, "--quiet"]


@pytest.mark.parametrize(
    ("datasets", "options", "taken", "passed_over"),
    [
        ({"A": A, "x": A[0]}, [], A, None),
        ({"A": A, "x": A[:1].T}, [], A, None),
        ({"A": A, "x": OTHER[:, 0]}, [], A, None),
        ({"A": A, "x": OTHER[:, :1]}, ["--target", "/y"], A, "/x (30 x 1)"),
        ({"Phi": A, "x": A[0]}, [], A, None),
        ({"Phi": A, "x": OTHER[:, :1]}, [], OTHER[:, :1], "/Phi (30 x 50)"),
        ({"A": A.T, "X": OTHER}, [], OTHER, "/A (50 x 30)"),
        ({"A": A, "X": OTHER}, ["--matrix", "/X"], OTHER, None),
        ({"A": A, "b": Y, "C": OTHER}, [], A, None),
        ({"Phi": A, "Theta": 1j * A}, [], A, "/Theta (complex)"),
        ({"X": A, "Psi": np.eye(50), "alias": h5py.SoftLink("/X")}, [], A, None),
    ],
)
def test_a_matrix_that_is_passed_over_is_named(pardal, datasets, options, taken, passed_over):
    write_file("data.h5", y=Y, **datasets)
    warnings = pardal(*SOLVE, *options, ranks=2).stderr
    assert f"passed over {passed_over}, " in warnings if passed_over else warnings == ""
    Model(taken, Y).check(pardal.fit(*SOLVE, *options))


def test_a_matrix_that_an_option_uses_is_not_passed_over(pardal):
    write_file("data.h5", A=A, y=Y, C=OTHER)
    assert "/C" in pardal(*SOLVE).stderr
    for option in ("--covariates", "--targets"):
        assert pardal(*SOLVE, option, "data.h5:/C").stderr == ""


@pytest.mark.parametrize(("ranks", "storage"), [(1, "memory"), (3, "disk")])
def test_standardizing_warns_of_a_lost_constant_term(pardal, ranks, storage):
    a = A.copy()
    a[:, [2, 20, 45]] = [0, 1, -3]
    write_file("data.h5", A=a, b=Y + 9, p=1.0 * ~np.isin(np.arange(50), [20, 45]))
    call = [*SOLVE, "--standardize", "--storage", storage]
    assert "column 20 (counting from 0) and 1 more are const" in pardal(*call, ranks=ranks).stderr
    assert "constant" not in pardal(*call, "--intercept").stderr
    assert "constant" not in pardal(*call, "--penalty-weights", "/p").stderr


@pytest.mark.parametrize("size", [1, 2, 4])
@pytest.mark.parametrize("storage", ["memory", "disk"])
def test_unsigned_false_makes_integers_signed(pardal, size, storage):
    a, b = np.round(20 * A).astype(f"i{size}"), np.round(5 * Y).astype(f"i{size}")
    b[4] = -100
    with h5py.File(write_file("data.h5", A=a.view(f"u{size}"), b=b.view(f"u{size}")), "a") as file:
        file["A"].attrs["_Unsigned"] = file["b"].attrs["_Unsigned"] = "false"
        file["b"].attrs["_FillValue"] = b.view(f"u{size}")[4]
    result = pardal.fit(*SOLVE, "--drop-missing", "--storage", storage)
    Model(a, 1.0 * b, s=1.0 * (b != -100)).check(result)
