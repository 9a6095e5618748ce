"""Lambdas so small that the loss is next to nothing in the objective."""

import numpy as np
import pytest
from judge import Model, path_of
from running import SOLVERS, write_file


def spikes(n, count, seed=0):
    random, x = np.random.default_rng(seed), np.zeros(n)
    places = random.choice(n, count, replace=False)
    x[places] = (1 + random.random(count)) * random.choice([-1, 1], count)
    return x


def noise_free(**model):
    a = np.random.default_rng(0).standard_normal((60, 200))
    return Model(a, a @ spikes(200, 5), **model)


def check_residual(model, w, dual, within=2e-4):
    residual = model.b - model.a @ w
    assert np.linalg.norm(residual - dual) <= within * np.linalg.norm(residual)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_residual_is_the_dual_point_all_along_a_path(pardal, solver):
    model = noise_free()
    fit = pardal.fit("path", *model.save(), "--lambda-min-ratio", 1e-7, "--solver", solver)
    for w, dual in zip(path_of(fit), fit["path/dual"], strict=True):
        check_residual(model, w, dual)
    residuals = np.linalg.norm(model.b - path_of(fit) @ model.a.T, axis=1)
    np.testing.assert_allclose(fit["report"]["path"]["residual_norm"], residuals, rtol=1e-6)
    np.testing.assert_allclose(fit["path/l1_norm"], abs(path_of(fit)).sum(axis=1), rtol=1e-12)
    assert fit["residual_norm"] == fit["path/residual_norm"][-1]


@pytest.mark.parametrize(("groups", "ranks"), [(None, 1), (np.arange(200) // 2, 3)])
def test_the_residual_is_the_dual_point_after_a_descent_or_a_warm_start(pardal, groups, ranks):
    model = noise_free(groups=groups)
    far = pardal.fit("solve", *model.save(), "--lambda-ratio", 3e-8, output="far.h5", ranks=ranks)
    near = pardal.fit("solve", *model.save(), "--lambda-ratio", 2e-8, "--warm-start", "far.h5")
    for fit in (far, near):
        check_residual(model, fit["w"], fit["dual"])


def test_a_resumed_path_keeps_its_norms(pardal):
    arguments = ["path", *noise_free().save(), "--num-lambdas", 10]
    first, again = pardal.fit(*arguments), pardal.fit(*arguments, "--resume")
    for name in ("residual_norm", "l1_norm", "loss", "objective"):
        np.testing.assert_allclose(again[f"path/{name}"], first[f"path/{name}"], rtol=1e-12)


@pytest.mark.parametrize(
    ("solver", "phase", "ranks"),
    [("auto", 0, 1), ("auto", 0, 2), ("dual-newton", 0, 1), ("auto", 0.01j, 1)],
)
def test_solve_reaches_a_tiny_lambda_among_nearly_equal_columns(pardal, solver, phase, ranks):
    apart = np.subtract.outer(np.linspace(0, 1, 200), np.linspace(0, 1, 1000))
    a = np.exp(-0.5 * (apart / 0.02) ** 2)
    problem = write_file("problem.h5", A=a * np.exp(phase * np.arange(1000)), b=a @ spikes(1000, 8))
    pardal(
        "solve", problem, "--lambda-ratio", 1e-9, "--solver", solver, "-o", "fit.h5", ranks=ranks
    )
    pardal("verify", problem, "fit.h5")


def test_one_lambda_costs_little_more_than_the_path_to_it(pardal):
    """The signal is compressible, so the support grows to nearly m."""
    random = np.random.default_rng(1)
    a = random.standard_normal((600, 2000))
    arguments = Model(a, a @ random.permutation(1 / np.arange(1, 2001))).save()
    one = pardal.json("solve", *arguments, "--lambda-ratio", 1e-4)
    all_of_them = pardal.json("path", *arguments, "--lambda-min-ratio", 1e-4)
    assert one["nonzeros"] > 550 and one["flops"] <= 1.5 * all_of_them["flops"]
