"""Many targets that share their support."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from joint_judge import tasks
from sklearn.linear_model import MultiTaskElasticNet

SHORT = ["--num-lambdas", 8, "--lambda-min-ratio", 0.1]


def test_the_optimum_is_scikit_learns(pardal):
    model = tasks(rho=0.8, intercept=True)
    result, _ = model.certified(pardal, "solve", "--lambda", 35, "--tol", 1e-12, ranks=3)
    peer = MultiTaskElasticNet(35 / 70, l1_ratio=0.8, tol=1e-13).fit(model.a, model.b)
    np.testing.assert_allclose(result["w"], peer.coef_.T, atol=1e-6)
    pardal("predict", "fit.h5", "problem.h5", "-o", "predicted.csv", ranks=2)
    table = pd.read_csv("predicted.csv").filter(like="prediction")
    np.testing.assert_allclose(table, peer.predict(model.a), atol=1e-5)


def test_200_outputs_in_groups_of_three(pardal):
    tasks(count=200, groups=np.arange(90) // 3).certified(pardal, "path", *SHORT, ranks=2)


def test_one_target_is_the_lasso(pardal):
    model = tasks(count=1)
    joint, _ = model.certified(pardal, "solve", "--lambda", 10)
    plain = replace(model, b=model.b[:, 0], multi_task=False)
    alone = pardal.fit("solve", *plain.save(), "--lambda", 10, "--tol", 1e-9)
    np.testing.assert_allclose(joint["w"].ravel(), alone["w"], atol=1e-4)


def test_cv_sums_the_outputs_errors(pardal):
    model = tasks(intercept=True)
    result, _ = model.certified(pardal, "cv", *SHORT, ranks=2)
    squares = (result["cv/prediction"] - model.b) ** 2
    assert result["cv_error"] == pytest.approx(squares.sum(axis=1).mean(), rel=1e-9)


def test_a_noise_level(pardal):
    model = tasks(groups=np.arange(90) // 3)
    sigma = 0.3 * np.linalg.norm(model.b)
    result = pardal.fit("solve", *model.save(), "--sigma", sigma, "--tol", 1e-9, ranks=2)
    assert np.linalg.norm(model.a @ result["w"] - model.b) == pytest.approx(sigma, rel=1e-7)
    model.check(result | {"objective": sigma**2 / 2 + result["lambda"] * result["objective"]})
    pardal("verify", "problem.h5", "result.h5")


def test_rows_may_be_missing_only_from_all_targets(pardal):
    model = tasks()
    model.b[5] = np.nan
    result = pardal.fit("path", *model.save(), *SHORT, "--drop-missing", "--tol", 1e-9, ranks=2)
    replace(model, s=1.0 * (np.arange(70) != 5)).check(result)
    model.b[7, 2] = np.nan
    pardal.refuses("path", *model.save(), "--drop-missing", saying="missing at row 7 ", ranks=2)
