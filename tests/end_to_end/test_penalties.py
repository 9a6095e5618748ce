"""Ridge, no penalty at all, bounds, and the sparse-group lasso."""

import h5py
import numpy as np
import pytest
from judge import Model, path_of
from running import SOLVERS, random_problem
from scipy import optimize, special
from sklearn.linear_model import LogisticRegression, PoissonRegressor, Ridge

LOSSES = ["squared", "logistic", "poisson"]
N = 48
RANDOM = np.random.default_rng(5)
GROUPS = RANDOM.integers(0, 11, N)
LOWER = RANDOM.choice([0, -0.02, -0.1, -np.inf], N)
UPPER = RANDOM.choice([0, 0.03, 0.2, np.inf], N)
PENALTIES = {
    "ridge": {"rho": 0},
    "bounded ridge": {"rho": 0, "upper": 0.01, "nonnegative": True},
    "bounds": {"lower": -0.05, "upper": 0.1},
    "bounds by column": {"lower": LOWER, "upper": UPPER, "p": (np.arange(N) > 2) * 1.0},
    "bounded groups": {"groups": GROUPS, "lower": LOWER, "upper": UPPER, "tau": 0.2},
    "nonnegative groups": {"groups": GROUPS, "nonnegative": True, "rho": 0.8},
    "sparse groups": {"groups": GROUPS, "tau": 0.6},
}


