"""IDs in the forms that PLINK gives them, and in either encoding."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cohort import A, B, M, N, save
from filesets import Fileset, write_table
from judge import Model
from running import read_file, write_file

COUNT = 24
PEOPLE = np.array([str(1001 + 7 * i) for i in range(COUNT)], object)
FAMILIES = PEOPLE[np.arange(COUNT) // 4 * 4]
JOINED = FAMILIES + "_" + PEOPLE
ORDER = np.random.default_rng(2).permutation(COUNT)
STUDY = Fileset.random(COUNT, 12)
TRAIT = STUDY.fam.trait.to_numpy()
SOLVE = ["solve", "study.bed", "--intercept", "--lambda", 2]
WITH_TABLE = [*SOLVE, "--target", "t.txt:y"]


def save_study(fid=FAMILIES, iid=PEOPLE):
    replace(STUDY, fam=STUDY.fam.assign(FID=fid, IID=iid)).save()


def save_table(columns, order=ORDER, more=""):
    write_table("t.txt", pd.DataFrame(columns | {"y": TRAIT}).iloc[order], header=True)
    Path("t.txt").write_text(Path("t.txt").read_text() + more)


def warnings_of_fit(pardal, trait=TRAIT, ranks=1):
    done = pardal(*WITH_TABLE, "-q", "-o", "result.h5", ranks=ranks)
    STUDY.model(trait, intercept=True).check(read_file("result.h5"))
    return done.stderr


@pytest.mark.parametrize(
    ("fid", "iid", "columns"),
    [
        ("0", JOINED, {"FID": FAMILIES, "IID": PEOPLE}),
        (JOINED, JOINED, {"FID": FAMILIES, "IID": PEOPLE}),
        ("0", PEOPLE + "_" + PEOPLE, {"note": "ok", "person": PEOPLE}),
        (FAMILIES, PEOPLE, {"#IID": JOINED}),
        (FAMILIES, PEOPLE, {"note": "ok", "person": JOINED}),
    ],
    ids=range(5),
)
def test_fid_and_iid_joined_on_one_side(pardal, fid, iid, columns):
    save_study(fid, iid)
    save_table(columns)
    assert "FID_IID" in warnings_of_fit(pardal)


@pytest.mark.parametrize(
    ("fid", "iid", "columns"),
    [
        ("0", JOINED, {"IID": PEOPLE}),
        (FAMILIES, PEOPLE, {"id": PEOPLE + ".CEL"}),
        (STUDY.fam.FID, STUDY.fam.IID, {"IID": STUDY.fam.FID + ":" + STUDY.fam.IID}),
        (PEOPLE, "1", {"id": PEOPLE}),
    ],
    ids=range(4),
)
def test_ids_that_are_parts_of_others_go_by_position_only_in_their_order(pardal, fid, iid, columns):
    save_study(fid, iid)
    save_table(columns)
    pardal.refuses(*WITH_TABLE, saying=["no ID in common", "spell them alike"])
    save_table(columns, range(COUNT))
    assert "by position" in warnings_of_fit(pardal)


def test_numbered_rows_go_by_position_whatever_numbers_the_samples_have(pardal):
    save_study("0", [f"s{i}" for i in range(COUNT)])
    save_table({"id": 1 + np.arange(COUNT)}, range(COUNT))
    assert "by position" in warnings_of_fit(pardal)


def test_family_ids_that_agree_in_part(pardal):
    save_study()
    save_table({"FID": PEOPLE, "IID": PEOPLE})
    assert "by IID alone" in warnings_of_fit(pardal, ranks=2)
    moved = np.arange(COUNT) % 8 == 1
    save_table({"FID": np.where(moved, "other", FAMILIES), "IID": PEOPLE})
    warnings = warnings_of_fit(pardal, np.where(moved, np.nan, TRAIT))
    assert "IIDs of 3 of them under another FID, such as 'other 1008'" in warnings


def test_only_the_problems_samples_need_ids_of_their_own(pardal):
    save_study()
    save_table({"eid": PEOPLE}, more="NA 1\nNA 2\n77 3\n77 4\n")
    assert warnings_of_fit(pardal) == ""
    save_table({"eid": PEOPLE, "age": ORDER}, more="NA 1 1\nNA 2 2\n77 3 3\n77 4 4\n")
    assert pardal.json(*WITH_TABLE, "--covariates", "t.txt")["covariates"]["names"] == ["age"]
    save_table({"eid": PEOPLE}, more="1008 1\n")
    pardal.refuses(*WITH_TABLE, saying="'1008' is repeated")


@pytest.mark.parametrize(
    ("columns", "more"),
    [
        ({"FID": FAMILIES, "IID": PEOPLE}, "NA NA 1\nNA NA 2\n"),
        ({"FID": PEOPLE, "IID": PEOPLE}, "77 77 1\n77 77 2\n"),
        ({"person": PEOPLE}, "NA 1\n77 2\n77 3\n"),
    ],
    ids=range(3),
)
def test_numbers_that_no_heading_calls_ids_may_repeat_among_others(pardal, columns, more):
    save_study(columns.get("FID", "0"))
    table = pd.DataFrame(columns | {"y": TRAIT}).iloc[ORDER]
    write_table("t.txt", table, header="person" in columns)
    Path("t.txt").write_text(Path("t.txt").read_text() + more)
    fit = pardal.fit(*SOLVE, "--target", "t.txt:y" if "person" in columns else "t.txt")
    STUDY.model(intercept=True).check(fit)


@pytest.mark.parametrize(
    ("option", "columns", "rows", "header"),
    [
        ("sample-weights", ["IID", "IID"], 10, False),
        ("sample-weights", ["FID", "IID"], 10, True),
        ("offset", ["IID", "FID"], COUNT, False),
        ("target", ["IID"], COUNT, False),
        ("fold-ids", ["IID"], COUNT, True),
        ("covariates", ["IID"], COUNT, False),
        ("sample-weights", list(STUDY.fam), 10, False),
    ],
)
def test_a_list_of_samples_is_not_their_values(pardal, option, columns, rows, header):
    fam = STUDY.fam.assign(FID=PEOPLE, IID=PEOPLE)
    save_study(PEOPLE)
    name = "keep.fam" if len(columns) > 2 else "keep.txt"
    write_table(name, fam[columns][:rows], header=header)
    pardal.refuses("cv", "study.bed", f"--{option}", name, saying="is a list of samples")


def test_a_list_of_names_is_no_set_of_folds(pardal):
    names = [f"p{i}" for i in range(COUNT)]
    save_study(names, names)
    write_table("keep.txt", pd.DataFrame({"FID": names, "IID": names})[:10])
    pardal.refuses("cv", "study.bed", "--fold-ids", "keep.txt", saying="is a list of samples")


def test_a_blank_between_fid_and_iid_makes_no_covariate(pardal):
    STUDY.save()
    table = pd.DataFrame({"ids": STUDY.fam.FID + " " + STUDY.fam.IID, "age": ORDER})
    report = pardal.json(*SOLVE, "--covariates", write_table("c.txt", table, sep="\t"))
    assert report["covariates"]["names"] == ["PHENO1"] and report["samples_dropped"] == 0


def test_ranks_are_no_list_of_numbered_samples(pardal):
    save_study("0", 1 + np.arange(COUNT))
    write_table("w.txt", pd.DataFrame({"id": 1 + np.arange(COUNT), "w": 1 + ORDER})[::-1])
    fit = pardal.fit(*SOLVE, "--sample-weights", "w.txt", "--impute", "mean")
    Model(STUDY.model().a, TRAIT, s=1.0 + ORDER, intercept=True).check(fit)


def in_both_encodings(texts, first):
    return [text.encode("utf-8" if k % 3 == first else "cp1252") for k, text in enumerate(texts)]


def write_rows(path, header, *columns):
    cells = [[c if isinstance(c, bytes) else str(c).encode() for c in column] for column in columns]
    Path(path).write_bytes(b"\n".join([header, *map(b",".join, [*zip(*cells, strict=True)][::-1])]))
    return path


@pytest.mark.parametrize("ranks", [1, 3])
def test_samples_columns_and_groups_match_in_either_encoding(pardal, ranks):
    people, genes = [f"M\u00fcller\u20ac{i}" for i in range(M)], [f"\u0160{j}" for j in range(N)]
    groups, factors = np.arange(N) % 5, np.arange(1.0, 6)
    pathways = np.array([f"voie \u00e9{g}" for g in range(5)])
    undefined = [b"\x81", b"\x8d"]  # in Windows-1252
    ours, theirs = ([*undefined, *in_both_encodings(people[2:], first)] for first in (0, 1))
    write_file("p.h5", A=A, sample_ids=np.array(ours), names=np.array(in_both_encodings(genes, 0)))
    write_rows("y.csv", b"id,y", theirs, B)
    labels = in_both_encodings(pathways[groups], 2)
    write_rows("g.csv", b"id,group", in_both_encodings(genes, 1), labels)
    write_rows("f.csv", b"id,factor", in_both_encodings(pathways, 0), factors)
    tables = ["--target", "y.csv:y", "--groups", "g.csv:group", "--penalty-weights", "f.csv:factor"]
    fit = pardal.fit("solve", "p.h5", "--lambda", 1, *tables, ranks=ranks)
    Model(A, B, groups=groups, p=factors).check(fit)


def test_a_fileset_in_latin_1(pardal):
    save_study("0", "\u00c5" + PEOPLE)
    for path in map(Path, ["study.fam", "study.bim"]):
        path.write_bytes(path.read_text("utf-8").replace("rs", "\u00e9").encode("latin-1"))
    factors = 1.0 + np.arange(12)
    write_rows("t.txt", b"id,y", in_both_encodings("\u00c5" + PEOPLE, 0), TRAIT)
    write_rows("f.csv", b"id,f", in_both_encodings([f"\u00e9{j}" for j in range(12)], 0), factors)
    fit = pardal.fit(*WITH_TABLE, "--penalty-weights", "f.csv:f")
    STUDY.model(intercept=True, p=factors).check(fit)


def test_one_id_in_two_encodings_is_repeated(pardal):
    save(ids=["\u00e9", *(f"s{i}" for i in range(1, M))])
    ids = [b"\xe9", *(f"s{i}" for i in range(1, M)), "\u00e9"]
    table = write_rows("t.csv", b"id,y", ids, [*B, 0])
    pardal.refuses("solve", "problem.h5", "--lambda", 1, "--target", table, saying="is repeated")
