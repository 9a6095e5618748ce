"""Covariates and offsets: fitting, reading, verifying and predicting."""

import shutil
from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pytest
from judge import Model, path_of
from running import random_problem, read_file, write_file
from sklearn.linear_model import lasso_path

M = 120


def study(loss="squared", **settings):
    a, b = random_problem(M, 150)
    random = np.random.default_rng(2)
    c, offset = random.standard_normal((M, 4)) + a[:, :4], random.standard_normal(M)
    b = b + c[:, 0] - c[:, 1] + offset + 2 * random.standard_normal(M)
    b = 1.0 * (b > 0) if loss == "logistic" else b
    return Model(a, b, loss, covariates=c, offset=offset, **settings)


def names_in(result):
    return [name.decode() for name in result["covariates/names"]]


def test_the_path_is_that_of_the_residuals_from_the_covariates(pardal):
    model = study(intercept=True)
    basis = np.linalg.qr(np.c_[np.ones(M), model.covariates])[0]
    a, b = (x - basis @ (basis.T @ x) for x in (model.a, model.b - model.offset))
    alphas, w, _ = lasso_path(a, b, eps=0.01, tol=1e-13, max_iter=10**6)
    result = pardal.fit("path", *model.save(), "--tol", 1e-10, ranks=2)
    model.check(result, 1e-10)
    np.testing.assert_allclose(result["path/lambda"], M * alphas, rtol=1e-10)
    np.testing.assert_allclose(path_of(result), w.T, atol=1e-5)


