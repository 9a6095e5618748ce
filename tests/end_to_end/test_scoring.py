"""Applying a fit to other filesets, with predict and with plink2."""

import io
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from filesets import Fileset, plink
from judge import path_of
from running import write_file
from sklearn.metrics import roc_auc_score

M, N = 61, 16
ALL = np.arange(N)
STUDY = Fileset.random(M, N)
OTHER_STRAND = str.maketrans("ACGT", "TGCA")


def fit_all(pardal, study):
    """A fit in which every variant has a weight, and the means that go with it."""
    result = pardal.fit("solve", study.save(), "--intercept", "--standardize", "--lambda", 1e-3)
    assert result["w"].all()
    return result


def new_samples(study):
    other = Fileset.random(23, N, seed=1).with_trait(-9)
    other.bim = study.bim.copy()
    return other


def scores(result, calls):
    return (
        np.where(np.isnan(calls), result["support_means"], calls) @ result["w"]
        + result["intercept"]
    )


def predict(pardal, problem, *options, **settings):
    done = pardal("predict", "result.h5", problem, "-o", "out.csv", "--json", *options, **settings)
    counts = {key: count for key, count in json.loads(done.stdout)["variants"].items() if count}
    return pd.read_csv("out.csv"), counts, done.stderr


@pytest.mark.parametrize("ranks", [1, 3])
def test_variants_are_matched_by_id_and_allele(pardal, ranks):
    study = STUDY.take(ALL)
    study.bim.loc[0, ["a1", "a2"]] = ["A", "T"]
    result = fit_all(pardal, study)
    other = new_samples(study)
    other.calls[:, 9] = 2
    calls = other.calls.copy()
    other.swap([0, 1, 2, 9])
    for allele in ("a1", "a2"):
        other.bim.loc[[2, 3], allele] = other.bim.loc[[2, 3], allele].str.translate(OTHER_STRAND)
    other.bim.loc[4, "a1"] = "ATT"
    other.bim.loc[5, "id"] = "renamed"
    other.bim.loc[7, "position"] += 1
    other.bim.loc[9, "a1"] = "0"
    calls[:, [4, 5, 6, 8]] = np.nan
    order = [8, *(j for j in reversed(ALL) if j != 6)]
    table, counts, log = predict(pardal, other.take(order).save_split("other", 5), ranks=ranks)
    assert np.allclose(table.prediction, scores(result, calls), rtol=0, atol=1e-12)
    assert table[["FID", "IID"]].equals(other.fam[["FID", "IID"]])
    missing = {"missing": 4, "absent": 1, "other_alleles": 1, "other_id": 1, "repeated": 1}
    found = {"swapped": 4, "strand_flipped": 2, "ambiguous": 1, "moved": 1}
    assert counts == {"needed": N} | missing | found
    assert "4 of the fit's 16 variants are missing" in log and "rs0, are ambiguous" in log
    refused = ["predict", "result.h5", "other.bedlist", "--impute", "none"]
    pardal.refuses(*refused, saying="leave out --impute none", ranks=ranks)


def test_ids_that_are_dots_or_repeat_are_matched_by_position(pardal):
    study = STUDY.take(ALL)
    study.bim.loc[:5, "id"] = [".", ".", "twice", "twice", ".", "."]
    study.bim.loc[[0, 1], ["position", "a1", "a2"]] = [[100, "A", "C"], [100, "A", "G"]]
    study.bim.loc[[4, 5], ["position", "a1", "a2"]] = [[500, "A", "AT"], [500, "AT", "A"]]
    study.bim.loc[6:7, "chromosome"] = "23"
    result = fit_all(pardal, study)
    other = new_samples(study)
    calls = other.calls.copy()
    other.swap([1, 3])
    other.bim.loc[[6, 9], "id"] = [".", "rs10"]
    other.bim["chromosome"] = "chr" + other.bim.chromosome.replace("23", "X")
    calls[:, [2, 5, 9]] = np.nan
    kept = other.take([j for j in reversed(ALL) if j not in (2, 5)])
    table, counts, _ = predict(pardal, kept.save("other"), ranks=2)
    assert np.allclose(table.prediction, scores(result, calls))
    assert (counts["missing"], counts["by_position"], counts["swapped"]) == (3, 6, 2)


def test_variants_with_no_id_or_position_must_stand_where_they_stood(pardal):
    study = STUDY.take(ALL)
    study.bim = study.bim.assign(id=".", position=0)
    result = fit_all(pardal, study)
    table, counts, log = predict(pardal, "study.bed")
    assert np.allclose(table.prediction, scores(result, study.calls))
    assert counts["by_line"] == N and "same line of the .bim" in log
    shorter = study.take(ALL[1:]).save("other")
    pardal.refuses("predict", "result.h5", shorter, saying="16 of the fit's 16 variants")


def test_the_fams_phenotype_does_not_stand_in_the_way(pardal):
    cases = STUDY.with_trait(1 + (STUDY.fam.trait > STUDY.fam.trait.median()))
    pardal.fit("solve", cases.save(), "--loss", "logistic", "--intercept", "--lambda-ratio", 0.3)
    report = pardal.json("predict", "result.h5", "study.bed", "-o", "own.csv")
    own = pd.read_csv("own.csv").prediction
    assert report["auc"] == pytest.approx(roc_auc_score(cases.fam.trait, own))
    table, _, log = predict(pardal, STUDY.save("other"))
    assert "no error is computed" in log and table.probability.between(0, 1).all()


def test_alleles_that_cannot_be_checked_are_mentioned(pardal):
    study = Fileset.random(M, N, missing=0)
    write_file("plain.h5", A=study.calls, b=study.fam.trait)
    pardal.fit("solve", "plain.h5", "--lambda-ratio", 0.1)
    assert "the fit names no alleles" in pardal("predict", "result.h5", study.save()).stderr
    pardal.refuses("info", "result.h5", "--score", saying="use --csv")


@pytest.mark.parametrize("ids", [[], [".", "."], [".", "twice", "twice"]], ids=str)
def test_plink2_gives_the_same_scores(pardal, ids):
    study = Fileset.random(M, N, missing=0)
    study.bim.loc[: len(ids) - 1, "id"] = ids
    study.bim.loc[0, "a1"] = "T" * 30
    grid = ["--lambdas", "0.01,0.001"]
    result = pardal.fit("path", study.save(), "--intercept", "--standardize", *grid)
    done = pardal("info", "result.h5", "--score", "--lambda", 0.01)
    Path("weights.txt").write_text(done.stdout)
    assert list(pd.read_csv(io.StringIO(done.stdout), sep="\t")) == ["ID", "A1", "BETA"]
    advice = shlex.split("".join(re.findall(r"give plink2 (.*)", done.stderr)))
    intercept = float(re.search(r"the intercept \((\S+)\)", done.stderr)[1])
    plink("1.9", "--bfile", "study", "--make-bed", "--out", "other")
    score = ["--score", "weights.txt", "header", "cols=+scoresums"]
    plink("2", "--bfile", "other", *advice, *score, "--out", "other")
    theirs = pd.read_csv("other.sscore", sep="\t").SCORE1_SUM + intercept
    ours, counts, _ = predict(pardal, "other.bed", "--lambda", 0.01)
    expected = study.calls @ path_of(result)[0] + result["path/intercept"][0]
    assert counts["swapped"] > 2
    assert np.allclose(ours.prediction, expected) and np.allclose(theirs, expected, atol=1e-4)
