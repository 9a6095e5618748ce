"""The plain lasso: every method and back end, and data that is hard for them."""

import json
import os

import numpy as np
import pytest
from judge import Model
from running import BACK_ENDS, GOLUB, MPIEXEC, ROOT, SOLVERS, random_problem, read_file, run
from sklearn.linear_model import lasso_path


def scikit_learn_optimum(model, lam):
    alphas = [lam / len(model.b)]
    w = lasso_path(model.a, model.b, alphas=alphas, tol=1e-12, max_iter=10**6)[1][:, 0]
    return model.objective(w, 0, lam)


@pytest.mark.parametrize("newton", [*BACK_ENDS, "auto"])
@pytest.mark.parametrize(
    ("method", "ranks"), [("dal", 1), ("dal", 2), ("dal", 5), ("dal-paper", 1), ("dal-paper", 3)]
)
def test_back_ends_reach_scikit_learns_optimum(pardal, method, newton, ranks):
    model = Model(*random_problem(40, 300))
    options = ["--lambda-ratio", 0.03, "--method", method, "--newton", newton, "--tol", 1e-9]
    result = pardal.fit("solve", *model.save(), *options, ranks=ranks)
    model.check(result, 1e-9)
    assert result["objective"] == pytest.approx(scikit_learn_optimum(model, result["lambda"]), 2e-9)
    assert result["lambda_max"] == pytest.approx(np.abs(model.b @ model.a).max(), 1e-12)
    report = result["report"]
    assert newton == "auto" or report["back_ends"][newton] == report["newton_steps"] > 0


# Each solver by name, the choice between them, and the published method.
WAYS = [("--solver", name) for name in [*SOLVERS, "auto"]] + [("--method", "dal-paper")]


@pytest.mark.parametrize("ranks", [1, 2, 5])
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_named_solver_runs_alone(pardal, solver, ranks):
    model = Model(*random_problem(40, 300))
    options = ["--num-lambdas", 7, "--lambda-min-ratio", 0.03, "--solver", solver, "--tol", 1e-9]
    result = pardal.fit("path", *model.save(), *options, ranks=ranks)
    model.check(result, 1e-9)
    assert result["objective"] == pytest.approx(scikit_learn_optimum(model, result["lambda"]), 2e-9)
    steps = result["report"]["solvers"]
    assert steps[solver] == sum(steps.values()) == result["newton_steps"] > 0


def hard_problems():
    a, b = random_problem(40, 150, seed=1)
    random = np.random.default_rng(2)
    walk = np.cumsum(a, axis=1)
    return {
        "tiny lambda": (a, b, 1e-7),
        "A large": (1e12 * a, b, 0.05),
        "A small": (1e-12 * a, b, 0.05),
        "b large": (a, 1e12 * b, 0.05),
        "b small": (a, 1e-12 * b, 0.05),
        "zero and duplicate columns": (np.c_[a, 0 * a[:, :9], a, -a[:, :30]], b, 0.01),
        "low rank": (a[:, :4] @ random.standard_normal((4, 150)), b, 1e-4),
        "norms ten orders apart": (a * np.logspace(-5, 5, 150), b, 1e-5),
        "one direction dwarfs the rest": (a + 1e4, b + 100, 1e-6),
        "neighbours nearly equal": (walk + 100 * a[:, :1], b, 1e-4),
        "one row": (a[:1], b[:1], 0.1),
        "one column": (a[:, :1], b, 0.1),
        "more rows than columns": (a[:, :7], b, 1e-3),
        "float32": (a.astype(np.float32), b, 0.01),
    }


@pytest.mark.parametrize("name", hard_problems())
@pytest.mark.parametrize(("way", "ranks"), list(zip(WAYS, [1, 3, 1, 1], strict=True)))
def test_hard_problems_converge(pardal, name, way, ranks):
    a, b, ratio = hard_problems()[name]
    model = Model(a, b)
    options = ["--lambda-ratio", ratio, *way, "--screening", "on"]
    result = pardal.fit("solve", *model.save(), *options, ranks=ranks)
    model.check(result)
    # On several ranks, a set of all columns by rows certifies itself.
    assert (
        "dal-paper" in way or result["screening_passes"] > 0 or ("active-set" in way and ranks > 1)
    )


