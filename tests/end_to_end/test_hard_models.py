"""Ordinary data that strain the certificate, and the warnings that a model may earn."""

import json

import numpy as np
import pytest
from judge import Model
from running import random_problem, read_file, write_file
from sklearn.datasets import load_breast_cancer
from sklearn.linear_model import LogisticRegression


def certify(pardal, model, command, *options, ranks=1):
    """The result and its warnings, once NumPy and `verify` have both accepted it."""
    done = pardal(command, *model.save(), *options, "--quiet", "-o", "fit.h5", ranks=ranks)
    result = read_file("fit.h5")
    model.check(result)
    weights = [] if model.p is None else ["--penalty-weights", "p"]
    pardal("verify", "problem.h5", "fit.h5", "--layout", "samples-by-features", *weights)
    return result, done.stderr


def free_first(count, n):
    return (np.arange(n) >= count).astype(float)


@pytest.mark.parametrize(
    ("command", "option", "ranks"),
    [("solve", "--lambda-ratio", 3), ("cv", "--lambda-min-ratio", 1)],
)
def test_saturated_probabilities(pardal, command, option, ranks):
    a, b = load_breast_cancer(return_X_y=True)
    model = Model(a, b, loss="logistic", intercept=True, standardize=True)
    certify(pardal, model, command, option, 1e-5, ranks=ranks)


@pytest.mark.parametrize("side", [1, -1])
def test_an_outlier_on_either_side_of_the_boundary(pardal, side):
    a, b = random_problem(80, 12)
    a[3, 0] = side * 1e5 * np.sign(b[3])
    model = Model(a, 1.0 * (b > 0), loss="logistic")
    result, _ = certify(pardal, model, "solve", "--lambda", 2, ranks=2)
    peer = LogisticRegression(C=0.5, l1_ratio=1, solver="liblinear", fit_intercept=False)
    assert result["objective"] <= model.objective(peer.fit(a, b > 0).coef_[0], 0, 2) * (1 + 1e-6)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_complete_separation_is_refused(pardal, ranks):
    a, b = random_problem(40, 30)
    a[:, 1] = 3 * b - a[:, 0]
    model = Model(a, 1.0 * (b > 0), loss="logistic", intercept=True, p=free_first(2, 30))
    pardal.refuses("path", *model.save(), saying=["separate", "penalty weight"], ranks=ranks)


@pytest.mark.parametrize(("ranks", "nonnegative"), [(1, False), (2, True), (3, False)])
def test_partial_separation_is_named_and_certified(pardal, ranks, nonnegative):
    a, b = random_problem(50, 30)
    a[:, 0] = np.isin(np.arange(50), np.argsort(b)[-4:])
    model = Model(a, 1.0 * (b > 0), "logistic", True, nonnegative=nonnegative, p=free_first(1, 30))
    _, warnings = certify(pardal, model, "path", "--num-lambdas", 12, ranks=ranks)
    assert "separate 4 rows" in warnings and len(warnings.splitlines()) == 1


def test_a_strong_unpenalised_column_is_no_separation(pardal):
    a, b = random_problem(200, 10)
    a[:, 0] = b + np.random.default_rng(1).standard_normal(200)
    a[np.argmax(b), 0] = 1e4
    model = Model(a, 1.0 * (b > 0), "logistic", True, p=free_first(1, 10))
    assert certify(pardal, model, "solve", "--lambda-ratio", 0.2)[1] == ""


@pytest.mark.parametrize(("loss", "ranks"), [("squared", 2), ("logistic", 1)])
def test_unpenalised_shares_that_add_up_to_1_in_float32(pardal, loss, ranks):
    a, b = random_problem(90, 40)
    a[:, :4] = np.random.default_rng(2).dirichlet(np.ones(4), 90)
    b = b if loss == "squared" else 1.0 * (b > 0)
    model = Model(a.astype(np.float32), b, loss, True, True, p=free_first(4, 40))
    certify(pardal, model, "solve", "--lambda-ratio", 0.2, ranks=ranks)


def test_dependent_unpenalised_columns_are_counted(pardal):
    a, b = random_problem()
    a[:, :3] = np.eye(3)[np.arange(30) % 3]
    model = Model(a, b, intercept=True, p=free_first(3, 80))
    result, warnings = certify(pardal, model, "solve", "--lambda-ratio", 0.2, ranks=2)
    assert "1 of the unpenalised columns" in warnings and result["w"][2] == 0


