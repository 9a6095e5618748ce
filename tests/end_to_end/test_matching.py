"""Values find their samples, columns and groups by ID, or the run says why they cannot."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cohort import GENES, IDS, SHUFFLE, STATE, WEIGHTS, A, B, M, N, save, text, traits
from judge import Model
from running import read_file

SOLVE = ["solve", "problem.h5", "--lambda", 1]
LOGISTIC = ["--loss", "logistic"]


@pytest.mark.parametrize(("ranks", "table"), [(1, "t.csv.gz"), (2, "t:1.csv"), (3, "t.h5")])
def test_every_per_sample_option_is_matched_by_id(pardal, ranks, table):
    sites = np.array(["north", "east", "west"])[np.arange(M) // 8]
    frame = traits(y=B, w=WEIGHTS, site=sites)
    frame.to_hdf(table, key="traits") if table.endswith("h5") else frame.to_csv(table)
    options = ["--target", f"{table}:y", "--sample-weights", f"{table}:w"]
    options += ["--fold-ids", f"{table}:site", "--lambdas", "9,3"]
    result = pardal.fit("cv", save(), *options, ranks=ranks)
    Model(A, B, s=WEIGHTS).check(result)
    assert list(result["cv/fold_ids"]) == [1] * 8 + [0] * 8 + [2] * 8
    assert result["report"]["matched_by"]["target"] != "position"
    Path("elsewhere").mkdir()
    verdict = pardal("verify", "../problem.h5", "../result.h5", cwd="elsewhere").stdout
    assert "verified" in verdict and "\nchecked " in verdict and "\nnot checked " in verdict


def test_ids_are_found_in_any_column(pardal):
    table = traits(note="ok", y=B).rename_axis("donor").reset_index()
    table[["note", "y", "donor"]].to_csv("t.csv")
    save(a=A.T)
    Model(A, B).check(pardal.fit(*SOLVE, "--target", "t.csv:y"))


def test_plink_ids_are_pairs(pardal):
    families, people = [f"f{i // 2}" for i in range(M)], [str(1 + i % 2) for i in range(M)]
    save(ids=people, family_ids=text(families))
    table = pd.DataFrame({"#FID": families, "IID": people, "y": B}).iloc[SHUFFLE]
    table.to_csv("t.pheno", sep=" ", index=False, header=False)
    Model(A, B).check(pardal.fit(*SOLVE, "--target", "t.pheno"))
    table[["IID", "y"]].to_csv("t.txt", sep="\t", index=False)
    pardal.refuses(*SOLVE, "--target", "t.txt:y", saying="is repeated in column 'IID' of t.txt")


def test_a_row_of_units_is_no_sample(pardal):
    save()
    pd.DataFrame({"y": ["mm", *B]}).to_csv("t.csv", index=False)
    Model(A, B).check(pardal.fit(*SOLVE, "--target", "t.csv:y"))


def test_units_amounts_and_decomposed_accents_are_named(pardal):
    save(ids=["Dvo\u0159\u00e1k", *IDS[1:]])
    tables = {
        "line 2 may give units": pd.DataFrame({"x": [0.5, *B], "y": ["mm", *B]}),
        "sign of currency": pd.DataFrame({"y": [f"${value:.2f}" for value in B]}),
        "(NFD)": pd.DataFrame({"id": ["Dvor\u030ca\u0301k", *IDS[1:]], "y": B}),
    }
    for words, table in tables.items():
        table.to_csv("t.csv", index=False)
        pardal.refuses(*SOLVE, "--target", "t.csv:y", saying=words)


def test_a_frames_own_columns_leave_the_features(pardal):
    frame = pd.DataFrame(A, IDS, GENES).assign(y=B, w=WEIGHTS, fold=np.arange(M) % 2)
    frame.to_hdf("frame.h5", key="all")
    options = ["--target", "y", "--sample-weights", "w", "--fold-ids", "fold", "--lambdas", 3]
    Model(A, B, s=WEIGHTS).check(pardal.fit("cv", "frame.h5", *options))
    pardal("verify", "frame.h5", "result.h5")


def test_where_a_has_no_ids_the_weights_follow_the_targets(pardal):
    pd.DataFrame({"id": IDS, "y": B}).to_csv("y.csv", index=False)
    traits(w=WEIGHTS).to_csv("w.csv")
    save(ids=None)
    result = pardal.fit(*SOLVE, "--target", "y.csv:y", "--sample-weights", "w.csv:w")
    Model(A, B, s=WEIGHTS).check(result)


@pytest.mark.parametrize(
    ("own", "index", "order", "warning"),
    [
        (IDS, [f"x{i}" for i in range(M)], range(M), "no ID in common"),
        ([str(i) for i in range(5, M + 5)], range(M), range(M), "by position"),
        ([str(i) for i in range(M)], SHUFFLE, SHUFFLE, "by ID"),
    ],
)
def test_a_doubtful_match_is_warned_of(pardal, own, index, order, warning):
    save(ids=own)
    pd.DataFrame({"y": B[list(order)]}, index).to_csv("t.csv")
    assert warning in pardal(*SOLVE, "--target", "t.csv:y", "-o", "result.h5").stderr
    Model(A, B).check(read_file("result.h5"))


@pytest.mark.parametrize(
    ("own", "table", "words"),
    [
        (IDS, traits([*IDS[:-1], "s3"], y=B), "'s3' is repeated in column 'id'"),
        ([*IDS[:-1], "s3"], traits(y=B), "'s3' is repeated in"),
        (IDS, traits([f"x{i}" for i in range(M)], y=B), "IDs that A has too"),
        (IDS, traits([f"{i}." for i in IDS], y=B)[1:], "IDs are text"),
        (IDS, traits([*IDS[:-1], "S23"], y=B), ["--drop-missing", "'S23' is not 's23'"]),
        (IDS, traits(y=[*B[:-1], "1.5 mm"]), "has '1.5 mm' in column 'y'"),
        (IDS, traits(y=np.array(list("abc"))[np.arange(M) % 3]), "--positive-class"),
        (None, traits(y=B), "25"),
    ],
)
def test_what_cannot_be_matched_is_refused(pardal, own, table, words):
    save(ids=own)
    table.to_csv("t.csv")
    pardal.refuses(*SOLVE, "--target", "t.csv:y", saying=words)


def test_a_table_is_not_overwritten_nor_mistaken_for_a_dataset(pardal):
    save()
    traits(y=B).to_csv("t.csv")
    pardal.refuses(*SOLVE, "--target", "t.csv:y", "-o", "t.csv", saying="is an input")
    pardal.refuses(*SOLVE, "--target", "none.csv:y", saying="cannot read none.csv", ranks=2)


def test_one_class_is_fitted_against_the_others(pardal):
    save()
    kinds = np.where(STATE == "tumour", np.where(np.arange(M) % 2, "tumour", "polyp"), "healthy")
    traits(kind=kinds).to_csv("t.csv")
    options = [*SOLVE, "--target", "t.csv:kind", "--positive-class"]
    result = pardal.fit(*options, "polyp", *LOGISTIC, ranks=2)
    Model(A, 1.0 * (kinds == "polyp"), "logistic").check(result)
    pardal("verify", "problem.h5", "result.h5")
    pardal.refuses(*options, "Polyp", *LOGISTIC, saying=["is it 'polyp'?", "'healthy'"])
    pardal.refuses(*options, "polyp", saying="--loss logistic")


@pytest.mark.parametrize("ranks", [1, 3])
def test_groups_and_penalty_weights_are_matched_by_name(pardal, ranks):
    save(b=B)
    groups, factors = np.arange(N) % 7, 0.5 + np.arange(N) / N
    genes = pd.DataFrame({"pathway": [f"p{g}" for g in groups], "factor": factors, "gene": GENES})
    genes[::-1].to_csv("genes.csv", index=False)
    pathways = pd.DataFrame({"pathway": [f"p{g}" for g in range(9)], "factor": factors[:9]})
    pathways[::-1].to_csv("pathways.csv", index=False)
    grouped = ["--groups", "genes.csv:pathway", "--penalty-weights", "pathways.csv:factor"]
    Model(A, B, groups=groups, p=factors[:7]).check(pardal.fit(*SOLVE, *grouped, ranks=ranks))
    single = [*SOLVE, "--penalty-weights", "genes.csv:factor"]
    Model(A, B, p=factors).check(pardal.fit(*single, ranks=ranks))
    genes.drop(11).to_csv("genes.csv", index=False)
    pardal.refuses(*single, saying="such as 'g11'", ranks=ranks)