def test_scaling_the_data_by_powers_of_two_changes_no_step(pardal):
    a, b = random_problem()
    plain = pardal.fit("solve", *Model(a, b).save(), "--lambda-ratio", 0.02)
    scaled = pardal.fit("solve", *Model(a * 2.0**40, b * 2.0**-30).save(), "--lambda-ratio", 0.02)
    assert scaled["newton_steps"] == plain["newton_steps"]
    np.testing.assert_allclose(scaled["w"] * 2.0**70, plain["w"], rtol=1e-9)


@pytest.mark.parametrize("method", ["dal", "dal-paper", "sparsa", "l1ls"])
@pytest.mark.parametrize(
    ("scale", "option"), [(0, "--lambda"), (0, "--lambda-ratio"), (1, "--lambda-ratio")]
)
def test_w_is_zero_at_once_when_it_should_be(pardal, method, scale, option):
    a, b = random_problem()
    result = pardal.fit("solve", *Model(a, scale * b).save(), option, 1, "--method", method)
    assert result["status"] == "converged" and result["gap"] < 1e-14 and not result["w"].any()
    assert (result["outer_iterations"], result["passes"]) == (0, 1)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_golub_reaches_its_known_optimum(pardal, ranks):
    data = read_file(GOLUB)
    result = pardal.fit("solve", GOLUB, "--tol", 1e-10, ranks=ranks)
    Model(data["A"].T, data["b"]).check(result, 1e-10)
    assert result["objective"] == pytest.approx(0.161183832021, 1e-10)


def test_the_generated_input_solves(pardal):
    data = read_file(ROOT / "inputs" / "well.h5")
    Model(data["A"].T, data["b"]).check(pardal.fit("solve", ROOT / "inputs" / "well.h5"))


def test_ranks_with_no_rows(pardal):
    model = Model(*random_problem(9, 3), intercept=True)
    model.check(pardal.fit("cv", *model.save(), "--folds", 3, "--solver", "active-set", ranks=5))


@pytest.mark.parametrize("newton", BACK_ENDS)
def test_ranks_with_no_columns(pardal, newton):
    model = Model(*random_problem(6, 2))
    result = pardal.fit("solve", *model.save(), "--lambda", 0.1, "--newton", newton, ranks=5)
    model.check(result)
    assert result["report"]["back_ends"][newton] > 0


def straining_problem():
    """Outliers that blunt the byte copy, and many columns within its error of the threshold."""
    a, b = random_problem(96, 3000, seed=3)
    a[0, 100:400] *= 1e4
    b[0] = 0
    a[:, 1000:1600] = a[:, :1] * (1 + 1e-7 * np.random.default_rng(4).standard_normal(600))
    return a, b


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("extra", [{}, {"intercept": True, "standardize": True, "rho": 0.6}])
def test_fast_paths_agree_with_the_reference_path(pardal, dtype, extra):
    a, b = straining_problem()
    model = Model(a.astype(dtype), b, **extra)
    call = ["solve", *model.save(), "--lambda", 8, "--tol", 1e-9]
    portable = os.environ | {"PARDAL_KERNELS": "portable"}
    reference = pardal.fit(*call, "--screening", "off", "--newton", "cholesky", env=portable)
    assert reference["kernels"] == "portable" and reference["screening_passes"] == 0
    for settings in ({"env": portable}, {"ranks": 2}):
        fast = pardal.fit(*call, "--screening", "on", "--threads", 2, **settings)
        model.check(fast, 1e-9)
        assert fast["screening_passes"] > 0 and fast["fingerprint"] == reference["fingerprint"]
        assert fast["objective"] == pytest.approx(reference["objective"], 2e-9)


