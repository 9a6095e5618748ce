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


def new_samples(study, m=23):
    other = Fileset.random(m, N, seed=1).with_trait(-9)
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
    calls[:, [4, 6, 8]] = np.nan
    order = [8, *(j for j in reversed(ALL) if j != 6)]
    table, counts, log = predict(pardal, other.take(order).save_split("other", 5), ranks=ranks)
    assert np.allclose(table.prediction, scores(result, calls), rtol=0, atol=1e-12)
    assert table[["FID", "IID"]].equals(other.fam[["FID", "IID"]])
    missing = {"missing": 3, "absent": 1, "other_alleles": 1, "repeated": 1}
    found = {"swapped": 4, "strand_flipped": 2, "ambiguous": 1, "moved": 1}
    found |= {"by_position": 1, "renamed": 1}
    assert counts == {"needed": N} | missing | found
    assert "3 of the fit's 16 variants are missing" in log and "rs0, are ambiguous" in log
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


def test_ids_that_differ_are_matched_by_position_and_alleles(pardal):
    study = STUDY.take(ALL)
    study.bim.loc[[4, 5], ["position", "a1", "a2"]] = [[500, "A", "AT"], [500, "AT", "A"]]
    study.bim.loc[14:, "chromosome"] = ["23", "X"]
    study.bim.loc[14:, ["position", "a1", "a2"]] = [9, "A", "C"]
    study.calls[:, 5] = 0  # so the fit has the insertion, and not the deletion
    result = pardal.fit("solve", study.save(), "--intercept", "--lambda", 1e-3)
    result["support_means"] = np.nanmean(study.calls, axis=0)
    other = new_samples(study)
    calls = other.calls.copy()
    other.swap([1, 2])
    other.bim["chromosome"] = "Chr0" + other.bim.chromosome.replace("23", "")
    other.bim.loc[14, "chromosome"] = "chr23"
    other.bim["id"] = [f"site{j}" for j in ALL]
    other.bim.loc[7, "a1"] = "ATT"
    calls[:, [4, 7, 9]] = np.nan
    kept = other.take([9, *(j for j in reversed(ALL) if j != 4)])
    table, counts, log = predict(pardal, kept.save("other"), ranks=2)
    assert np.allclose(table.prediction, scores(result, calls))
    missing = {"missing": 3, "absent": 1, "other_alleles": 1, "repeated": 1}
    assert counts == {"needed": 15, "renamed": 12, "by_position": 12, "swapped": 2} | missing
    assert "have another ID here" in log


def test_positions_are_not_trusted_in_another_build(pardal):
    result = fit_all(pardal, STUDY)
    other = new_samples(STUDY)
    other.bim.loc[1:, "position"] += 7
    other.bim.loc[0, "id"] = "a_neighbour"
    table, counts, log = predict(pardal, other.save("other"))
    other.calls[:, 0] = np.nan
    assert np.allclose(table.prediction, scores(result, other.calls))
    assert (counts["other_id"], counts["moved"]) == (1, 15) and "another build" in log


@pytest.mark.parametrize(("ranks", "storage"), [(1, "disk"), (2, "memory"), (3, "disk")])
def test_calls_that_are_filled_in_are_counted(pardal, ranks, storage):
    study = STUDY.take(ALL)
    study.calls[:, 12] = 1
    result = pardal.fit("path", study.save(), "--intercept", "--lambdas", "20,0.01")
    other = new_samples(study, 70)
    other.calls[:, 3] = other.calls[[0, 22]] = np.nan
    other.calls[22, 12] = 1  # a call that the fit has no use for
    gaps = np.isnan(other.calls[:, result["path/support"]])
    line = ["predict", "result.h5", other.save("other"), "--storage", storage]
    found = pardal.fit(*line, output="out.h5", ranks=ranks)
    report = found["report"]
    assert (report["entries_imputed"], report["samples_without_calls"]) == (gaps.sum(), 2)
    assert report["variants"]["missing"] == report["variants"]["no_calls"] == 1
    assert np.array_equal(found["entries_imputed_by_sample"], gaps.sum(axis=1))
    filled = np.where(np.isnan(other.calls), np.nanmean(study.calls, axis=0), other.calls)
    expected = path_of(result) @ filled.T + result["path/intercept"][:, None]
    expected[:, [0, 22]] = np.nan
    assert np.allclose(found["prediction"], expected, equal_nan=True)


