"""Ending a path early, validation rows, the AUC and out-of-fold predictions."""

import shutil
from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pytest
from judge import Model, path_of
from running import random_problem, read_file
from sklearn.linear_model import Lasso
from sklearn.metrics import roc_auc_score


def noisy_problem(m=90, n=120):
    a, b = random_problem(m, n)
    return a, b + 1.5 * np.random.default_rng(1).standard_normal(m)


def where_patience_ends(errors, patience):
    return next(k + 1 for k in range(len(errors)) if k - np.argmin(errors[: k + 1]) == patience)


def test_a_path_ends_past_the_limit_of_nonzeros_and_goes_on_under_a_wider_one(pardal):
    model = Model(*noisy_problem(), intercept=True)
    arguments = model.save()
    short = pardal.fit("path", *arguments, "--max-nonzeros", 20, ranks=2)
    model.check(short)
    assert (short["status"], short["ended_by"]) == ("converged", "max_nonzeros")
    assert short["path/nonzeros"][:-1].max() <= 20 < short["path/nonzeros"][-1] == short["nonzeros"]
    assert short["history/lambda"].min() == short["lambda"]
    whole = pardal.fit("path", *arguments, "--resume", ranks=3)
    model.check(whole)
    assert whole["ended_by"] == "grid" and len(whole["path/lambda"]) == 100
    assert np.array_equal(path_of(whole)[: len(short["path/lambda"])], path_of(short))


@pytest.mark.parametrize(("metric", "ranks"), [("error", 1), ("auc", 3)])
def test_validation_rows_choose_lambda_and_have_no_say_in_the_fit(pardal, metric, ranks):
    a, b = noisy_problem(150, 40)
    a, s, held = np.round(a), np.arange(150) % 3 + 0.5, np.arange(150) % 4 == 0
    loss = "logistic" if metric == "auc" else "squared"
    model = Model(a, 1.0 * (b > 0) if metric == "auc" else b, loss, True, True, s=s)
    words = np.where(held, "Test", "train") if metric == "auc" else held
    pd.DataFrame({"split": words}).to_csv("split.csv", index=False)
    options = [*model.save(), "--validation", "split.csv", "--metric", metric, "--patience", 7]
    result = pardal.fit("path", *options, ranks=ranks)
    trained = replace(model, s=s * ~held)
    trained.check(result)
    np.testing.assert_allclose(result["lambda_max"], trained.ratios(result["path/dual"][0]).max())
    z = path_of(result) @ a.T + result["path/intercept"][:, None]
    if metric == "auc":
        scores = np.round(z[:, held], 10)
        errors = [1 - roc_auc_score(model.b[held], row, sample_weight=s[held]) for row in scores]
    else:
        errors = np.average((z - b) ** 2, axis=1, weights=s * held)
    np.testing.assert_allclose(result["validation/error"], errors, rtol=1e-9)
    recorded = result["validation/error"]
    assert result["ended_by"] == "patience" and len(errors) == where_patience_ends(recorded, 7)
    assert np.array_equal(result["w"], path_of(result)[recorded.argmin()])
    assert result["report"]["validation"]["error"] == list(recorded)
    pardal("verify", "problem.h5", "result.h5", ranks=2)

    shutil.copy("result.h5", "forged.h5")
    with h5py.File("forged.h5", "r+") as file:
        file["validation/error"][-1] += 0.01
    assert "validation error" in pardal.json("verify", "problem.h5", "forged.h5", code=3)["reason"]

    # As a stop two lambdas after the best leaves it.
    with h5py.File("result.h5", "r+") as file:
        file["validation/error"][-5:] = np.nan
        file["path/gap"][-5:] = 1
    again = pardal.fit("path", *options, "--resume", ranks=2)
    assert again["lambda"] == result["lambda"] and again["ended_by"] == "patience"
    np.testing.assert_allclose(again["validation/error"], recorded, rtol=1e-3)


@pytest.mark.parametrize(("folds", "ranks"), [(3, 2), (12, 1)])
def test_cv_has_patience_and_predicts_out_of_fold(pardal, folds, ranks):
    a, b = noisy_problem()
    offset = np.cos(np.arange(90))
    options = [*Model(a, b + offset, intercept=True, offset=offset).save(), "--folds", folds]
    options += ["--num-lambdas", 30, "--patience", 3, "--tol", 1e-10]
    result = pardal.fit("cv", *options, ranks=ranks)
    count = where_patience_ends(result["cv/mean"], 3)
    assert result["ended_by"] == "patience" and result["cv/fold_error"].shape == (folds, count)
    expected = np.zeros(90)
    for fold in range(folds):
        out = result["cv/fold_ids"] == fold
        theirs = Lasso(result["lambda"] / 90, tol=1e-13, max_iter=10**6).fit(a[~out], b[~out])
        expected[out] = theirs.predict(a[out]) + offset[out]
    np.testing.assert_allclose(result["cv/prediction"], expected, atol=1e-4)
    with h5py.File("result.h5", "r+") as file:
        del file["cv/prediction"]
        file.attrs["status"] = "interrupted"
    again = pardal.fit("cv", *options, "--resume", ranks=3)
    assert np.array_equal(again["cv/mean"], result["cv/mean"])
    np.testing.assert_allclose(again["cv/prediction"], expected, atol=1e-4)


