"""Test samples, --refit, --relax, --fold-groups, and scoring another cohort."""

import io
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from filesets import Fileset, imputed_model, plink, write_table
from judge import Model
from running import BUILD, MPIEXEC, random_problem, read_file, run, run_tool, write_file
from sklearn import linear_model, metrics

PATH = ["--intercept", "--standardize", "--num-lambdas", 8, "--lambda-min-ratio", 0.05]
COVARIATES = ["--covariates", "t.txt:age,site"]
SPLIT = ["--validation", "t.txt:split"]
M = 240


def make_study():
    study, random = Fileset.random(M, 30), np.random.default_rng(1)
    table = study.fam[["FID", "IID"]].assign(age=random.normal(size=M).round(2))
    table["site"] = random.choice(["north", "south"], M)
    table["split"] = random.choice(["train", "train", "val", "test"], M)
    z = (study.fam.trait - study.fam.trait.mean()) / study.fam.trait.std() + table.age / 2
    table["squared"], table["poisson"] = z.round(4), random.poisson(np.exp(z / 2))
    table["logistic"] = 1 * (z + random.normal(size=M) > 0)
    table.loc[::17, "squared"] = np.nan
    table["no_test"] = table.split.where(table.split != "test")
    write_table("t.txt", table, header=True)
    study.save()
    return study, table, np.c_[table.age, table.site == "south"]


def unpenalised(loss, columns, y, rows):
    """Its linear predictor in every row."""
    exact = {"solver": "newton-cholesky", "tol": 1e-12}
    fit = {
        "squared": linear_model.LinearRegression(),
        "logistic": linear_model.LogisticRegression(C=1e300, **exact),
        "poisson": linear_model.PoissonRegressor(alpha=0, **exact),
    }[loss].fit(columns[rows], y[rows])
    return columns @ np.ravel(fit.coef_) + fit.intercept_


def figure(loss, y, z):
    if loss == "logistic":
        return metrics.roc_auc_score(y, z)
    return metrics.r2_score(y, np.exp(z) if loss == "poisson" else z)


@pytest.mark.parametrize(
    ("loss", "refit", "storage", "ranks"),
    [
        ("squared", False, "memory", 1),
        ("squared", True, "disk", 3),
        ("logistic", True, "memory", 2),
        ("poisson", False, "memory", 3),
    ],
)
def test_a_three_way_split(pardal, loss, refit, storage, ranks):
    study, table, covariates = make_study()
    y, target = table[loss].to_numpy(float), ["--target", f"t.txt:{loss}", *COVARIATES]
    train, val, test = (
        (table.split == k).to_numpy() & ~np.isnan(y) for k in ("train", "val", "test")
    )
    fit = ["path", "study.bed", *PATH, *target, "--loss", loss, "--storage", storage]
    fit += ["--refit"] * refit
    without = pardal.fit(*fit, "--validation", "t.txt:no_test", ranks=ranks)
    result = pardal.fit(*fit, *SPLIT, "--relax", ranks=ranks)
    assert np.array_equal(result["w"], without["w"]) and "test" not in without["report"]

    a = imputed_model(study.calls, np.where(train | val, y, np.nan)).a
    rows = train | val if refit else train
    settings = {"loss": loss, "intercept": True, "standardize": True, "covariates": covariates}
    own = {key: value for key, value in result.items() if not key.startswith("path/")}
    Model(a, np.nan_to_num(y), s=1.0 * rows, **settings).check(own)
    chosen = result["path/lambda"][np.argmin(result["validation/error"])]
    assert result["lambda"] == pytest.approx(chosen * rows.sum() / train.sum(), rel=1e-12)

    report, key = result["report"], "auc" if loss == "logistic" else "r2"
    z = a @ result["w"] + result["intercept"] + covariates @ result["covariates/coefficients"]
    relaxed = unpenalised(loss, np.c_[a[:, result["support"]], covariates], y, rows)
    for suffix, predictor in (
        ("", z),
        ("_covariates", unpenalised(loss, covariates, y, rows)),
        ("_relaxed", relaxed),
    ):
        expected = figure(loss, y[test], predictor[test])
        assert report["test"][key + suffix] == pytest.approx(expected, abs=1e-6)
    assert report["test"]["samples"] == test.sum() and report["relaxed"]["gap"] <= 1e-6
    assert f"{report['test'][key + '_covariates']:.6g} for the covariates alone" in (
        pardal("info", "result.h5").stdout
    )

    pardal("verify", "study.bed", "result.h5", ranks=4 - ranks)
    predict = ["predict", "result.h5", "study.bed", *target, *SPLIT]
    again = pardal.json(*predict, ranks=ranks)["test"]
    assert again == pytest.approx({name: report["test"][name] for name in again})
    assert key + "_covariates" in again
    pardal(*predict, "--relax", "-o", "relaxed.h5", ranks=ranks)
    assert np.allclose(read_file("relaxed.h5")["prediction"], relaxed, atol=1e-5)
    listed = pd.read_csv(io.StringIO(pardal("info", "result.h5", "--csv", "--relax").stdout))
    assert np.allclose(listed.coefficient, result["relaxed/w"][result["support"]])


