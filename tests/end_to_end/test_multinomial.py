"""The multinomial loss: labels, probabilities and folds."""

from dataclasses import replace
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from cohort import text
from filesets import Fileset, write_table
from joint_judge import classes
from running import write_file
from scipy import special
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

SHORT = ["--num-lambdas", 8, "--lambda-min-ratio", 0.1]
ROWS = np.arange(70)


def test_the_optimum_is_scikit_learns(pardal):
    model = classes(n=12, rho=0.7, s=1.0 + ROWS % 2)
    result, _ = model.certified(pardal, "solve", "--lambda", 4, "--tol", 1e-12, ranks=2)
    peer = LogisticRegression(C=1 / 4, l1_ratio=0.7, solver="saga", tol=1e-11, max_iter=10**5)
    if peer.penalty == "l2":
        peer.set_params(penalty="elasticnet")
    peer.fit(model.a, model.b, model.s)
    np.testing.assert_allclose(result["w"], peer.coef_.T, atol=1e-5)
    np.testing.assert_allclose(result["intercept"], peer.intercept_, atol=1e-5)


def test_text_labels_give_classes_and_probabilities(pardal):
    model, names = classes(), np.array(["B, small", "a", "b"])
    labels = names[model.b.astype(int)]
    write_file("problem.h5", A=model.a, b=text(labels))
    call = ["problem.h5", "--loss", "multinomial", "--intercept", "--tol", 1e-9]
    model.check(result := pardal.fit("solve", *call, "--lambda-ratio", 0.2, ranks=3))
    assert list(result["outputs"].astype(str)) == list(names)
    chances = special.softmax(model.a @ result["w"] + result["intercept"], axis=1)
    report = pardal.json("predict", "result.h5", "problem.h5", "-o", "classes.csv", ranks=2)
    table = pd.read_csv("classes.csv")
    np.testing.assert_allclose(table.filter(like="probability"), chances, rtol=1e-12)
    assert list(table["class"]) == list(names[chances.argmax(axis=1)])
    assert report["accuracy"] == pytest.approx(np.mean(table["class"] == labels))


@pytest.mark.parametrize("metric", ["loss", "accuracy"])
def test_folds_are_stratified_and_scored(pardal, metric):
    model = classes(count=4)
    call = [*SHORT, "--folds", 3, *["--metric", metric] * (metric != "loss")]
    result, _ = model.certified(pardal, "cv", *call, ranks=2)
    assert np.ptp(pd.crosstab(result["cv/fold_ids"], model.b).to_numpy(), axis=0).max() <= 1
    chances = special.softmax(result["cv/prediction"], axis=1)
    right = np.mean(chances.argmax(axis=1) == model.b)
    expected = 2 * log_loss(model.b, chances) if metric == "loss" else 1 - right
    assert result["cv_error"] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("multi_task", [False, True])
def test_a_class_that_a_fold_lacks(pardal, multi_task):
    model = classes(multi_task=multi_task)
    folds = write_file("folds.h5", ids=np.where(model.b == 2, 0, ROWS % 3))
    result, _ = model.certified(pardal, "cv", *SHORT, "--fold-ids", f"{folds}:/ids", ranks=2)
    assert np.isfinite(result["cv/mean"]).all()


def test_in_a_plink_table_0_is_a_class(pardal):
    fileset, model = Fileset.random(70, 90, missing=0), classes()
    write_table(
        "traits.txt", fileset.fam[["FID", "IID"]].assign(y=model.b.astype(int)), header=True
    )
    call = [fileset.save(), "--target", "traits.txt:y", "--loss", "multinomial", "--intercept"]
    replace(model, a=fileset.calls).check(
        result := pardal.fit("path", *call, *SHORT, "--tol", 1e-9)
    )
    weights = pd.read_csv(StringIO(pardal("info", "result.h5", "--score").stdout), sep="\t")
    np.testing.assert_allclose(weights[["0", "1", "2"]], result["coefficients"])


def test_a_control_that_sorts_last_is_warned_of(pardal):
    write_file("problem.h5", A=classes().a, b=text(["case", "control"] * 35))
    call = ["solve", "problem.h5", "--loss", "logistic", "--lambda", 1]
    assert "--positive-class 'case'" in pardal(*call).stderr
    assert "warning" not in pardal(*call, "--positive-class", "case").stderr


REFUSED = {
    "has only one sample": lambda model: {"b": np.where(ROWS == 3, 7, model.b)},
    "separate": lambda model: {"covariates": model.b[:, None] + ROWS[:, None] / 100},
    "looks continuous": lambda model: {"b": np.sin(ROWS)},
    "two or more classes": lambda model: {"b": 0 * model.b},
    "--offset": lambda model: {"offset": np.sin(ROWS)},
}


@pytest.mark.parametrize("saying", REFUSED)
def test_refusals(pardal, saying):
    model = replace(classes(), **REFUSED[saying](classes()))
    pardal.refuses("cv", *model.save(), saying=saying, ranks=2)
