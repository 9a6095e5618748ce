"""PLINK filesets as problems."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from filesets import Fileset, bed_reader, imputed_model, plink, write_table
from running import read_file, write_file

M, N = 37, 30
STUDY = Fileset.random(M, N)
FIT = ["--intercept", "--lambda-ratio", 0.1]
SOLVE = ["solve", "study.bed", *FIT]


@pytest.mark.parametrize(("version", "m", "ranks"), [("1.9", 41, 1), ("2", 42, 2), ("2", 43, 3)])
def test_what_plink_writes_is_read_as_bed_reader_reads_it(pardal, version, m, ranks):
    seeded = ["--seed", m, "--dummy", m, 50, 0.1, "acgt", "scalar-pheno"]
    plink(version, *seeded, "--make-bed", "--out", "study")
    with bed_reader().open_bed("study.bed", num_threads=1) as bed:
        model = imputed_model(bed.read(dtype=float), bed.pheno, intercept=True, standardize=True)
        described = {"names": bed.sid, "alleles": bed.allele_1, "other_alleles": bed.allele_2}
        described |= {"chromosomes": bed.chromosome, "positions": bed.bp_position}
    grid = ["--num-lambdas", 4, "--lambda-min-ratio", 0.1]
    result = pardal.fit("path", "study", "--intercept", "--standardize", *grid, ranks=ranks)
    model.check(result)
    assert result["matrix_kind"] == "genotypes"
    for key in ("support", "path/support"):
        assert np.allclose(result[f"{key}_means"], model.mean[result[key]])
        for field, values in described.items():
            assert list(result[f"{key}_{field}"].astype(values.dtype)) == list(values[result[key]])


def test_a_list_of_filesets_however_their_companions_are_saved(pardal):
    study = STUDY.take(np.arange(N))
    study.calls[:, 3], study.calls[:, 4], study.calls[1:, 5] = np.nan, 2, 1
    study.bim.loc[20, "a1"] = "ACGT" * 40000
    trait = study.fam.trait.where(np.arange(M) % 9 > 0)
    study.fam["trait"] = [-9, *trait[1:]]
    Path("a folder").mkdir()
    listed = study.save_split("a folder/chr", 1, 12)
    write_table("a folder/chr1.bim", study.bim[1:12].drop(columns="cm"), lineterminator="\r\n")
    for plain in map(Path, ["a folder/chr0.fam", "a folder/chr2.bim"]):
        Path(f"{plain}.gz").write_bytes(gzip.compress(b"\xef\xbb\xbf" + plain.read_bytes()[:-1]))
        plain.unlink()
    groups = np.arange(N) % 7
    write_table("genes.csv", pd.DataFrame({"id": study.bim.id, "gene": groups})[::-1], header=True)
    result = pardal.fit("solve", listed, *FIT, "--groups", "genes.csv:gene", ranks=3)
    study.model(trait, intercept=True, groups=groups).check(result)
    assert not result["w"][3:6].any() and result["samples_dropped"] == 5
    assert study.bim.a1[20].encode() in result["support_alleles"]
    pardal("verify", listed, "result.h5", ranks=2)
    described = pardal.json("info", listed)
    assert [described[key] for key in ("m", "n", "matrix_bytes")] == [M, N, 10 * N]
    for companion in ("chr0.fam.gz", "chr1.bim", "chr2.bed"):
        pardal.refuses("solve", listed, *FIT, "-o", f"a folder/{companion}", saying="is an input")


def test_more_ranks_than_variants_and_a_target_in_hdf5(pardal):
    study = STUDY.take([0, 1])
    write_file("y.h5", y=study.fam.trait)
    study.with_trait(-9).save()
    result = pardal.fit(*SOLVE, "--target", "y.h5:/y", ranks=3)
    study.model(intercept=True).check(result)
    pardal("predict", "result.h5", "study.bed", "-o", "out.h5", ranks=3)
    expected = study.model().a @ result["w"] + result["intercept"]
    assert np.allclose(read_file("out.h5")["prediction"], expected)


CASES = np.where(np.arange(M) % 6, STUDY.fam.trait > STUDY.fam.trait.median(), np.nan)
PLINK_CODES = np.where(np.isnan(CASES), -9 * (np.arange(M) > 20), CASES + 1).astype(int)
OTHER_CODES = np.nan_to_num(CASES, nan=-9).astype(int)


@pytest.mark.parametrize(
    ("target", "codes"),
    [
        (None, PLINK_CODES),
        ("study.fam:8", OTHER_CODES),
        ("PHENO3", PLINK_CODES.astype(float)),
        ("headed.txt:status", PLINK_CODES),
        ("plain.txt", PLINK_CODES),
        ("plain.txt", OTHER_CODES),
    ],
)
def test_cases_and_controls_in_either_coding(pardal, target, codes):
    study = STUDY.with_trait(STUDY.fam.trait if target else codes)
    study.fam = study.fam.assign(second=np.nan, status=codes)
    study.save()
    table = study.fam[["FID", "IID", "status"]][::-1]
    write_table("headed.txt", table.rename(columns={"FID": "#FID"}), header=True, sep="\t")
    write_table("plain.txt", table)
    chosen = ["--target", target] if target else []
    done = pardal(*SOLVE, "--loss", "logistic", *chosen, "-o", "result.h5")
    STUDY.model(CASES, loss="logistic", intercept=True).check(read_file("result.h5"))
    assert ("0, in 4 row(s), is missing" in done.stderr) == (2 in codes)


@pytest.mark.parametrize(("heading", "taken"), [("#IID", "as missing"), ("id", "as a number")])
def test_it_is_said_how_minus_nine_is_taken(pardal, heading, taken):
    study = STUDY.take(np.arange(N))
    study.fam["IID"] = np.arange(M) + 1000
    study.save()
    trait = np.array([-9, -9.5, *study.fam.trait[2:]])
    write_table("y.txt", pd.DataFrame({heading: study.fam.IID, "y": trait})[::-1], header=True)
    done = pardal(*SOLVE, "--target", "y.txt:y", "-o", "result.h5")
    assert f"has -9 in 1 row(s), which is taken {taken}" in done.stderr
    trait[0] = np.nan if heading == "#IID" else -9
    study.model(trait, intercept=True).check(read_file("result.h5"))


def edit(path, change):
    Path(path).write_bytes(change(Path(path).read_bytes()))


def without_lines(count):
    return lambda text: b"".join(text.splitlines(keepends=True)[count:])


@pytest.mark.parametrize(
    ("path", "change", "words"),
    [
        ("study.bed", lambda bed: bed[:-1], ["size is 302 bytes", "need 303"]),
        ("study.bim", without_lines(1), ["29 variants", "would fit 30 variants"]),
        ("study.fam", without_lines(1), ["36 samples", "would fit 37 to 40 samples"]),
        ("study.bim", None, "study.bim is missing"),
        ("study.fam", None, "study.fam is missing"),
        ("study.bed", lambda bed: b"\x6c\x1b\0" + bed[3:], ["sample-major", "--bfile study"]),
        ("study.bed", lambda _: b"chr1\t5\t9\n", "BED file of intervals"),
        ("study.bed", gzip.compress, "gunzip"),
        ("study.fam", lambda _: b"f i 0 0 1 -9\n" * M, ["no phenotype", "--target"]),
    ],
    ids=range(9),
)
def test_a_broken_fileset(pardal, path, change, words):
    STUDY.save()
    edit(path, change) if change else Path(path).unlink()
    pardal.refuses(*SOLVE, saying=words, ranks=1 + (path == "study.bim"))


def test_a_broken_list(pardal):
    listed = STUDY.save_split("chr", 10)
    strangers, twins = STUDY.fam.assign(IID="q"), STUDY.fam.assign(IID="p0")
    for fam, words in [(strangers, "'f0 q', which is not in chr0.fam"), (twins, "there twice")]:
        write_table("chr1.fam", fam)
        pardal.refuses("solve", listed, *FIT, saying=["samples differ", words])
    for lines, words in [
        ("chr0\n./chr0.bed", "twice"),
        ("chr0\nchr9", "chr9.bed, which is missing"),
    ]:
        Path(listed).write_text(lines)
        pardal.refuses("solve", listed, *FIT, saying=words)


@pytest.mark.parametrize(("m", "listed", "words"), [(38, 37, "lost"), (37, 38, "gained")])
def test_a_fam_that_is_wrong_by_less_than_a_byte(pardal, m, listed, words):
    Fileset.random(m, 70).save()
    write_table("study.fam", Fileset.random(listed, 1).fam)
    assert f"if study.fam has {words} a line" in pardal("info", "study.bed").stderr


def test_verify_and_resume_notice_other_data(pardal):
    STUDY.save()
    column = pardal.fit(*SOLVE)["support"][0]
    resume = [*SOLVE, "--resume", "-o", "result.h5"]
    pardal(*resume, ranks=2)
    relabelled, changed = STUDY.take(np.arange(N)), STUDY.take(np.arange(N))
    relabelled.swap([column])
    relabelled.calls = STUDY.calls
    relabelled.save()
    pardal.refuses(*resume, saying=["fitted on other data", f"rs{column} at"])
    pardal.refuses("verify", "study.bed", "result.h5", saying="fitted on other data", ranks=2)
    changed.calls[:, column] = changed.calls[::-1, column]
    changed.save()
    pardal.refuses(*resume, saying="cannot resume")
    pardal("verify", "study.bed", "result.h5", code=3)


def test_status_codes_are_judged_on_the_problems_samples(pardal):
    STUDY.save()
    for codes, stranger, words in (PLINK_CODES, 3, "is missing"), (OTHER_CODES, 2, "2 for others"):
        table = STUDY.fam[["FID", "IID"]].assign(status=codes)
        table.loc[M] = ["another", "person", stranger]
        write_table("t.txt", table, header=True)
        done = pardal(*SOLVE, "--loss", "logistic", "--target", "t.txt", "-o", "result.h5")
        STUDY.model(CASES, loss="logistic", intercept=True).check(read_file("result.h5"))
        assert words in done.stderr


@pytest.mark.parametrize(
    ("name", "columns", "sexes", "dropped"),
    [
        ("c.txt", ["FID", "IID", "sex"], [0, 1, 2, 1, 2, 9], 13),
        ("c.txt", ["FID", "IID", "sex"], ["U", 1, 2, 1, 2, 1], 7),
        ("c.txt", ["FID", "IID", "sex"], [0, 1], 0),
        ("c.psam", ["FID", "IID", "sex"], [0, "M", "F", "M", "F", "M"], 7),
        ("c.fam", list(STUDY.fam), [1, 2, "other", 3, 1, 2], 12),
    ],
)
def test_an_unknown_sex_is_missing(pardal, name, columns, sexes, dropped):
    STUDY.save()
    fam = STUDY.fam.assign(sex=(sexes * M)[:M])
    write_table(name, fam[columns], header=name != "c.fam")
    report = pardal.json(*SOLVE, "--covariates", f"{name}:SEX")
    assert report["samples_dropped"] == dropped and len(report["covariates"]["names"]) == 1


def test_the_women_whom_plink_1_writes_as_0_are_kept(pardal):
    STUDY.save()
    write_table("age.txt", STUDY.fam[["FID", "IID"]].assign(age=np.arange(M)))
    plink("1.9", "--bfile", "study", "--covar", "age.txt", "--write-covar", "--with-phenotype")
    assert set(pd.read_csv("plink.cov", sep=r"\s+").SEX) == {0, 1}
    assert pardal.json(*SOLVE, "--covariates", "plink.cov:SEX")["samples_dropped"] == 0