def test_a_finished_path_can_be_refitted_and_drawn(pardal):
    make_study()
    fit = ["path", "study.bed", *PATH, "--target", "t.txt:squared", *COVARIATES, *SPLIT]
    expected = pardal.fit(*fit, "--refit", output="direct.h5")
    pardal.fit(*fit)
    result = pardal.fit(*fit, "--refit", "--resume", ranks=2)
    assert result["objective"] == pytest.approx(expected["objective"], rel=2e-6)
    pytest.importorskip("matplotlib")
    run_tool("plot", "result.h5", "-o", "fit.svg")
    assert f"{result['report']['test']['r2_covariates']:.3f}" in Path("fit.svg").read_text()

    stopped = pardal.fit(*fit, "--refit", "--time-limit", 1e-9, code=75)
    assert "test" not in stopped["report"] and "refit_samples" not in stopped
    pardal.refuses(*fit[:-2], "--refit", saying="give --validation")


def test_groups_and_unpenalised_columns_of_a(pardal):
    a, b = random_problem(90, 24)
    split = np.array([b"train", b"val", b"test"])[np.arange(90) % 3]
    p = np.r_[0, np.ones(5)]
    write_file("p.h5", A=a, b=b, split=split, g=np.arange(24) % 6, p=p)
    options = ["--groups", "g", "--group-l1-ratio", 0.7, "--penalty-weights", "p", "--relax"]
    result = pardal.fit(
        "path", "p.h5", *PATH, *options, "--validation", "split", "--refit", ranks=3
    )
    test, figures = split == b"test", result["report"]["test"]
    z = unpenalised("squared", a[:, result["support"]], b, ~test)
    assert figures["r2_relaxed"] == pytest.approx(figure("squared", b[test], z[test]))
    constant = np.full(30, b[~test].mean())
    assert figures["r2_covariates"] == pytest.approx(figure("squared", b[test], constant))
    done = pardal(
        "solve",
        "p.h5",
        "--lambda",
        1,
        "--l1-ratio",
        0,
        "--relax",
        "--sample-weights",
        write_table("s.txt", pd.Series(1 * (np.arange(90) < 20))),
    )
    assert "no relaxed fit" in done.stderr
    pardal.refuses("predict", "p.result.h5", "p.h5", "--relax", saying="no relaxed fit")


def test_folds_keep_families_whole(pardal):
    _, table, _ = make_study()
    fit = ["cv", "study.bed", *PATH, "--loss", "logistic", "--target", "t.txt:logistic"]
    result = pardal.fit(*fit, "--fold-groups", "FID", "--folds", 4, ranks=3)
    table["fold"] = result["cv/fold_ids"]
    assert (table.groupby("FID").fold.nunique() == 1).all()
    by_fold = table.groupby("fold").logistic.agg(["size", "sum"])
    assert len(by_fold) == 4 and (np.ptp(by_fold.to_numpy(), axis=0) <= 2).all()
    write_table("t.txt", table, header=True)
    assert np.allclose(
        pardal.fit(*fit, "--fold-ids", "t.txt:fold")["cv/mean"], result["cv/mean"], rtol=1e-3
    )
    other = pardal.fit(*fit, "--fold-groups", "t.txt:FID", "--folds", 4, "--seed", 1)
    assert (other["cv/fold_ids"] != table.fold).any()
    pardal("verify", "study.bed", "result.h5")
    pardal.refuses(*fit, "--fold-groups", "t.txt:site", saying="the 2 group(s)")
    pardal.refuses(*fit, "--fold-groups", "FID", "--fold-ids", "FID", saying="choose one")


