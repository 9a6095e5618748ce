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


@pytest.mark.parametrize("ranks", [2, 5])
def test_long_columns_are_split_by_rows_as_they_lie(pardal, ranks):
    model = Model(*tall_problem(33001, 7), intercept=True)
    model.check(pardal.fit("path", *model.save(), "--num-lambdas", 8, ranks=ranks))


@pytest.mark.parametrize(
    ("ranks", "command", "loss"), [(1, "path", "logistic"), (3, "cv", "squared")]
)
@pytest.mark.parametrize("standardize", [False, True])
def test_a_path_is_screened_from_a_few_dual_points(pardal, ranks, command, loss, standardize):
    linked = linked_genotypes(ranks, loss, m=4100, n=1200)
    a = linked.a + np.int8(ranks == 3)  # with a 3 among them, bytes are not packed as genotypes
    model = Model(a, linked.b, loss, intercept=True, standardize=standardize, s=np.arange(4100) % 3)
    result = pardal.fit(command, *model.save(), "--lambda-min-ratio", 0.4, ranks=ranks)
    model.check(result)
    assert result["report"]["screening_passes"] > 0


def linked_genotypes(seed, loss="squared", m=2000, n=1500):
    random = np.random.default_rng(seed)
    a = random.integers(0, 3, (m, n), np.int8)
    a[:, 1::2] = np.where(random.random((m, n // 2)) < 0.8, a[:, ::2], a[:, 1::2])
    a[:, -20:] = a[:, :20]
    b = (a - 1.0) @ random.standard_normal(n)
    return Model(a, b if loss == "squared" else np.sign(b), loss, intercept=True)


@pytest.mark.parametrize(("ranks", "loss"), [(2, "logistic"), (5, "squared")])
def test_a_large_support_is_shared_among_the_ranks(pardal, ranks, loss):
    model = linked_genotypes(ranks, loss)
    options = ["--num-lambdas", 12, "--lambda-min-ratio", 0.03]
    result = pardal.fit("path", *model.save(), *options, ranks=ranks)
    model.check(result)
    report = result["report"]
    assert report["nonzeros"] > 700 and report["back_ends"]["gram"] == report["newton_steps"]
    assert report["solvers"]["active-set"] == report["newton_steps"]
    assert report["busiest_rank_flops"] < 1.3 * report["flops"] / ranks


@pytest.mark.parametrize(("ranks", "loss"), [(3, "logistic"), (16, "squared")])
def test_a_path_makes_few_collectives(pardal, ranks, loss):
    model = linked_genotypes(ranks, loss, n=3000)
    result = pardal.fit("path", *model.save(), "--lambda-min-ratio", 0.1, ranks=ranks)
    model.check(result)
    assert result["report"]["nonzeros"] > 700
    assert result["report"]["collectives"] <= 25 * len(result["path/lambda"])


def test_folds_solve_side_by_side_on_teams_of_ranks(pardal):
    model = linked_genotypes(13, m=2400, n=3000)
    options = [*model.save(), "--folds", 2, "--num-lambdas", 50, "--lambda-min-ratio", 0.1]
    alone, shared = (pardal.fit("cv", *options, ranks=ranks) for ranks in (1, 13))
    model.check(shared)
    report = shared["report"]
    assert report["nonzeros"] > 700 and report["solvers"]["dual-newton"] == 0
    assert report["busiest_rank_flops"] < 1.3 * report["flops"] / 13
    np.testing.assert_allclose(shared["cv/mean"], alone["cv/mean"], rtol=1e-6)


def test_more_ranks_than_rows_and_columns(pardal):
    model = Model(*random_problem(12, 10), intercept=True)
    options = ["--num-lambdas", 4, "--folds", 2, "--solver", "active-set"]
    model.check(pardal.fit("cv", *model.save(), *options, ranks=17))


@pytest.mark.parametrize(("ranks", "loss"), [(1, "squared"), (2, "logistic"), (3, "squared")])
def test_conjugate_gradients_take_over_when_the_gram_matrix_does_not_fit(pardal, ranks, loss):
    model = linked_genotypes(ranks, loss, m=4000, n=2400)
    options = ["--num-lambdas", 12, "--lambda-min-ratio", 0.04, "--solver", "active-set"]
    result = pardal.fit("path", *model.save(), *options, "--memory", "66M", ranks=ranks)
    model.check(result)
    report = result["report"]
    assert report["cg_iterations"] > 0 and report["solvers"]["dual-newton"] == 0
    assert report["peak_memory_bytes"] <= 66 * 2**20
