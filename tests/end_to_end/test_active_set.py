"""Paths on which the active-set solver takes ways of its own: many rows, and a large support."""

import numpy as np
import pytest
from judge import Model
from running import random_problem


def tall_problem(m=4500, n=30):
    a, b = random_problem(m, n)
    return (a + a[:, :1] + 50) * np.geomspace(0.1, 10, n), b


@pytest.mark.parametrize(
    ("ranks", "settings"),
    [
        (1, {"nonnegative": True, "offset": np.linspace(-1, 1, 4500)}),
        (2, {"standardize": True, "s": np.arange(4500) % 4 / 2}),
        (3, {"rho": 0.3, "p": np.linspace(0.5, 2, 30)}),
    ],
)
def test_a_tall_path_is_certified_from_its_gram_matrix(pardal, ranks, settings):
    model = Model(*tall_problem(), intercept=True, **settings)
    result = pardal.fit("path", *model.save(), "--num-lambdas", 20, ranks=ranks)
    model.check(result)
    assert result["passes"] + result["screening_passes"] == 1


def test_where_rounding_could_matter_the_rows_certify_it(pardal):
    model = Model(*tall_problem(), intercept=True)
    result = pardal.fit("path", *model.save(), "--num-lambdas", 20, "--tol", 1e-11, ranks=2)
    model.check(result, 1e-11)
    assert result["passes"] + result["screening_passes"] > 1


@pytest.mark.parametrize(("ranks", "loss"), [(2, "logistic"), (5, "squared")])
def test_a_large_support_is_shared_among_the_ranks(pardal, ranks, loss):
    random = np.random.default_rng(ranks)
    a = random.integers(0, 3, (2000, 1500), np.int8)
    a[:, 1::2] = np.where(random.random((2000, 750)) < 0.8, a[:, ::2], a[:, 1::2])
    a[:, -20:] = a[:, :20]
    b = (a - 1.0) @ random.standard_normal(1500)
    model = Model(a, b if loss == "squared" else np.sign(b), loss, intercept=True)
    options = ["--num-lambdas", 12, "--lambda-min-ratio", 0.03]
    result = pardal.fit("path", *model.save(), *options, ranks=ranks)
    model.check(result)
    report = result["report"]
    assert report["nonzeros"] > 700 and report["back_ends"]["gram"] == report["newton_steps"]
    assert report["solvers"] == {"dual-newton": 0, "active-set": report["newton_steps"]}
    assert report["busiest_rank_flops"] < 1.3 * report["flops"] / ranks