def test_all_traits_in_one_run(pardal):
    study, _, _ = make_study()
    options = [*COVARIATES, *SPLIT]
    fit = ["path", "study.bed", *PATH, *options, "--refit", "--relax"]
    names, targets = ["squared", "poisson"], ["--targets", "t.txt:squared,poisson"]
    together = pardal.json(*fit, *targets, "-o", "all.h5", ranks=2)["targets"]
    pardal("verify", "study.bed", "all.h5")
    predict = ["predict", "all.h5", "study.bed"]
    report = pardal.json(*predict, *options, *targets, "-o", "all.csv", ranks=3)
    for name, own, again in zip(names, together, report["targets"], strict=True):
        alone = pardal.json(*fit, "--target", f"t.txt:{name}")
        assert own["test"] == pytest.approx(alone["test"], rel=1e-3)
        assert again["test"]["r2"] == pytest.approx(own["test"]["r2"])
        pardal(*predict, *COVARIATES, "--target-name", name, "-o", "one.csv")
        lines = pd.read_csv("all.csv").query("target == @name")
        assert np.allclose(lines.prediction, pd.read_csv("one.csv").prediction)

    complete = Fileset.random(60, 30, missing=0)
    complete.bim = study.bim
    pardal("predict", "all.h5", complete.save("other"), "--score-only", "-o", "scores.csv")
    Path("weights.txt").write_text(pardal("info", "all.h5", "--score").stdout)
    score = ["weights.txt", "header-read", "cols=+scoresums", "--score-col-nums", "3-4"]
    plink("2", "--bfile", "other", "--score", *score)
    theirs, ours = pd.read_csv("plink2.sscore", sep="\t"), pd.read_csv("scores.csv")
    for name in names:
        assert np.allclose(ours.score[ours.target == name], theirs[f"{name}_SUM"], atol=1e-4)


def test_scoring_another_cohort(pardal):
    study, table, _ = make_study()
    fit = ["solve", "study.bed", "--intercept", "--lambda-ratio", 0.1, *COVARIATES]
    result = pardal.fit(*fit, "--target", "t.txt:logistic", "--loss", "logistic")
    other = study.take(np.arange(20))
    other.fam["FID"] += "x"
    predict = ["predict", "result.h5", other.save("other")]
    overlap = abs(result["w"][:20]).sum() / abs(result["w"]).sum()
    options = ["--score-only", "--min-overlap", overlap - 0.01]
    report = pardal.json(*predict, *options, "-o", "scores.csv", ranks=2)
    assert report["variant_overlap"] == pytest.approx(overlap)
    calls = np.where(np.arange(30) < 20, study.calls, np.nan)
    expected = np.where(np.isnan(calls), np.nanmean(study.calls, axis=0), calls) @ result["w"]
    scores = pd.read_csv("scores.csv")
    assert list(scores) == ["FID", "IID", "score"] and np.allclose(scores.score, expected)
    pardal(*predict, "--score-only", "-o", "scores.h5")
    assert pardal.json("info", "scores.h5")["file_kind"] == "result"

    pardal.refuses(*predict, *options[:2], overlap + 0.01, saying=f"{100 * overlap:.3g}%", ranks=2)
    write_table("t.txt", table.assign(FID=other.fam.FID, site="east"), header=True)
    done = pardal(*predict, *COVARIATES, "-o", "none.csv", code=2, ranks=2)
    assert "none of the 240 samples" in done.stderr and not Path("none.csv").exists()


def test_a_failed_allocation_in_a_study_is_one_error_on_all_ranks(pardal):
    study, _, _ = make_study()
    write_table("remove.txt", study.fam[60:])
    write_table("extract.txt", study.bim.id[:8])
    plink("2", "--bfile", "study", "--make-pgen", "--out", "study")
    options = "target t.txt:squared covariates t.txt:age-site validation t.txt:split intercept true"
    options += " remove remove.txt extract extract.txt maf 0.2 num-lambdas 2 refit true relax true"
    program = [
        BUILD / "tests" / "fault_tests",
        "allocation",
        0,
        "spread",
        "study.pgen",
        "o.h5",
    ]
    environment = {"PARDAL_FAULTS": "1 17"} | dict(os.environ)
    done = run([MPIEXEC, "-n", 2, *program, *options.split()], timeout=300, env=environment)
    calls, errors = map(int, done.stdout.split())
    assert errors > calls / 2 > 10
