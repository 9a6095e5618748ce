"""--sigma: the least penalty whose residual is within the noise level."""

import re
import shutil

import h5py
import numpy as np
import pytest
from judge import Model
from running import ROOT, random_problem, read_file, write_file
from scipy import optimize


def check(model, fit, sigma, tol=1e-6):
    """The residual is within sigma, and the dual point bounds the penalty as it should."""
    w, theta, lam = fit["w"], fit["dual"], fit["lambda"]
    beside = model.beside(fit["intercept"], fit.get("covariates/coefficients"))
    loss = model.objective(w, beside, 0)
    penalty = model.objective(w, beside, 1) - loss
    assert fit["status"] == "converged" and fit["sigma"] == sigma and fit["gap"] <= tol
    assert fit["objective"] == pytest.approx(penalty, rel=1e-9)
    assert fit["l1_norm"] == pytest.approx(abs(w).sum(), rel=1e-12)
    size = np.sqrt(model.weights @ model.b**2)
    assert fit["residual_norm"] == pytest.approx(np.sqrt(2 * loss), abs=1e-12 * size)
    assert fit["residual_norm"] <= sigma + tol * size
    assert (model.lower_bound(theta, lam) - sigma**2 / 2) / lam >= (1 - tol) * penalty


def models():
    a, b = random_problem(40, 90)
    random = np.random.default_rng(1)
    weights = np.r_[0, np.inf, random.uniform(0.5, 2, 88)]
    return {
        "plain": Model(a, b),
        "weighted": Model(a, b, p=weights, s=random.uniform(0.5, 2, 40)),
        "groups": Model(a, b, groups=np.arange(90) % 30, tau=0.3),
        "nonnegative": Model(a, b, nonnegative=True),
        "net": Model(a, b + 5, intercept=True, standardize=True, rho=0.5, upper=0.7),
    }


@pytest.mark.parametrize(
    ("name", "ranks"),
    list(zip(models(), [1, 2, 3, 1, 1], strict=True)),
)
def test_it_is_the_fit_at_the_lambda_that_it_finds(pardal, name, ranks):
    model = models()[name]
    arguments = model.save()
    fit = pardal.fit("solve", *arguments, "--sigma", 3, ranks=ranks)
    check(model, fit, 3)
    assert fit["residual_norm"] == pytest.approx(3, rel=1e-4)
    verdict = pardal.json("verify", arguments[0], "result.h5")
    assert verdict["objective"] == pytest.approx(fit["objective"], rel=1e-9)
    same = pardal.fit("solve", *arguments, "--lambda", fit["lambda"], "--tol", 1e-10)
    np.testing.assert_allclose(fit["w"], same["w"], atol=1e-4)


@pytest.mark.parametrize(("nonzeros", "tol"), [(5, 1e-6), (5, 1e-9), (100, 1e-6)])
def test_basis_pursuit_is_the_linear_programme(pardal, nonzeros, tol):
    random = np.random.default_rng(0)
    a = random.standard_normal((40, 100))
    model = Model(a, a[:, :nonzeros] @ random.standard_normal(nonzeros))
    fit = pardal.fit("solve", *model.save(), "--sigma", 0, "--tol", tol)
    best = optimize.linprog(np.ones(200), A_eq=np.hstack([a, -a]), b_eq=model.b)
    assert fit["objective"] == pytest.approx(best.fun, rel=10 * tol)
    assert np.linalg.norm(a @ fit["w"] - model.b) <= tol * np.linalg.norm(model.b)
    assert model.b @ fit["dual"] / abs(fit["dual"] @ a).max() >= (1 - tol) * fit["objective"]
    pardal("verify", "problem.h5", "result.h5")


def test_complex_data(pardal):
    random = np.random.default_rng(0)
    a = random.standard_normal((30, 80, 2)) @ [1, 1j]
    b = a[:, :4] @ [1, 2j, 1 - 1j, -3] + random.standard_normal((30, 2)) @ [0.1, 0.1j]
    fit = pardal.fit("solve", write_file("complex.h5", A=a, b=b), "--sigma", 0.8, ranks=2)
    w, theta = fit["w"], fit["dual"]
    assert np.linalg.norm(a @ w - b) <= 0.8 + 1e-6 * np.linalg.norm(b)
    assert [fit["objective"], fit["l1_norm"]] == pytest.approx([abs(w).sum()] * 2, rel=1e-12)
    bound = (np.vdot(b, theta).real - 0.8 * np.linalg.norm(theta)) / abs(theta.conj() @ a).max()
    assert bound >= (1 - 1e-6) * fit["objective"]
    pardal("verify", "complex.h5", "result.h5")


@pytest.mark.parametrize("share", [0.99999, 1, 1.5])
def test_a_sigma_near_or_above_the_norm_of_b(pardal, share):
    model = models()["plain"]
    sigma = share * np.linalg.norm(model.b)
    fit = pardal.fit("solve", *model.save(), "--sigma", sigma)
    assert fit["nonzeros"] == (share < 1) and fit["residual_norm"] <= sigma * (1 + 1e-6)
    pardal("verify", "problem.h5", "result.h5")


