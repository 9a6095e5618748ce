"""Intercept, scaling, weights, elastic net, logistic loss and groups."""

import itertools

import h5py
import numpy as np
import pytest
from judge import Model, path_of
from running import BACK_ENDS, GOLUB, random_problem, read_file, write_file
from sklearn.linear_model import ElasticNet, LogisticRegression

SWITCHES = list(itertools.product([False, True], repeat=6))


def model_with(switches, loss, grouped, seed):
    intercept, standardize, nonnegative, ridge, row_weights, penalty_weights = switches
    random = np.random.default_rng(seed)
    a, b = random_problem(36, 70, seed)
    groups = random.integers(-9, 9, 70) * 1000 if grouped else None
    p = random.uniform(0.5, 2, len(np.unique(groups)) if grouped else 70)
    p[random.choice(len(p), 4, replace=False)] = [0, 1 if grouped else 0, np.inf, np.inf]
    if loss == "logistic":
        b = (b + 3 * random.standard_normal(36) > 0) * 3.0 + 2
    return Model(
        a * random.uniform(0.2, 5, 70) + random.standard_normal(70),
        b + 3,
        loss,
        intercept,
        standardize,
        nonnegative,
        0.4 if ridge else 1,
        random.uniform(0.2, 3, 36) * (np.arange(36) % 12 > 0) if row_weights else None,
        p if penalty_weights else None,
        groups,
    )


