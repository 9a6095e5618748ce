"""The generated cohort, and fits to it as packed genotypes and as plain numbers."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from running import read_file, run, write_file

M, N = 403, 1500
COHORT = ["generate", "--kind", "cohort", "-m", M, "-n", N, "--seed", 3]


def read_fileset(stem):
    packed = np.fromfile(f"{stem}.bed", np.uint8)
    assert bytes(packed[:3]) == b"\x6c\x1b\x01"
    codes = (packed[3:].reshape(N, -1, 1) >> np.arange(0, 8, 2) & 3).reshape(N, -1)
    assert not codes[:, M:].any()
    return np.array([2, np.nan, 1, 0])[codes[:, :M].T], np.loadtxt(f"{stem}.fam", usecols=5)


def contents(stem):
    return [Path(f"{stem}.{end}").read_bytes() for end in ("bed", "bim", "fam")]


def test_a_cohort_follows_its_recipe_on_any_ranks_and_in_both_formats(pardal):
    assert pardal.json(*COHORT, "-o", "one.bed")["causal"] == M // 5
    pardal(*COHORT, "--threads", 2, "-o", "three.bed", ranks=3)
    pardal(*COHORT, "-o", "two.h5", ranks=2)
    assert contents("one") == contents("three")
    a, b = read_fileset("one")
    plain = read_file("two.h5")
    assert plain["A"].dtype == np.int8 and (a == plain["A"].T).all() and (plain["b"] == b).all()

    genetic = (a - a.mean(axis=0)) @ plain["w_true"]
    assert np.count_nonzero(plain["w_true"]) == M // 5
    assert genetic.var() == pytest.approx(1, abs=1e-6)
    assert (b - genetic).var() == pytest.approx(1, abs=0.25)
    frequency = a.mean(axis=0) / 2
    assert np.log(frequency + 1e-3).mean() == pytest.approx(np.log(0.01 * 0.5) / 2, abs=0.25)
    assert (a == 1).mean() == pytest.approx((2 * frequency * (1 - frequency)).mean(), rel=0.03)
    # Most neighbours share their frequency, and all but a twentieth of their haplotypes' numbers.
    correlation = np.corrcoef(a.T)
    assert np.median(np.diag(correlation, 1)) == pytest.approx(0.94, abs=0.03)
    assert abs(np.median(np.diag(correlation, 300))) < 0.02


@pytest.mark.skipif(not shutil.which("plink2"), reason="plink2 is not installed")
def test_plink_reads_a_cohort_with_missing_calls(pardal):
    pardal(*COHORT, "--missing-rate", 0.03, "--causal", 7, "-o", "c.bed", ranks=2)
    run(["plink2", "--bfile", "c", "--freq", "counts", "--threads", 1, "--memory", 700])
    a, _ = read_fileset("c")
    assert np.isnan(a).mean() == pytest.approx(0.03, rel=0.05)
    table = np.genfromtxt("plink2.acount", dtype=None, names=True, encoding="ascii")
    assert set(table["CHROM"]) == set(range(1, 23))
    assert (table["ALT_CTS"] == np.nansum(a, axis=0)).all()


def test_what_cannot_be_generated_is_refused(pardal):
    pardal.refuses("generate", "--kind", "wide", "-o", "x.bed", saying=["--kind cohort"])
    pardal.refuses(*COHORT, "--missing-rate", 0.1, "-o", "x.h5", saying=["NAME.bed"])
    pardal.refuses(*COHORT, "--causal", N + 1, "-o", "x.bed", saying=["--causal"])
    Path("x.bed").write_text("earlier")
    Path("x.fam").mkdir()
    pardal.refuses(*COHORT, "-o", "x.bed", saying=["x.fam is a folder"])
    assert Path("x.bed").read_text() == "earlier"


@pytest.mark.parametrize(
    ("ranks", "command", "model"),
    [
        (2, "path", ["--standardize"]),
        (3, "path", ["--loss", "logistic"]),
        (1, "cv", ["--standardize", "--folds", 3, "--l1-ratio", 0.5]),
        (2, "path", ["--groups", "rest.h5:groups", "--sample-weights", "rest.h5:weights"]),
    ],
)
def test_packed_calls_fit_as_their_numbers_do(pardal, ranks, command, model):
    pardal(*COHORT, "--missing-rate", 0.02, "-o", "c.bed")
    a, b = read_fileset("c")
    b = 1.0 * (b > 0.5) if "logistic" in model else b
    write_file("plain.h5", A=a, b=b)
    write_file("rest.h5", b=b, groups=np.arange(N) // 3, weights=np.arange(M) % 4 / 3)
    options = [*model, "--intercept", "--num-lambdas", 12, "--lambda-min-ratio", 0.3, "--tol", 1e-8]
    plain = pardal.fit(command, "plain.h5", "--impute", "mean", *options)
    data = ["c.bed", "--target", "rest.h5:b"]
    packed = pardal.fit(command, *data, "--screening", "on", *options, ranks=ranks)
    assert packed["report"]["matrix_kind"] == "genotypes"
    for key in ["path/lambda", "path/objective"]:
        assert packed[key] == pytest.approx(plain[key], rel=2e-8)
    if command == "cv":
        assert packed["cv/mean"] == pytest.approx(plain["cv/mean"], rel=1e-4)
    named = model if "--groups" in model else []
    assert pardal.json("verify", *data, "result.h5", *named)["status"] == "verified"
