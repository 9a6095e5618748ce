"""--covariates joins its tables; any other option's last value wins."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cohort import IDS, A, B, M, save, traits
from judge import Model
from running import read_file

Z = np.random.default_rng(5).standard_normal((M, 3))
SOLVE = ["solve", "problem.h5", "--lambda", 1]


def repeat(*tables):
    return [word for table in tables for word in ("--covariates", table)]


def check(fit, names):
    """Unpenalised columns of A are the same model."""
    assert fit["report"]["covariates"]["names"] == names
    w = np.concatenate([fit["w"], fit["report"]["covariates"]["coefficients"]])
    residual = B - np.hstack([A, Z]) @ w
    assert np.abs(Z.T @ residual).max() < 1e-3
    away = np.eye(M) - Z @ np.linalg.pinv(Z)
    assert np.abs((away @ A).T @ residual).max() == pytest.approx(1, abs=1e-3)
    objective = residual @ residual / 2 + np.abs(fit["w"]).sum()
    assert fit["objective"] == pytest.approx(objective)
    return B - residual


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_covariates_from_three_places_in_every_command(pardal, ranks):
    save(b=B, dose=Z[:, 2])
    traits(pc=Z[:, 0]).to_csv("a,1.csv")
    traits(other=B, age=Z[:, 1])[::-1].to_csv("b.csv")
    tables = ["a,1.csv", "b.csv:age", "/dose"]
    fit = pardal.fit(*SOLVE, "--tol", 1e-10, *repeat(*tables, "/dose"), ranks=ranks)
    fitted = check(fit, ["pc", "age", "dose"])
    Path("elsewhere").mkdir()
    pardal("verify", "../problem.h5", "../result.h5", cwd="elsewhere")
    pardal("predict", "result.h5", "problem.h5", *repeat(*tables[::-1]), "-o", "out.h5")
    assert np.allclose(read_file("out.h5")["prediction"], fitted)


def test_tables_are_joined_by_id_where_a_has_none_and_they_have_no_header(pardal):
    save(ids=None, b=B)
    pd.DataFrame({"id": IDS, "pc": Z[:, 0]}).to_csv("a.csv", index=False, header=False)
    traits(age=Z[:, 1], dose=Z[:, 2]).to_csv("b.csv", header=False)
    fit = pardal.fit(*SOLVE, "--tol", 1e-10, *repeat("a.csv", "b.csv"))
    check(fit, ["PHENO1", "PHENO1_2", "PHENO2_2"])


def test_no_table_is_a_feature_or_an_output_and_no_name_is_used_twice(pardal):
    frame = pd.DataFrame(A, IDS).add_prefix("g").assign(y=B, pc=Z[:, 0], age=Z[:, 1])
    frame.to_hdf("problem.h5", key="all")
    traits(dose=Z[:, 2], age=Z[:, 1]).to_csv("t.csv")
    solve = [*SOLVE, "--target", "y", "--tol", 1e-10, *repeat("pc", "age")]
    check(pardal.fit(*solve, *repeat("t.csv:dose")), ["pc", "age", "dose"])
    pardal.refuses(*solve, *repeat("t.csv"), saying="two covariates are named 'age'")
    pardal.refuses(*solve, *repeat("t.csv:dose"), "-o", "t.csv", saying="is an input")


def test_the_last_of_two_values_wins_with_one_warning(pardal):
    save(b=B)
    same = ["--tol", "1e-8", "--tol=0.00000001", "-q", "-q"]
    done = pardal(*SOLVE, "--lambda=2", *same, "-o", "result.h5", "-o", "result.h5", ranks=2)
    assert done.stderr.count("warning") == 1
    assert "--lambda is given more than once: '2' is used, and '1' is ignored" in done.stderr
    fit = read_file("result.h5")
    Model(A, B).check(fit)
    assert fit["lambda"] == 2