def data(loss, m=40, n=N):
    a, b = random_problem(m, n)
    random = np.random.default_rng(1)
    if loss == "logistic":
        b = 1.0 * (random.random(m) < special.expit(b / 2))
    return a + 1, random.poisson(np.exp(b / 4)) * 1.0 if loss == "poisson" else b


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("name", PENALTIES)
def test_each_penalty_is_certified_and_verified_with_every_loss(pardal, name, loss):
    turn = list(PENALTIES).index(name) + LOSSES.index(loss)
    model = Model(*data(loss), loss, intercept=True, standardize=turn % 2 == 0, **PENALTIES[name])
    command = ["solve", "path", "cv"][turn % 3]
    options = ["--lambda-ratio", 0.01] if command == "solve" else ["--num-lambdas", 8]
    options += ["--storage", "disk"] * (turn % 4 == 1)
    for k, solver in enumerate(SOLVERS if model.groups is None else ["auto"]):
        ranks = 1 + (turn // 2 + k) % 3
        result = pardal.fit(command, *model.save(), *options, "--solver", solver, ranks=ranks)
        model.check(result)
        steps = result["report"]["solvers"]
        assert solver == "auto" or steps[solver] == sum(steps.values()) > 0
    assert pardal.json("verify", "problem.h5", "result.h5")["status"] == "verified"


@pytest.mark.parametrize("lam", [3, 0])
@pytest.mark.parametrize("loss", LOSSES)
def test_ridge_and_no_penalty_agree_with_scikit_learn(pardal, loss, lam):
    a, b = data(loss, 200, 12)
    model = Model(a, b, loss, intercept=True, rho=0)
    result = pardal.fit("solve", *model.save(), "--lambda", lam, "--tol", 1e-12, ranks=1 + lam % 2)
    model.check(result, 1e-12)
    newton = {"solver": "newton-cholesky", "tol": 1e-12}
    peer = {
        "squared": Ridge(lam),
        "logistic": LogisticRegression(C=1 / lam if lam else np.inf, **newton),
        "poisson": PoissonRegressor(alpha=lam / len(b), **newton),
    }[loss].fit(a, b)
    assert result["w"] == pytest.approx(peer.coef_.ravel(), abs=1e-5)
    assert pardal.json("verify", "problem.h5", "result.h5")["status"] == "verified"


def test_a_ridge_path_starts_where_a_small_share_of_l1_would(pardal):
    first = [
        pardal.json("path", *Model(*data("squared"), rho=rho).save(), "--num-lambdas", 2)["path"][
            "lambda"
        ][0]
        for rho in (0, 0.001)
    ]
    assert first[0] == pytest.approx(first[1], 1e-12)


@pytest.mark.parametrize("ranks", [1, 3])
def test_bounds_without_a_penalty_are_bounded_least_squares(pardal, ranks):
    a, b = data("squared", 90)
    upper = UPPER + 0.01
    result = pardal.fit(
        "solve", *Model(a, b, lower=LOWER, upper=upper).save(), "--lambda", 0, ranks=ranks
    )
    assert result["w"] == pytest.approx(
        optimize.lsq_linear(a, b, (LOWER, upper), "bvls").x, abs=1e-6
    )
    assert pardal.json("verify", "problem.h5", "result.h5")["status"] == "verified"


def test_sparse_groups_agree_with_skglm(pardal):
    skglm = pytest.importorskip("skglm")
    a, b = data("squared")
    model = Model(a, b, groups=np.arange(N) // 4, tau=0.6)
    result = pardal.fit("solve", *model.save(), "--lambda", 12, "--tol", 1e-12, ranks=2)
    blocks = np.arange(0, N + 1, 4, dtype=np.int32), np.arange(N, dtype=np.int32)
    penalty = skglm.penalties.WeightedL1GroupL2(
        12 / len(b), np.full(N // 4, 0.8), np.full(N, 0.6), *blocks
    )
    step = len(b) / np.linalg.norm(a, 2) ** 2
    # Its prox alone, since compiling its solver takes half a minute.
    w = result["w"] - step * a.T @ (a @ result["w"] - b) / len(b)
    for g in range(N // 4):
        w[4 * g : 4 * g + 4] = penalty.prox_1group(w[4 * g : 4 * g + 4], step, g)
    assert w == pytest.approx(result["w"], abs=1e-8)
    used = np.count_nonzero(result["w"].reshape(-1, 4), axis=1)
    assert (used == 0).any() and ((used > 0) & (used < 4)).any()


@pytest.mark.parametrize("command", ["path", "cv"])
def test_a_grid_may_end_at_zero(pardal, command):
    a, b = data("squared", 90, 20)
    model = Model(a, b, intercept=True)
    result = pardal.fit(command, *model.save(), "--lambdas", "0,5,1", ranks=2)
    model.check(result)
    least_squares = np.linalg.lstsq(np.c_[a, np.ones(90)], b)[0][:-1]
    assert result["path/lambda"][-1] == 0 and path_of(result)[-1] == pytest.approx(least_squares)
    assert pardal.json("predict", "result.h5", "problem.h5", "--lambda", 0)["lambda"] == 0

    model = Model(*data("squared"))
    done = pardal(command, *model.save(), "--lambdas", "0,5,1", "-o", "result.h5", ranks=3)
    assert done.stderr.count("lambda = 0 is left out") == 1
    assert pardal.json("verify", "problem.h5", "result.h5")["solutions"] == 3


def test_zero_is_refused_with_the_reason(pardal):
    a, _ = data("squared", 60, 5)
    for model, reason in [
        (Model(*data("squared")), "40 rows cannot determine"),
        (Model(a, a.sum(axis=1)), "fit the target exactly"),
        (Model(a, np.sign(a[:, 0] - 1), "logistic", intercept=True), "separate"),
    ]:
        pardal.refuses(
            "solve", *model.save(), "--lambda", 0, saying=["cannot be certified", reason], ranks=2
        )


def test_options_that_make_no_model_are_refused(pardal):
    a, b = data("squared")
    for model, more, saying in [
        (Model(a, b, lower=0.1), [], "lower <= 0 <= upper"),
        (Model(a, b, lower=-1, upper=-2), [], "lower <= 0 <= upper"),
        (Model(a, b, upper=1 - np.arange(N) / 40), [], "upper bound of column 41"),
        (Model(a, b, offset=b), ["--lower", "offset"], "48"),
        (Model(a, b, tau=0.5), [], "add --groups"),
        (Model(a, b, groups=GROUPS), ["--solver", "active-set"], "--groups"),
        (Model(a, b), ["--solver", "active-set", "--newton", "cg"], "--newton"),
        (Model(a, b), ["--solver", "active-set", "--method", "dal-paper"], "--method dal"),
    ]:
        pardal.refuses("solve", *model.save(), "--lambda", 1, *more, saying=saying)


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("bounds", "upper", 0.05),
        ("bounds", "upper", 0.2),
        ("sparse groups", "group_l1_ratio", 0.5),
        ("ridge", "l1_ratio", 0.1),
    ],
)
def test_verify_and_resume_know_the_penalty(pardal, name, key, value):
    call = ["solve", *Model(*data("squared"), **PENALTIES[name]).save(), "--lambda", 2]
    pardal.fit(*call)
    with h5py.File("result.h5", "r+") as file:
        file.attrs[key] = value
    assert pardal.json("verify", "problem.h5", "result.h5", code=3)["status"] == "failed"
    assert key in pardal(*call, "-o", "result.h5", "--resume", code=2).stderr