def test_cv_by_auc_averages_the_folds(pardal):
    a, b = noisy_problem()
    arguments = Model(a, b > 0, "logistic", True).save()
    result = pardal.fit("cv", *arguments, "--metric", "auc", "--max-nonzeros", 15, ranks=2)
    folds = [result["cv/fold_ids"] == fold for fold in range(5)]
    auc = np.mean([roc_auc_score(b[out] > 0, result["cv/prediction"][out]) for out in folds])
    np.testing.assert_allclose([result["cv/auc"].max(), 1 - result["cv_error"]], auc)
    assert result["ended_by"] == "max_nonzeros" and result["path/nonzeros"][:-1].max() <= 15
    pardal.refuses("cv", *arguments, "--metric", "auc", "--folds", 90, saying="only one class")


def test_splits_that_are_ambiguous_or_useless_are_refused(pardal):
    arguments = Model(*random_problem()).save()
    columns = {
        "three": (["train", "val", "holdout"], "both 'val' and 'holdout'"),
        "coded": ([1, 2, 1], "has 2 at row 1"),
        "words": (["a", "b", "a"], "has 'a'"),
        "is_train": ([1, 1, 0], "seems to mark the training rows"),
        "none": ([0, 0, 0], "holds out none"),
        "gaps": ([0, 1, "NA"], "--drop-missing"),
    }
    table = pd.DataFrame({name: values * 10 for name, (values, _) in columns.items()})
    table.to_csv("s.csv", index=False)
    for name, (_, saying) in columns.items():
        pardal.refuses("path", *arguments, "--validation", f"s.csv:{name}", saying=saying)
    pardal.refuses("path", *arguments, "--patience", 3, saying="add --validation")
    pardal.refuses("cv", *arguments, "--metric", "auc", saying="add --loss logistic")
    report = pardal.json("path", *arguments, "--validation", "s.csv:gaps", "--drop-missing")
    counts = [report[key] for key in ("training_samples", "validation_samples", "samples_dropped")]
    assert counts == [10, 10, 10]


def test_verify_finds_one_column_that_barely_breaks_one_constraint_of_a_path(pardal):
    model = Model(*random_problem(60, 500), intercept=True, s=np.arange(60) % 3.0)
    options = ["--num-lambdas", 12, "--lambda-min-ratio", 0.3, "--tol", 1e-12]
    result = pardal.fit("path", *model.save(), *options)
    products = abs(result["path/dual"] @ model.a) / result["path/lambda"][:, None]
    column = np.flatnonzero(~path_of(result).any(axis=0))[-1]
    for factor, code in ((1 - 1e-5, 0), (1 + 1e-5, 3)):
        a = model.a.copy()
        a[:, column] *= factor / products[:, column].max()
        replace(model, a=a).save()
        pardal("verify", "problem.h5", "result.h5", code=code)


def test_info_predicts_the_peak_memory_and_a_job_that_cannot_fit_is_refused(pardal):
    arguments = [*Model(*random_problem(100_000, 4)).save(), "--folds", 3, "--num-lambdas", 8]
    info = pardal.json("info", *arguments, "--ranks", 2)
    peak = pardal.json("cv", *arguments, ranks=2)["peak_memory_bytes"]
    assert info["memory_for"] == "cv" and info["memory_per_rank_bytes"] == pytest.approx(peak, 0.2)
    pardal.refuses("path", *arguments[:-4], "--num-lambdas", 10**8, saying="memory: A is", code=1)


def test_many_long_dual_points_are_spread_written_verified_and_resumed(pardal):
    model = Model(*random_problem(70_001, 3))
    arguments = [*model.save(), "--num-lambdas", 64]
    first = pardal.fit("path", *arguments, ranks=3)
    model.check(first)
    again = pardal.fit("path", *arguments, "--resume", ranks=2)
    assert again["outer_iterations"] == 0
    assert np.array_equal(again["path/dual"], first["path/dual"])
    assert pardal.json("verify", "problem.h5", "result.h5", ranks=2)["solutions"] == 65
    with h5py.File("result.h5", "r+") as file:
        file["path/dual"][50, -1000:] = 0
    reason = pardal.json("verify", "problem.h5", "result.h5", code=3)["reason"]
    assert f"{read_file('result.h5')['path/lambda'][50]:.9g}" in reason
