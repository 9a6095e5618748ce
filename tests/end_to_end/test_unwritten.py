"""Blocks of A that no writer filled."""

import numpy as np
import pytest
from running import random_problem, write_file

SOLVE = ["solve", "data.h5", "--lambda-ratio", 0.5, "--quiet"]


@pytest.mark.parametrize(
    ("ranks", "dtype", "options"),
    [
        (1, "f8", ["--threads", 2]),
        (3, "f4", ["--storage", "disk"]),
        (2, "i1", ["--groups", "/g"]),
        (3, "f8", ["--groups", "/g", "--storage", "disk"]),
    ],
)
def test_long_runs_of_zeros_are_told_alike(pardal, ranks, dtype, options):
    a, b = random_problem(90, 1200)
    a = (9 * a).astype(dtype)
    a[:, 395:407] = a[:, 1190:] = a[:, 3] = a[50:70] = 0
    write_file("data.h5", A=a.T if ranks == 3 else a, b=b, g=np.arange(1200) % 70)
    lines = pardal(*SOLVE, *options, ranks=ranks).stderr.splitlines()
    columns, rows = (line for line in lines if "never written" in line)
    assert "columns 395 to 406 of A" in columns and "(23 of its 1200 columns" in columns
    assert "rows 50 to 69 of A" in rows


def test_each_run_warns_once_and_not_of_rows_that_are_left_out(pardal):
    a, b = random_problem(60, 40)
    a[:, 30:] = a[:20] = 0
    targets = np.c_[b, b**2, b**3]
    targets[[30, 31], [0, 1]] = np.nan
    write_file("data.h5", A=a, Y=targets, s=1.0 * (np.arange(60) >= 20))
    options = ["--targets", "/Y", "--drop-missing", "--sample-weights", "/s"]
    warnings = pardal(*SOLVE, *options, ranks=2).stderr
    assert warnings.count("never written") == 1 and "columns 30 to 39" in warnings


@pytest.mark.parametrize(
    ("is_zero", "first", "last"),
    [
        (np.arange(60) // 15 % 2 == 1, 15, 29),
        (np.arange(1024) // 16 % 2 == 0, 0, 15),
        ((np.arange(9000) % 9 == 4) | (np.arange(9000) // 90 == 7), 630, 719),
    ],
    ids=["two of four writers", "block-cyclic", "among scattered zeros"],
)
def test_a_block_is_noticed_beside_other_zeros(pardal, is_zero, first, last):
    a, b = random_problem(20, is_zero.size)
    write_file("data.h5", A=a * ~is_zero + 0.0, b=b)
    assert f"columns {first} to {last} of A" in pardal(*SOLVE).stderr


def natural_matrices():
    random = np.random.default_rng(0)
    for density in (0.0005, 0.005, 0.03):
        yield random.random((60, 2000)) < density
    yield random.binomial(2, random.beta(0.15, 2, 5000), (80, 5000))
    for side in (40, 256):
        x, y = np.meshgrid(*[np.linspace(-1, 1, side)] * 2)
        yield random.integers(1, 99, (20, side**2)) * (x**2 + y**2 < 0.8).ravel()
    yield np.kron(np.eye(4), random.integers(1, 9, (20, 30)))


@pytest.mark.parametrize("a", list(natural_matrices()))
def test_sparse_data_genotypes_and_masked_images_raise_no_alarm(pardal, a):
    write_file("data.h5", A=a.astype("i1"), b=random_problem(len(a), 5)[1])
    assert pardal(*SOLVE).stderr == ""