@pytest.mark.parametrize("grouped", [False, True])
def test_a_working_set_on_one_rank_is_lent_to_the_others(pardal, grouped):
    a, b = random_problem(700, 1800)
    a[:, 600:] *= 0.01
    model = Model(a, b, intercept=True, groups=np.arange(1800) // 3 if grouped else None)
    result = pardal.fit(
        "solve", *model.save(), "--lambda-ratio", 0.004, "--solver", "dual-newton", ranks=3
    )
    model.check(result)
    assert result["support"].max() < 600 and result["columns_lent"] > 0


@pytest.mark.parametrize("name", [*BACK_ENDS, *SOLVERS, "auto"])
def test_a_rank_that_rounds_differently_agrees_with_the_rest(pardal, name):
    option, counts = ("--newton", "back_ends") if name in BACK_ENDS else ("--solver", "solvers")
    a, b = random_problem(60, 500)
    model = Model(a, np.sign(b), loss="logistic", intercept=True)
    call = [pardal.program, "path", *model.save(), "--num-lambdas", 15, option, name]
    call += ["--tol", 1e-9, "--screening", "on", "-o", "result.h5", "--json"]
    other = ["PARDAL_KERNELS=portable", "OPENBLAS_CORETYPE=Prescott"]
    other += ["GLIBC_TUNABLES=glibc.cpu.hwcaps=-FMA,-AVX2,-FMA4"]
    done = run([MPIEXEC, "-n", 2, *call, ":", "-n", 1, "env", *other, *call])
    model.check(read_file("result.h5"), 1e-9)
    report = json.loads(done.stdout)
    assert report["ranks"] == 3 and report["screening_passes"] > 0
    assert name == "auto" or report[counts][name] > 0


@pytest.mark.parametrize("method", ["dal", "dal-paper", "sparsa", "l1ls"])
def test_a_run_cut_short_keeps_a_true_gap_and_says_why(pardal, method):
    model = Model(*random_problem())
    call = ["solve", *model.save(), "--lambda-ratio", 0.01, "--method", method]
    result = pardal.fit(*call, "--max-iterations", 2, ranks=2, code=3)
    model.check(result, 1)
    assert result["status"] == "iteration_limit" and result["gap"] > 1e-6
    assert len(result["history/gap"]) == result["outer_iterations"] == 2
    assert pardal.json("verify", "problem.h5", "result.h5", code=3)["status"] == "failed"


@pytest.mark.parametrize("way", WAYS)
def test_a_tolerance_below_rounding_stalls_truthfully(pardal, way):
    a, b = random_problem()
    model = Model(a + 1e4, b)
    options = ["--lambda", 1e-3, "--tol", 1e-17, *way]
    result = pardal.fit("solve", *model.save(), *options, code=3)
    assert result["status"] == "stalled" and 1e-17 < result["gap"] < 1e-2
    assert result["newton_steps"] < 2000


def test_the_papers_method_takes_unpenalised_columns(pardal):
    a, b = random_problem(60, 80)
    model = Model(a[:, 3:], b, p=(np.arange(77) > 1) * 1.0, covariates=30 * a[:, :3])
    options = ["--lambda-ratio", 0.3, "--method", "dal-paper", "--newton", "woodbury"]
    model.check(pardal.fit("solve", *model.save(), *options))


def test_the_papers_schedule_starts_at_eta_and_doubles(pardal):
    options = ["--lambda-ratio", 0.1, "--method", "dal-paper", "--eta", 0.01]
    eta = pardal.fit("solve", *Model(*random_problem()).save(), *options)["history/eta"]
    assert len(eta) > 3 and np.array_equal(eta, 0.01 * 2.0 ** np.arange(len(eta)))


@pytest.mark.parametrize("ranks", [1, 2, 3])
@pytest.mark.parametrize("method", ["sparsa", "l1ls"])
def test_the_rivals_reach_scikit_learns_optimum(pardal, method, ranks):
    model = Model(*random_problem(40, 200))
    result = pardal.fit("solve", *model.save(), "--lambda", 3, "--method", method, ranks=ranks)
    model.check(result)
    assert result["objective"] == pytest.approx(scikit_learn_optimum(model, 3), 1e-6)
    assert result["nonzeros"] <= 40 and result["passes"] > result["outer_iterations"]


@pytest.mark.parametrize("method", ["sparsa", "l1ls"])
def test_the_rivals_refuse_other_models_by_name(pardal, method):
    for option in (["--intercept"], ["--l1-ratio", 0.5], ["--groups", "g"], ["--loss", "logistic"]):
        pardal.refuses("solve", GOLUB, "--method", method, *option, saying=[method, option[0]])