@pytest.mark.parametrize("ranks", [1, 3])
def test_penalised_columns_in_the_span_of_the_others_leave_no_lambda_max(pardal, ranks):
    a, b = random_problem(40, 5)
    a[:, 2:] = a[:, :2] @ [[1, 0.3, 0], [2, 0, -7]] + 1
    write_file("data.h5", A=a, b=b, p=free_first(2, 5))
    done = pardal(
        "path", "data.h5", "--intercept", "--penalty-weights", "p", "-o", "fit.h5", ranks=ranks
    )
    result = read_file("fit.h5")
    assert "lambda_max is 0" in done.stderr and list(result["support"]) == [0, 1]
    squares = np.linalg.lstsq(np.c_[a[:, :2], np.ones(40)], b)[1][0]
    assert result["objective"] == pytest.approx(squares / 2, rel=1e-12)
    pardal("verify", "data.h5", "fit.h5", "--penalty-weights", "p")


@pytest.mark.parametrize("options", [[], ["--intercept"]])
def test_a_constant_target_earns_a_warning(pardal, options):
    a, _ = random_problem()
    write_file("data.h5", A=a, b=np.r_[7, np.full(29, 2.5)], s=np.r_[0, np.ones(29)])
    call = ["solve", "data.h5", "--lambda", 1, "--quiet", *options]
    assert "constant: 2.5" in pardal(*call, "--sample-weights", "s", ranks=2).stderr
    assert pardal(*call).stderr == ""


@pytest.mark.parametrize(("ratio", "warns"), [(0.5, True), (1e-4, False)])
def test_cv_warns_when_it_chooses_the_last_lambda(pardal, ratio, warns):
    a, b = random_problem(60, 40)
    call = ["cv", write_file("data.h5", A=a, b=b), "--num-lambdas", 15]
    done = pardal(*call, "--lambda-min-ratio", ratio, "--quiet", "--json")
    report = json.loads(done.stdout)
    assert (report["lambda"] == pytest.approx(ratio * report["lambda_max"])) == warns
    assert ("last and smallest lambda" in done.stderr) == warns


@pytest.mark.parametrize(("ranks", "m", "needed"), [(1, 47_000, 2), (2, 70_000, 3)])
def test_scalapack_refuses_what_it_cannot_index(pardal, ranks, m, needed):
    a, b = random_problem(m, 3)
    call = ["solve", write_file("data.h5", A=a, b=b), "--lambda-ratio", 0.1]
    pardal.refuses(*call, "--newton", "scalapack", saying=f"use {needed} ranks", ranks=ranks)
    assert pardal.json(*call, ranks=ranks)["status"] == "converged"


@pytest.mark.parametrize("ranks", [1, 2, 3])
@pytest.mark.parametrize(
    ("shape", "settings"),
    [
        ((400, 20), {}),
        ((400, 20), {"loss": "logistic", "standardize": True}),
        ((60, 300), {"rho": 0.5, "nonnegative": True}),
    ],
)
def test_paths_by_the_active_set_solver(pardal, ranks, shape, settings):
    a, b = random_problem(*shape)
    a[:, 1::2] += 3 * a[:, ::2]
    model = Model(a, 1.0 * (b > 0) if "loss" in settings else b, intercept=True, **settings)
    result = pardal.fit("path", *model.save(), "--num-lambdas", 40, ranks=ranks)
    model.check(result)
    assert result["report"]["back_ends"]["gram"] > 0.8 * result["report"]["newton_steps"]


@pytest.mark.parametrize(("ranks", "loss"), [(1, "squared"), (2, "logistic"), (3, "squared")])
def test_a_group_path_needs_few_cg_iterations(pardal, ranks, loss):
    a, b = random_problem(100, 1200)
    b = b + 3 * np.random.default_rng(1).standard_normal(100)
    groups = np.r_[np.arange(1190) // 5, 1000 + np.arange(10)]
    model = Model(a, b if loss == "squared" else 1.0 * (b > 0), loss, True, groups=groups)
    options = ["--num-lambdas", 40, "--lambda-min-ratio", 0.1, "--newton", "cg"]
    result = pardal.fit("path", *model.save(), *options, ranks=ranks)
    model.check(result)
    assert result["report"]["cg_iterations"] < 8 * result["report"]["newton_steps"]


def test_a_path_that_loses_many_columns_at_once(pardal):
    a, b = random_problem(400, 700)
    a = np.cumsum(a, axis=1) / np.sqrt(1 + np.arange(700)) + 0.3 * a
    model = Model(a, b, intercept=True)
    result = pardal.fit("path", *model.save(), "--num-lambdas", 30, "--lambda-min-ratio", 1e-3)
    model.check(result)
    report = result["report"]
    assert report["nonzeros"] > 300 and report["back_ends"]["gram"] == report["newton_steps"]