@pytest.mark.parametrize("number", range(len(SWITCHES)))
def test_every_combination_is_certified_from_lambda_max_down(pardal, number):
    # Each loss meets every combination of all switches but any one.
    loss = ["squared", "logistic"][number.bit_count() % 2]
    grouped = number % 5 == 0
    model = model_with(SWITCHES[number], loss, grouped, number)
    call = ["path", *model.save(), "--num-lambdas", 4, "--lambda-min-ratio", 0.02, "--tol", 1e-8]
    # The second term keeps a back end from going with the same switches.
    other = ["--solver", "active-set" if number % 3 and not grouped else "auto"]
    for k, solver in enumerate([["--newton", BACK_ENDS[(number + number // 4) % 4]], other]):
        ranks = 2 + number % 2 if (number // 2) % 8 == k else 1
        result = pardal.fit(*call, *solver, "--screening", ["on", "off"][k % 2], ranks=ranks)
        model.check(result, 1e-8)
    w = path_of(result)
    penalised = model.penalty[model.block] > 0
    null_residual = model.residual(model.predictions(w[0], result["path/intercept"][0]))
    assert not w[0, penalised].any() and w[1, penalised].any()
    assert model.ratios(null_residual).max() == pytest.approx(result["lambda_max"], 1e-6)
    assert pardal.json("verify", "problem.h5", "result.h5")["gap"] <= 1e-8


@pytest.mark.parametrize("nonnegative", [False, True])
def test_the_elastic_net_matches_scikit_learn(pardal, nonnegative):
    a, b = random_problem()
    s = np.random.default_rng(1).uniform(0.1, 3, len(b))
    model = Model(a + 2, b, intercept=True, nonnegative=nonnegative, rho=0.3, s=s)
    result = pardal.fit("solve", *model.save(), "--lambda", 6, "--tol", 1e-12, ranks=2)
    theirs = ElasticNet(6 / s.sum(), l1_ratio=0.3, positive=nonnegative, tol=1e-14, max_iter=10**6)
    theirs.fit(a + 2, b, sample_weight=s)
    np.testing.assert_allclose(result["w"], theirs.coef_, atol=1e-6)
    assert result["intercept"] == pytest.approx(theirs.intercept_, abs=1e-6)


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_a_large_mean_costs_no_accuracy(pardal, loss, standardize):
    a, b = random_problem()
    a = (a + 1e6) - 1e6
    b = np.sign(b) if loss == "logistic" else b
    results = [
        pardal.fit("solve", *model.save(), "--lambda", 1, "--tol", 1e-11, "--screening", "on")
        for model in (Model(a + mean, b, loss, True, standardize) for mean in (0, 1e6))
    ]
    np.testing.assert_allclose(results[1]["w"], results[0]["w"], atol=1e-9)
    assert pardal.json("verify", "problem.h5", "result.h5")["status"] == "verified"


@pytest.mark.parametrize("intercept", [False, True])
def test_a_constant_column_stays_zero_when_standardised(pardal, intercept):
    a, b = random_problem()
    s = np.random.default_rng(1).uniform(0.1, 3, len(b))
    a[:, 3], a[:, 4] = 0.1, 1e6 / 3
    s[0], a[0, 4] = 0, 7  # constant on the rows that count
    model = Model(a, b + 5, intercept=intercept, standardize=True, s=s)
    result = pardal.fit("solve", *model.save(), "--lambda-ratio", 0.01, ranks=2)
    model.check(result)
    assert not result["w"][3:5].any()


@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_whole_sample_weights_repeat_and_drop_rows(pardal, loss):
    a, b = random_problem()
    b = np.sign(b) if loss == "logistic" else b
    counts = np.arange(len(b)) % 4
    b[0], a[0] = 1e9, 1e9  # a dropped row may hold anything
    options = ["--num-lambdas", 8, "--tol", 1e-12]
    weighted = pardal.fit("path", *Model(a, b, loss, True, True, s=1.0 * counts).save(), *options)
    repeated = Model(np.repeat(a, counts, axis=0), np.repeat(b, counts), loss, True, True)
    plain = pardal.fit("path", *repeated.save(), *options)
    np.testing.assert_allclose(weighted["path/lambda"], plain["path/lambda"], rtol=1e-12)
    np.testing.assert_allclose(path_of(weighted), path_of(plain), atol=1e-7)


def test_weights_of_zero_and_inf_free_and_exclude_columns(pardal):
    a, b = random_problem()
    p = np.r_[np.inf, 0, 0, np.ones(77)]
    a[:, 2] = a[:, 1]
    result = pardal.fit("solve", *Model(a, b, p=p).save(), "--lambda", 1e9, ranks=3)
    assert set(result["support"]) <= {1, 2}
    assert result["w"].sum() == pytest.approx(a[:, 1] @ b / (a[:, 1] @ a[:, 1]), 1e-6)
    assert pardal.fit("solve", *Model(a, b, p=p).save(), "--lambda", 0.1)["w"][0] == 0


def test_unpenalised_columns_that_fit_exactly(pardal):
    a, b = random_problem(8, 20)
    result = pardal.fit("path", *Model(a, b, p=np.r_[np.zeros(8), np.ones(12)]).save())
    assert result["lambda_max"] == 0 and result["status"] == "converged"
    np.testing.assert_allclose(a @ result["w"], b, atol=1e-10)
    pardal("verify", "problem.h5", "result.h5")


@pytest.mark.parametrize("noise", [0, 1e-4, 1])
def test_non_zeros_of_a_warm_start_leave(pardal, noise):
    model = Model(*random_problem(), intercept=True, p=np.r_[np.ones(79), np.inf])
    call = ["solve", *model.save(), "--tol", 1e-9]
    cold = pardal.fit(*call, "--lambda-ratio", 0.2)
    dense = pardal.fit(*call, "--lambda-ratio", 0.05)["w"] + noise * np.cos(np.arange(80))
    write_file("start.h5", w=dense)
    warm = pardal.fit(*call, "--lambda-ratio", 0.2, "--warm-start", "start.h5", ranks=3)
    model.check(warm, 1e-9)
    assert np.array_equal(warm["support"], cold["support"])


@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_a_warm_start_at_the_optimum_takes_no_step(pardal, loss):
    a, b = random_problem()
    call = ["solve", *Model(a + 3, np.sign(b), loss, True).save(), "--lambda", 1]
    pardal.fit(*call, "--tol", 1e-11, output="first.h5")
    assert pardal.fit(*call, "--warm-start", "first.h5", ranks=2)["newton_steps"] == 0


@pytest.mark.parametrize(
    ("option", "values", "words"),
    [
        ("--sample-weights", np.r_[np.ones(29), -1], "weight 29 is -1"),
        ("--sample-weights", np.r_[np.nan, np.ones(29)], "weight 0 is nan"),
        ("--sample-weights", np.zeros(30), "all sample weights are 0"),
        ("--sample-weights", np.ones(31), "31 entries, but there are 30 rows"),
        ("--penalty-weights", np.r_[np.ones(79), np.nan], "column 79 is nan"),
        ("--penalty-weights", -np.ones(80), "column 0 is -1"),
        ("--penalty-weights", np.ones(30), "30 entries, but there are 80 columns"),
        ("--penalty-weights", np.zeros(80), "more than the 30 rows"),
        ("--groups", np.arange(80) / 2, "whole number"),
    ],
)
def test_bad_weights_and_groups_are_refused(pardal, option, values, words):
    call = ["solve", *Model(*random_problem()).save(), "--lambda", 1]
    write_file("other.h5", v=values)
    pardal.refuses(*call, option, "other.h5:/v", saying=words, ranks=2)


def golub_classes():
    data = read_file(GOLUB)
    return data["A"].T, np.sign(data["b"])


def test_logistic_golub_matches_scikit_learn(pardal):
    model = Model(*golub_classes(), "logistic")
    result = pardal.fit(
        "solve", GOLUB, "--loss", "logistic", "--lambda", 1, "--tol", 1e-10, ranks=3
    )
    model.check(result, 1e-10)
    theirs = LogisticRegression(
        l1_ratio=1, solver="liblinear", tol=1e-9, fit_intercept=False, max_iter=10**4
    )
    w = theirs.fit(model.a, model.b).coef_[0]
    assert result["objective"] == pytest.approx(model.objective(w, 0, 1), 1e-7)


def test_logistic_and_groups_match_skglm(pardal, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")  # compiling takes longer than these problems
    skglm = pytest.importorskip("skglm")
    random = np.random.default_rng(0)
    for a, b in (golub_classes(), random_problem()):
        m, n = a.shape
        groups = np.unique(random.integers(0, n // 4, n), return_inverse=True)[1]
        members = [list(np.flatnonzero(groups == g)) for g in range(groups.max() + 1)]
        p, settings = random.uniform(1, 3, len(members)), {"tol": 1e-11, "fit_intercept": True}
        pairs = [
            (
                Model(a, b, intercept=True, p=p, groups=groups),
                skglm.GroupLasso(members, 1 / m, p, **settings),
            ),
            (
                Model(a, np.sign(b), "logistic", True),
                skglm.SparseLogisticRegression(1 / m, **settings),
            ),
        ]
        for model, theirs in pairs:
            result = pardal.fit("solve", *model.save(), "--lambda", 1, "--tol", 1e-10, ranks=2)
            theirs.fit(np.asfortranarray(a), model.b)
            optimum = model.objective(
                theirs.coef_.ravel(), float(np.ravel(theirs.intercept_)[0]), 1
            )
            assert result["objective"] == pytest.approx(optimum, 1e-8)


@pytest.mark.parametrize("labels", [(0, 1), (False, True), (-1.0, 1.0), (3, 7)])
def test_any_two_labels_give_the_same_fit(pardal, labels):
    a, b = random_problem()
    model = Model(a, np.sign(b), "logistic", True)
    write_file("labels.h5", A=a, b=np.array(labels)[(b > 0).astype(int)])
    model.check(
        pardal.fit("solve", "labels.h5", "--loss", "logistic", "--intercept", "--lambda", 1)
    )


@pytest.mark.parametrize(("classes", "words"), [(1, "the one label"), (3, "three or more")])
def test_other_than_two_classes_are_refused(pardal, classes, words):
    model = Model(random_problem()[0], np.arange(30) % classes, "logistic")
    pardal.refuses("solve", *model.save(), "--lambda", 1, saying=words, ranks=2)


@pytest.mark.parametrize("newton", ["auto", *BACK_ENDS])
@pytest.mark.parametrize("kind", ["separable", "unbalanced", "huge entries"])
def test_hard_logistic_problems_converge(pardal, kind, newton):
    a, b = random_problem(120, 40)
    labels = b == b.max() if kind == "unbalanced" else a[:, 0] > 0
    model = Model(a * (1e6 if kind == "huge entries" else 1), 1.0 * labels, "logistic", True)
    model.check(pardal.fit("solve", *model.save(), "--lambda-ratio", 1e-6, "--newton", newton))


def test_groups_of_one_are_the_lasso(pardal):
    a, b = random_problem()
    options = ["--lambda", 2, "--tol", 1e-12]
    lasso = pardal.fit("solve", *Model(a, b).save(), *options)
    singles = Model(a, b, groups=np.random.default_rng(0).permutation(80))
    np.testing.assert_allclose(
        pardal.fit("solve", *singles.save(), *options, ranks=3)["w"], lasso["w"], atol=1e-9
    )


@pytest.mark.parametrize("ranks", [1, 2, 5])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_groups_of_any_shape_on_any_ranks(pardal, dtype, ranks):
    a, b = random_problem(30, 400)
    groups = np.r_[np.full(300, 2**62), np.arange(100) % 7 - 2**62]
    model = Model(a.astype(dtype), b, groups=np.random.default_rng(0).permutation(groups))
    model.check(
        pardal.fit("cv", *model.save(), "--num-lambdas", 4, "--screening", "on", ranks=ranks)
    )


@pytest.mark.parametrize("change", ["w", "objective", "intercept", "lambda", "excluded", "path"])
def test_verify_notices_a_changed_result(pardal, change):
    model = Model(*random_problem(), intercept=True, p=np.r_[np.inf, np.ones(79)])
    result = pardal.fit("path", *model.save(), "--num-lambdas", 3)
    with h5py.File("result.h5", "r+") as file:
        if change in ("w", "excluded"):
            file["w"][result["support"][0] * (change == "w")] += 0.05 if change == "w" else 1e-12
        elif change == "path":
            file["path/w/data"][0] *= 2
        else:
            file.attrs[change] = 0.9 * result[change] - 0.1 * (change == "intercept")
    assert pardal.json("verify", "problem.h5", "result.h5", ranks=2, code=3)["status"] == "failed"