@pytest.mark.parametrize(
    ("loss", "ranks", "settings"),
    [
        ("logistic", 3, {"intercept": True, "standardize": True, "s": np.arange(M) % 3.0}),
        ("logistic", 1, {"groups": np.arange(150) // 3}),
        ("logistic", 2, {"intercept": True, "rho": 0.5, "p": np.minimum(np.arange(150.0) // 2, 1)}),
        ("squared", 2, {"nonnegative": True}),
    ],
)
def test_every_model_takes_collinear_covariates_of_any_scale(pardal, loss, ranks, settings):
    model = study(loss, **settings)
    c = model.covariates * [1e-12, 1, 1e9, 1]
    one_row = np.arange(M) == 1 if loss == "squared" else np.zeros(M)  # constant in one fold
    model = replace(model, covariates=np.c_[c, 2 * c[:, 1] - c[:, 3], np.full(M, 7), one_row])
    options = ["--num-lambdas", 12, "--lambda-min-ratio", 0.1, "--folds", 3]
    result = pardal.fit("cv", *model.save(), *options, ranks=ranks)
    model.check(result)
    assert (result["path/covariates"][:, 4] == 0).all() and result["path/covariates"][:, 0].all()
    pardal("verify", "problem.h5", "result.h5", ranks=4 - ranks)


def test_an_offset_alone_moves_the_logistic_intercept(pardal):
    model = replace(study("logistic", intercept=True), covariates=None)
    model = replace(model, offset=3 * model.offset + 40)
    model.check(pardal.fit("path", *model.save(), "--num-lambdas", 10, ranks=2))
    pardal("verify", "problem.h5", "result.h5")


def save_study():
    """A frame with IDs, and a shuffled table that has text, a date and a gap."""
    model, ids = study(intercept=True), [f"s{i}" for i in range(M)]
    frame = pd.DataFrame(model.a, index=ids).add_prefix("x")
    frame.to_hdf("a.h5", key="data")
    table = pd.DataFrame({"IID": ids, "y": model.b, "age": model.covariates[:, 0]})
    table["day"] = 2e9 + np.arange(M) % 3 - 1
    table["site"] = np.array(["west", "north", "7", "east"])[np.arange(M) % 4]
    table.loc[5, "age"] = np.nan
    table.sample(frac=1, random_state=0).to_csv("t.csv", index=False)
    levels = [table["site"] == level for level in ("east", "north", "west")]
    columns = np.column_stack([table["age"].fillna(0), table["day"] - 2e9, *levels])
    return replace(model, covariates=columns, offset=None, s=1.0 * (np.arange(M) != 5)), table


FIT = ["a.h5", "--target", "t.csv:y", "--intercept", "--lambda-ratio", 0.3, "--drop-missing"]


def test_a_table_is_matched_encoded_verified_and_used_to_predict(pardal):
    model, table = save_study()
    result = pardal.fit("solve", *FIT, "--covariates", "t.csv", ranks=2)
    assert names_in(result) == ["age", "day", "site=east", "site=north", "site=west"]
    assert result["report"]["covariates"]["names"] == names_in(result)
    intercept = result["intercept"] + 2e9 * result["covariates/coefficients"][1]
    model.check(result | {"intercept": intercept})
    pardal("verify", "a.h5", "result.h5", ranks=3)

    new = table.assign(site=np.where(np.arange(M) == 9, "south", table["site"]))
    new.loc[0, "site"] += "\N{NO-BREAK SPACE}"
    new.iloc[::-1, ::-1].to_csv("new.csv", index=False)
    predict = ["predict", "result.h5", "a.h5", "-o", "p.h5", "--covariates"]
    assert "2 of 120 samples get no" in pardal(*predict, "new.csv:site,day,age", ranks=2).stderr
    z = model.predictions(result["w"], model.beside(intercept, result["covariates/coefficients"]))
    z[[5, 9]] = np.nan
    np.testing.assert_allclose(read_file("p.h5")["prediction"], z, atol=1e-5)
    pardal.refuses(*predict, "t.csv:day,site", saying="'age', which was not given")

    shutil.copy("result.h5", "forged.h5")
    with h5py.File("forged.h5", "r+") as file:
        file["covariates/coefficients"][2] += 0.1
    pardal("verify", "a.h5", "forged.h5", code=3)
    table.assign(age=table["age"] + (np.arange(M) == 7)).to_csv("t.csv", index=False)
    pardal("verify", "a.h5", "result.h5", code=3)
    resumed = pardal("solve", *FIT, "--covariates", "t.csv", "--resume", "-o", "result.h5", code=2)
    assert "cannot resume" in resumed.stderr


def test_columns_of_the_problems_own_frame_are_no_features(pardal):
    model = study()
    frame = pd.DataFrame(model.a).add_prefix("x").assign(y=model.b, age=model.covariates[:, 0])
    frame["batch"] = pd.Categorical(np.arange(M) % 3 + 1)
    frame.to_hdf("own.h5", key="data", format="table")
    frame[["age", "batch"]].to_hdf("other.h5", key="c", format="table")
    options = ["own.h5", "--target", "y", "--lambda-ratio", 0.3, "--covariates"]
    result = pardal.fit("solve", *options, "age,batch", ranks=2)
    assert result["n"] == 150 and names_in(result) == ["age", "batch=1", "batch=2", "batch=3"]
    columns = np.c_[frame["age"], np.eye(3)[np.arange(M) % 3]]
    replace(model, covariates=columns, offset=None).check(result)
    write_file("plain.h5", A=model.a, y=model.b)
    other = pardal.fit("solve", "plain.h5", *options[1:], "other.h5:/c")
    assert other["fingerprint"] == result["fingerprint"]


def test_obs_and_obsm_of_anndata_give_covariates(pardal):
    model, codes = study(intercept=True), np.arange(M) % 2
    obs = {"_index": [f"c{i}" for i in range(M)], "y": model.b, "age": model.covariates[:, 0]}
    obs |= {"batch/codes": codes.astype("i1"), "batch/categories": [10, 20]}
    write_file("x.h5ad", X=model.a, **{f"obs/{name}": values for name, values in obs.items()})
    with h5py.File("x.h5ad", "r+") as file:
        file["obsm/X_pca"] = model.covariates[:, 1:]
        file["obs"].attrs.update({"_index": "_index", "encoding-type": "dataframe"})
        file["obs/batch"].attrs["encoding-type"] = "categorical"
    options = ["x.h5ad", "--target", "y", "--intercept", "--lambda-ratio", 0.3]
    result = pardal.fit("solve", *options, "--covariates", "/obs,/obsm/X_pca")
    assert names_in(result) == ["age", "batch=20", "covariate_2", "covariate_3", "covariate_4"]
    replace(model, covariates=np.insert(model.covariates, 1, codes, 1), offset=None).check(result)


def test_covariates_that_would_be_misread_are_refused(pardal):
    _, table = save_study()
    table["stray"] = [*range(M - 1), "old"]
    table["note"] = [f"note {i % 100}" for i in range(M)]
    table["huge"] = np.where(np.arange(M) == 3, np.inf, 1)
    table.to_csv("t.csv", index=False)
    for columns, saying in {
        "day,y": "the target itself",
        "stray": "'old'",
        "note": "too many to be levels",
        "day,day": "two covariates are named 'day'",
        "day,,site": "empty name",
        "day,sex": "no column 'sex'",
        "huge": "has inf at row 3",
    }.items():
        pardal.refuses("solve", *FIT, "--covariates", f"t.csv:{columns}", saying=saying)
    pardal.refuses("solve", *FIT[:-1], "--covariates", "t.csv:day,age", saying=["s5", "'age'"])
