"""The dual Newton solver on more ranks than it has work for, on rounded columns, and its start."""

import numpy as np
import pytest
from judge import Model
from running import BACK_ENDS, random_problem

MANY = 16


@pytest.mark.parametrize("newton", BACK_ENDS)
def test_more_ranks_than_rows_and_active_columns(pardal, newton):
    model = Model(*random_problem(12, 150), intercept=True)
    options = ["--num-lambdas", 4, "--lambda-min-ratio", 0.2, "--newton", newton, "--tol", 1e-9]
    result = pardal.fit("path", *model.save(), *options, ranks=MANY)
    model.check(result, 1e-9)
    assert 0 < len(result["support"]) < MANY
    assert result["report"]["back_ends"][newton] == result["report"]["newton_steps"] > 0


def test_a_small_grouped_path_sends_no_message_for_an_iteration_of_cg(pardal):
    model = Model(*random_problem(60, 600), groups=np.arange(600) // 4)
    options = ["--num-lambdas", 20, "--lambda-min-ratio", 0.1, "--newton", "cg"]
    result = pardal.fit("path", *model.save(), *options, ranks=MANY)
    model.check(result)
    assert result["report"]["collectives"] < 20 * 70


def large_problem(alike=0):
    """Its working sets pass a megabyte on each of three ranks, and so are rounded to 16 bits."""
    random = np.random.default_rng(2)
    a = random.standard_normal((1500, 1800)) + alike * random.standard_normal((1500, 1))
    a[:, 0] = 1e-4 * a[:, 0] + 50 * (np.arange(1500) == 7)  # too uneven to be rounded
    return a, a[:, ::6] @ random.choice([-1, 1], 300) + random.standard_normal(1500)


@pytest.mark.parametrize(
    ("ranks", "tol", "settings"),
    [
        (1, 1e-6, {}),
        (2, 1e-11, {"intercept": True, "standardize": True}),
        (3, 1e-8, {"groups": np.arange(1800) // 3, "s": np.arange(1500) % 4}),
        (2, 1e-8, {"loss": "logistic", "intercept": True}),
    ],
)
def test_rounded_columns_leave_no_trace_in_the_answer(pardal, ranks, tol, settings):
    a, b = large_problem(alike=0.2)
    model = Model(a, 1.0 * (b > 0) if "loss" in settings else b, **settings)
    options = ["--lambda-ratio", 0.05, "--newton", "cg", "--tol", tol]
    result = pardal.fit("solve", *model.save(), *options, ranks=ranks)
    model.check(result, tol)
    assert len(result["support"]) > 250
    if not settings:
        miss = b - a @ result["w"] - result["dual"]
        assert np.linalg.norm(miss) < 3 * tol * np.linalg.norm(result["dual"])


@pytest.mark.parametrize(("ranks", "alike"), [(1, 0), (2, 0), (3, 0), (2, 1)])
def test_spectral_steps_save_newton_steps_unless_columns_are_alike(pardal, ranks, alike):
    model = Model(*large_problem(alike), intercept=True, upper=0.8)
    solve = ["solve", *model.save(), "--lambda-ratio", 0.15]
    result = pardal.fit(*solve, ranks=ranks)
    model.check(result)
    named = pardal.json(*solve, "--solver", "dual-newton", ranks=ranks)
    assert (2 * result["report"]["newton_steps"] < named["newton_steps"]) == (alike == 0)
