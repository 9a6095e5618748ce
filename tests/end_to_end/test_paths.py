"""path, cv and predict."""

import json
from dataclasses import replace

import numpy as np
import pytest
from judge import Model, path_of
from running import random_problem, read_file, write_file
from scipy import special
from sklearn.linear_model import ElasticNetCV, lasso_path


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_the_default_path_matches_scikit_learn_with_shared_passes(pardal, ranks):
    model = Model(*random_problem(40, 600))
    result = pardal.fit("path", *model.save(), "--tol", 1e-10, ranks=ranks)
    model.check(result, 1e-10)
    alphas, w, _ = lasso_path(model.a, model.b, eps=0.01, tol=1e-13, max_iter=10**6)
    np.testing.assert_allclose(result["path/lambda"], 40 * alphas, rtol=1e-12)
    np.testing.assert_allclose(path_of(result), w.T, atol=1e-5)
    assert result["passes"] + result["screening_passes"] < 50


@pytest.mark.parametrize("method", ["dal", "dal-paper", "sparsa", "l1ls"])
def test_a_list_of_lambdas_may_be_in_any_order(pardal, method):
    model = Model(*random_problem())
    result = pardal.fit("path", *model.save(), "--lambdas", "2,1e4,0.5,9,2", "--method", method)
    model.check(result)
    assert list(result["path/lambda"]) == [1e4, 9, 2, 2, 0.5]


@pytest.mark.parametrize(("folds", "ranks"), [(4, 1), (3, 2), (23, 3)])
def test_cv_matches_scikit_learn(pardal, folds, ranks):
    model = Model(*random_problem(46, 60), intercept=True, rho=0.7)
    options = ["--folds", folds, "--num-lambdas", 10, "--tol", 1e-11]
    result = pardal.fit("cv", *model.save(), *options, ranks=ranks)
    model.check(result, 1e-11)
    ids = result["cv/fold_ids"]
    splits = [(np.flatnonzero(ids != k), np.flatnonzero(ids == k)) for k in range(folds)]
    theirs = ElasticNetCV(
        l1_ratio=0.7, alphas=result["path/lambda"] / 46, cv=splits, tol=1e-13, max_iter=10**6
    )
    errors, sizes = theirs.fit(model.a, model.b).mse_path_, np.bincount(ids)
    mean = np.average(errors, axis=1, weights=sizes)
    variance = np.average((errors - mean[:, None]) ** 2, axis=1, weights=sizes) / (folds - 1)
    np.testing.assert_allclose(result["cv/mean"], mean, rtol=1e-5)
    np.testing.assert_allclose(result["cv/standard_error"], np.sqrt(variance), rtol=1e-4)
    assert np.ptp(sizes) <= 1 and result["lambda"] == result["path/lambda"][mean.argmin()]
    assert np.array_equal(result["w"], path_of(result)[mean.argmin()])


@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_a_fold_is_a_fit_on_its_training_rows_alone(pardal, loss):
    a, b = random_problem()
    ids, s = np.arange(30) % 3 * 10 - 5, np.random.default_rng(0).uniform(0.5, 2, 30)
    a[ids != -5, 0] = 0  # a column that is zero in one training set
    b = np.sign(b) if loss == "logistic" else np.where(ids == 5, b, 2.0)  # and a constant b
    model = Model(a + 1, b, loss, True, True, s=s)
    write_file("folds.h5", ids=ids)
    options = ["--fold-ids", "folds.h5:/ids", "--lambdas", "3,1", "--tol", 1e-12, "--rule", "1se"]
    result = pardal.fit("cv", *model.save(), *options, ranks=2)
    total = np.zeros(2)
    for held in (ids == label for label in np.unique(ids)):
        training = replace(model, a=model.a[~held], b=b[~held], s=s[~held])
        share = s[~held].sum() / s.sum()
        fit = pardal.fit(
            "path", *training.save(), "--lambdas", f"{3 * share},{share}", "--tol", 1e-12
        )
        z = path_of(fit) @ model.a.T + fit["path/intercept"][:, None]
        total += 2 * model.losses(z) @ (s * held)
    np.testing.assert_allclose(result["cv/mean"], total / s.sum(), rtol=1e-7)
    mean, best = result["cv/mean"], result["cv/mean"].argmin()
    near_enough = mean <= mean[best] + result["cv/standard_error"][best]
    assert result["lambda"] == result["path/lambda"][near_enough].max()


