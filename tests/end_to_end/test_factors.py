"""A factor with many levels is fitted by its levels, and must give what its indicators give."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from judge import Model
from running import random_problem, write_file

M, LEVELS = 400, 45


def study(loss, **settings):
    """Level 0 is in one fold only, and level 1 has only zeros."""
    a, z = random_problem(M, 30)
    random = np.random.default_rng(3)
    site = 1 + random.permutation(M) % (LEVELS - 1)
    site[:12:3] = 0
    z = 0.3 * z + np.sin(site)
    counts = random.poisson(np.exp(z)) * (site != 1)
    b = {"squared": z + random.standard_normal(M), "logistic": counts > 0, "poisson": counts}[loss]
    altitude = random.standard_normal(LEVELS)[site]
    table = pd.DataFrame({"altitude": altitude, "age": 1e6 + random.standard_normal(M)})
    table["site"] = [f"s{level:02}" for level in site]
    table["region"] = [f"r{level % 3}" for level in site]
    return Model(a, 1.0 * b, loss, **settings), table


def fit_both_ways(pardal, model, table, ranks):
    table.to_csv("t.csv", index=False)
    write_file("folds.h5", ids=np.arange(M) % 3)
    options = ["--num-lambdas", 5, "--lambda-min-ratio", 0.1, "--fold-ids", "folds.h5:/ids"]
    by_level = pardal.fit("cv", *model.save(), "--covariates", "t.csv", *options, ranks=ranks)
    report = pardal.json("verify", "problem.h5", "result.h5", ranks=4 - ranks)
    assert report["status"] == "verified"
    names = [name.decode() for name in by_level["covariates/names"]]
    columns = pd.get_dummies(table, prefix_sep="=")[names].to_numpy(float)
    model = replace(model, covariates=columns)
    return model, by_level, pardal.fit("cv", *model.save(), *options)


@pytest.mark.parametrize(
    ("loss", "ranks", "settings"),
    [
        ("squared", 2, {"intercept": True, "s": np.arange(M) % 5.0}),
        ("squared", 1, {"nonnegative": True, "p": np.minimum(np.arange(30.0) // 3, 1)}),
        ("logistic", 3, {"intercept": True}),
        ("poisson", 2, {"intercept": True, "p": np.minimum(np.arange(30.0) // 3, 1)}),
    ],
)
def test_levels_give_what_their_indicators_give(pardal, loss, ranks, settings):
    model, table = study(loss, **settings)
    table["age"] -= 1e6 * (not model.intercept)
    model, by_level, by_column = fit_both_ways(pardal, model, table, ranks)
    model.check(by_level)
    np.testing.assert_allclose(by_level["path/objective"], by_column["path/objective"], rtol=2e-6)
    # Altitude comes before the sites, so the last of those goes, and then both regions.
    assert list(np.flatnonzero(by_level["covariates/coefficients"] == 0)[::-1]) == [
        model.covariates.shape[1] - k for k in (1, 2, 3)
    ]
    if loss == "squared":
        np.testing.assert_allclose(by_level["cv/fold_error"], by_column["cv/fold_error"], rtol=1e-3)


@pytest.mark.parametrize("place", [0, 3])
def test_a_covariate_that_the_levels_nearly_make_up_is_fitted(pardal, place):
    model, table = study("squared", intercept=True)
    noise = np.random.default_rng(4).standard_normal(M)
    table.insert(place, "height", table.pop("altitude") + 1e-6 * noise)
    model = replace(model, b=model.b + noise)
    _, by_level, by_column = fit_both_ways(pardal, model, table, 2)
    np.testing.assert_allclose(by_level["path/objective"], by_column["path/objective"], rtol=2e-6)
    assert abs(by_level["covariates/coefficients"]).max() > 5e5


def test_a_time_limit_ends_a_long_set_up(pardal):
    model = Model(*random_problem(6000, 5), intercept=True)
    Path("t.csv").write_text("site\n" + "".join(f"s{i % 1999}\n" for i in range(6000)))
    call = ["cv", *model.save(), "--covariates", "t.csv", "--folds", 10, "--time-limit", 1e-9]
    pardal.refuses(*call, saying="stopped before the covariates", code=75, ranks=2)


@pytest.mark.parametrize("intercept", [True, False])
def test_counts_that_the_covariates_fit_exactly_are_refused(pardal, intercept):
    a, _ = random_problem(60, 20)
    site = np.arange(60) % 3
    covariates = np.eye(3)[site][:, int(intercept) :]
    model = Model(a, 2.0 * site, "poisson", intercept, covariates=covariates)
    pardal.refuses("path", *model.save(), saying="separate the zeros completely", ranks=2)
    model = replace(model, b=model.b + (np.arange(60) == 1))
    model.check(pardal.fit("path", *model.save(), "--num-lambdas", 5))


@pytest.mark.parametrize("folds", [4, 13])
def test_cv_ends_where_only_folds_have_a_lambda_max(pardal, folds):
    a, b = random_problem(65, 6)
    a -= a.mean(axis=0)
    b -= a @ np.linalg.solve(a.T @ a, a.T @ b + 0.5)
    model = Model(a, b, intercept=True, nonnegative=True)
    result = pardal.fit("cv", *model.save(), "--folds", folds, "--num-lambdas", 5, ranks=2)
    assert result["lambda_max"] == 0 and not result["w"].any()
    assert (result["path/lambda"] > 0).all() and result["cv/fold_gap"].max() <= 1e-6