@pytest.mark.parametrize(("nonnegative", "ranks"), [(False, 2), (True, 1)])
def test_a_sigma_out_of_reach_is_told_the_least_that_is_not(pardal, nonnegative, ranks):
    model = Model(*random_problem(50, 12), nonnegative=nonnegative)
    arguments = ["solve", *model.save(), "--sigma"]
    message = pardal.refuses(*arguments, 0.1, saying="no w reaches --sigma 0.1", ranks=ranks)
    least = float(re.search(r"is ([\d.]+);", message)[1])
    bounds = (0 if nonnegative else -np.inf, np.inf)
    assert least == pytest.approx(np.sqrt(2 * optimize.lsq_linear(model.a, model.b, bounds).cost))
    check(model, pardal.fit(*arguments, least), least)


def test_columns_that_explain_nothing_reach_nothing(pardal):
    write_file("problem.h5", A=np.eye(3)[:, :2], b=[0.0, 0, 2])
    done = pardal("solve", "problem.h5", "--sigma", 1, code=2)
    assert "the least residual norm that this model can have is 2;" in done.stderr


def test_each_of_many_targets_gets_its_own_lambda(pardal):
    a, b = random_problem(40, 90)
    write_file("many.h5", A=a, Y=np.c_[b, 3 * b[::-1]])
    fits = pardal.json("solve", "many.h5", "--targets", "Y", "--sigma", 2, "-o", "result.h5")
    assert [fit["residual_norm"] for fit in fits["targets"]] == pytest.approx([2, 2], rel=1e-4)
    pardal("verify", "many.h5", "result.h5")


@pytest.mark.parametrize(
    ("change", "reason"),
    [({"sigma": 2.9}, "above sigma"), ({"sigma": 3.1}, "gap"), ({"objective": 1.0}, "recorded")],
)
def test_verify_judges_the_problem_with_sigma(pardal, change, reason):
    pardal.fit("solve", *models()["plain"].save(), "--sigma", 3)
    with h5py.File("result.h5", "r+") as file:
        file.attrs.update(change)
    assert reason in pardal.json("verify", "problem.h5", "result.h5", code=3)["reason"]


def test_a_stopped_search_says_how_far_it_is_and_goes_on(pardal):
    model = models()["plain"]
    arguments = ["solve", *model.save(), "--sigma", 1]
    stopped = pardal.fit(*arguments, "--time-limit", 1e-9, code=75)
    assert stopped["status"] == "time_limit" and stopped["gap"] > 0.5
    assert "above sigma" in pardal.json("verify", "problem.h5", "result.h5", code=3)["reason"]
    shutil.copy("result.h5", "stopped.h5")
    check(model, pardal.fit(*arguments, "--resume", ranks=2), 1)
    check(model, pardal.fit(*arguments, "--resume"), 1)
    for other in (["--sigma", 2], ["--lambda", stopped["lambda"]]):
        done = pardal(*arguments[:-2], *other, "--resume", "-o", "stopped.h5", code=2)
        assert "sigma" in done.stderr


@pytest.mark.parametrize(
    ("options", "saying"),
    [
        (["--lambda", 1], "choose one"),
        (["--loss", "logistic"], "squared loss"),
        (["--l1-ratio", 0], "ridge"),
    ],
)
def test_what_does_not_go_with_it_is_refused(pardal, options, saying):
    write_file("problem.h5", **dict(zip("Ab", random_problem(), strict=True)))
    pardal.refuses("solve", "problem.h5", "--sigma", 1, *options, saying=saying)


def test_a_released_result_still_verifies_and_resumes(pardal):
    problem = ROOT / "tests" / "formats" / "problem-1.h5"
    earlier = read_file(shutil.copy(problem.with_name("result-3-sigma.h5"), "result.h5"))
    pardal("verify", problem, "result.h5")
    again = pardal.fit("solve", problem, "--sigma", earlier["sigma"], "--resume")
    assert again["format_version"] == earlier["format_version"] == 3
    assert again["objective"] == pytest.approx(earlier["objective"], rel=1e-5)


@pytest.mark.parametrize(("sigma", "ranks"), [(2, 3), (0, 1)])
def test_tasks_that_share_their_support(pardal, sigma, ranks):
    random = np.random.default_rng(0)
    a = random.standard_normal((30, 70))
    y = a[:, :4] @ random.standard_normal((4, 3)) + 0.1 * sigma * random.standard_normal((30, 3))
    write_file("many.h5", A=a, Y=y)
    fit = pardal.fit(
        "solve", "many.h5", "--targets", "Y", "--multi-task", "--sigma", sigma, ranks=ranks
    )
    w, theta = fit["w"], fit["dual"].reshape(y.shape)
    assert fit["residual_norm"] == pytest.approx(np.linalg.norm(a @ w - y))
    assert fit["residual_norm"] <= sigma + 1e-6 * np.linalg.norm(y)
    assert fit["objective"] == pytest.approx(np.linalg.norm(w, axis=1).sum())
    assert fit["l1_norm"] == pytest.approx(abs(w).sum())
    largest = np.linalg.norm(a.T @ theta, axis=1).max()
    bound = (np.vdot(y, theta) - sigma * np.linalg.norm(theta)) / largest
    assert bound >= (1 - 1e-6) * fit["objective"]
    pardal("verify", "many.h5", "result.h5")
