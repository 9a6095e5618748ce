"""Tables in PLINK's and Oxford's forms mean to pardal what they mean to plink2."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from filesets import Fileset, plink

M = 36
STUDY = Fileset.random(M, 10)
ORDER = np.random.default_rng(3).permutation(M)
SOLVE = ["solve", "study.bed", "--intercept", "--lambda", 2]
OXFORD = "ID_1 ID_2 missing sex centre y\n0 0 0 D D P\n"


def save(name, header, row, rows=ORDER):
    """The row's fields are the sample's IDs, its trait, and values that every fifth one lacks."""
    STUDY.save()
    lines = [
        row.format(
            f=STUDY.fam.FID[i],
            i=STUDY.fam.IID[i],
            y=STUDY.fam.trait[i],
            y9=STUDY.fam.trait[i] if i % 5 else -9,
            sex=1 + i % 2 if i % 5 else 0,
            site=("north", "None")[i % 2] if i % 5 else "NONE",
            centre=1 + i % 3,
        )
        for i in rows
    ]
    Path(name).write_text(header + "\n".join(lines) + "\n")
    return name


def as_plink2_reads(*options):
    plink("2", *options, "--make-just-psam", "--out", "read")
    return pd.read_csv("read.psam", sep="\t", keep_default_na=False, na_values=["NA", "NONE"])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("FID IID\ty\n", "{f} {i}\t{y}"),
        ("#FID\tIID\ty\n", " {f}\t\t{i} \t{y9}"),
        ("", "{f} {i}\t{y}"),
        ("FID IID y\n", "{f} {i} {y9} {centre}"),
        ("#FID\tIID\ty\n", "{f}\t{i}\t{y}\t{site}"),
    ],
)
def test_separators_and_columns_with_no_heading(pardal, header, row):
    table = save("t.txt", header, row)
    trait = as_plink2_reads("--bfile", "study", "--no-psam-pheno", "--pheno", table).iloc[:, -1]
    STUDY.model(trait, intercept=True).check(pardal.fit(*SOLVE, "--target", table))


def test_none_is_missing_only_in_capitals(pardal):
    table = save("t.txt", "#FID IID site\n", "{f} {i} {site}")
    site = as_plink2_reads("--bfile", "study", "--pheno", table).site
    report = pardal.json(*SOLVE, "--covariates", table, ranks=2)
    assert report["samples_dropped"] == site.isna().sum() == 8
    assert report["covariates"]["names"] == ["site=north"]


def test_an_oxford_sample_file(pardal):
    row = "{f} {i} 0.0{centre} {sex} {centre} {y9}"
    table = save("in order.sample", OXFORD, row, range(M))
    plink("2", "--bfile", "study", "--export", "oxford", "--out", "study")
    theirs = as_plink2_reads("--gen", "study.gen", "ref-first", "--sample", table)
    table = save("t.sample", OXFORD, row)
    STUDY.model(theirs.y, intercept=True).check(pardal.fit(*SOLVE, "--target", f"{table}:y"))
    report = pardal.json(*SOLVE, "--covariates", f"{table}:sex")
    assert report["samples_dropped"] == theirs.SEX.isna().sum() == 8
    report = pardal.json(*SOLVE, "--target", f"{table}:y", "--covariates", table, ranks=3)
    assert report["covariates"]["names"] == ["sex=2", "centre=2", "centre=3"]


def test_a_psam_that_lists_samples_does_not_weigh_them_by_sex(pardal):
    STUDY.save()
    plink("2", "--bfile", "study", "--no-psam-pheno", "--make-just-psam", "--out", "keep")
    pardal.refuses(*SOLVE, "--sample-weights", "keep.psam", saying="is a list of samples")
    assert pardal.json(*SOLVE, "--covariates", "keep.psam")["covariates"]["names"] == ["SEX"]


@pytest.mark.parametrize("header", ["FID IID y", "y FID IID"])
def test_plinks_codes_hold_wherever_the_ids_stand(pardal, header):
    row = header.replace("FID", "{f}").replace("IID", "{i}").replace("y", "{y9}")
    result = pardal.fit(*SOLVE, "--target", save("t.txt", header + "\n", row) + ":y")
    STUDY.model(STUDY.fam.trait.where(np.arange(M) % 5 > 0), intercept=True).check(result)