def test_what_has_no_call_is_named(pardal):
    fit_all(pardal, STUDY)
    other = new_samples(STUDY)
    other.calls[:, 3] = other.calls[5] = np.nan
    done = pardal("predict", "result.h5", other.save("other"), "-o", "out.csv")
    assert "15 of 16 found" in done.stdout and "1 sample(s), whose prediction is NA" in done.stdout
    assert f"{np.isnan(other.calls).sum()} missing calls" in done.stdout
    assert "no call in any sample, such as rs3" in done.stderr and "'p1' in row 5" in done.stderr
    assert Path("out.csv").read_text().splitlines()[6] == "f2,p1,NA"
    other.calls[:] = np.nan
    pardal.refuses(
        "predict", "result.h5", other.save("other"), saying="16 in the files, but with no"
    )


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


def on(*chromosomes):
    return {"chromosome": [chromosomes[j * len(chromosomes) // N] for j in ALL]}


TWINS = {"position": 1 + ALL // 2, "a1": ["A", "AT"] * (N // 2), "a2": ["AT", "A"] * (N // 2)}
SPELLINGS = {
    "human": ("", on("00", "Chr01", "CHR2", "chr10", "23", "24", "chr25", "26")),
    "letters": ("", on("09", "par1", "0X", "chry", "chrXY", "chrM")),
    "mixed": ("", on("1", "23", "chrX", "25", "0M")),
    "cattle": ("--cow", on("22", "23", "26", "29", "30", "33")),
    "cattle with X": ("--cow", on("23", "chr25", "X")),
    "one place on 23 and X": (
        "--cow",
        on("23", "X") | {"position": 1 + ALL % 8, "a1": "A", "a2": "C"},
    ),
    "dog": ("--dog", on("24", "38", "X", "MT")),
    "mouse": ("--mouse", on("19", "20")),
    "contigs": ("--allow-extra-chr", on("chr2L", "23A", "chr001", "chrUn_1", "chrPAR1")),
    "twins": ("", TWINS),
    "twins with one ID": ("", TWINS | {"id": [f"rs{j // 2}" for j in ALL]}),
    "twins of which one has an ID": ("", TWINS | {"id": [f"rs{j}" if j % 2 else "." for j in ALL]}),
    "duplicates": ("", {"position": 1 + ALL // 2, "a1": "A", "a2": "C"}),
    "odd alleles": ("", {"a1": ["0", "a", "<DEL>", "*"] * (N // 4), "a2": "T"}),
    "a control character": ("", {"id": [f"rs\x7f{j}" for j in ALL]}),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_plink2_finds_every_made_up_id(pardal, name):
    flags, columns = SPELLINGS[name]
    study = Fileset.random(M, N, missing=0)
    study.bim = study.bim.assign(**{"id": "."} | columns)
    study.fam["sex"] = 2
    # Only a homozygous call counts the same on a haploid chromosome; Y is not scored in females.
    study.calls = 2.0 * (study.calls > 0.5) if "chromosome" in columns else study.calls
    if name == "duplicates":
        study.calls[:, 1::2] = study.calls[:, ::2]
    if name == "twins":
        study.calls[:, 1::2] = 0  # so that the twins are not in the fit
    result = pardal.fit("solve", study.save(), "--intercept", "--lambda", 0.01, "--l1-ratio", 0.5)
    done = pardal("info", "result.h5", "--score")
    Path("weights.txt").write_text(done.stdout)
    advice = shlex.split(re.search(r"give plink2 (.*)", done.stderr)[1])
    score = ["--score", "weights.txt", "header", "cols=+scoresums", "list-variants"]
    log = plink("2", "--bfile", "study", *flags.split(), *advice, *score, "--out", "other")
    found = Path("other.sscore.vars").read_text().split()
    assert len(found) == (N // 2 if name in ("twins", "duplicates") else N)
    assert ("skipped" in log.stderr) == ("written both ways" in done.stderr)
    if "are on X, Y or MT" not in done.stderr or name.startswith(("cattle with", "one place")):
        theirs = pd.read_csv("other.sscore", sep="\t").SCORE1_SUM
        assert np.allclose(theirs, study.calls @ result["w"], atol=1e-4)