def test_folds_follow_the_seed_keep_classes_even_and_ignore_ranks(pardal):
    model = Model(random_problem()[0], 1.0 * (np.arange(30) < 5), "logistic")
    call = ["cv", *model.save(), "--num-lambdas", 2]
    one, three, other = (
        pardal.fit(*call, "--seed", seed, ranks=ranks)["cv/fold_ids"]
        for seed, ranks in ((4, 1), (4, 3), (5, 1))
    )
    assert np.array_equal(one, three) and not np.array_equal(one, other)
    assert sorted(one[:5]) == sorted(other[:5]) == [0, 1, 2, 3, 4]


def test_impossible_folds_are_refused(pardal):
    call = ["cv", *Model(*random_problem()).save()]
    write_file("folds.h5", ids=np.zeros(30))
    pardal.refuses(*call, "--folds", 31, saying="30 rows into 31 folds", ranks=2)
    pardal.refuses(*call, "--folds", 1, saying="at least 2")
    pardal.refuses(*call, "--fold-ids", "folds.h5:/ids", saying="one fold")


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_predict_reads_only_the_support(pardal, loss, ranks):
    (a, b), (new_a, new_b) = random_problem(), random_problem(17, seed=9)
    fit = pardal.fit("solve", *Model(a, np.sign(b), loss, True).save(), "--lambda-ratio", 0.3)
    z = new_a @ fit["w"] + fit["intercept"]
    error = 2 * Model(new_a, np.sign(new_b), loss).losses(z).mean()
    new_a[:, fit["w"] == 0] = np.nan
    write_file("new.h5", A=new_a, b=np.sign(new_b))
    write_file("bare.h5", X=new_a.T)
    for problem in ("new.h5", "bare.h5"):
        out = pardal.fit("predict", "result.h5", problem, output="out.h5", ranks=ranks)
        np.testing.assert_allclose(out["prediction"], z, atol=1e-12)
        measured = out["report"].get(
            "mean_deviance" if loss == "logistic" else "mean_squared_error"
        )
        assert measured == (pytest.approx(error) if problem == "new.h5" else None)
        assert loss == "squared" or np.allclose(out["probability"], special.expit(z))


def test_predict_from_a_path(pardal):
    a, b = random_problem()
    w = path_of(pardal.fit("path", *Model(a, b).save(), "--lambdas", "1e3,5,1"))
    call = ["predict", "result.h5", "problem.h5"]
    np.testing.assert_allclose(
        pardal.fit(*call, output="out.h5", ranks=2)["prediction"], w @ a.T, atol=1e-12
    )
    np.testing.assert_allclose(
        pardal.fit(*call, "--lambda", 5, output="out.h5")["prediction"], a @ w[1], atol=1e-12
    )
    pardal.refuses(*call, "--lambda", 4, saying="nearest is 5")
    pardal.refuses(*call, "-o", "result.h5", saying="is an input")
    write_file("narrow.h5", A=a[:, :50], b=b)
    pardal.refuses("predict", "result.h5", "narrow.h5", saying=["80", "50"])
    assert "w" in read_file("result.h5")


def test_folds_with_a_scalapack_grid_each_print_nothing(pardal):
    a, b = random_problem()
    call = ["cv", write_file("data.h5", A=a, b=b), "--num-lambdas", 3, "--newton", "scalapack"]
    done = pardal(*call, "--quiet", "--json", ranks=2)
    assert all(line.startswith("pardal: warning:") for line in done.stderr.splitlines())
    assert json.loads(done.stdout)["back_ends"]["scalapack"] > 0
