"""predict finds columns and classes by name, and writes a table."""

import h5py
import numpy as np
import pandas as pd
import pytest
from cohort import GENES, IDS, STATE, A, B, M, N, save, text, traits
from judge import path_of
from scipy import special

PREDICT = ["predict", "result.h5", "new.h5"]


def save_columns(columns, names=GENES, **more):
    return save("new.h5", A[:, columns], names=[names[j] for j in columns], **more)


def read_csv():
    return pd.read_csv("out.csv", dtype={"ID": str, "IID": str})


@pytest.mark.parametrize("ranks", [1, 3])
def test_columns_are_found_in_any_order_among_others(pardal, ranks):
    fit = pardal.fit("path", save(b=B), "--lambdas", "12,5")
    order = np.random.default_rng(0).permutation(np.union1d(fit["path/support"], [1, 2]))
    save_columns(order)
    pardal(*PREDICT, "-o", "out.csv", ranks=ranks)
    table = read_csv()
    assert list(table) == ["ID", "prediction", "lambda"] and list(table["ID"]) == 2 * IDS
    assert list(table["lambda"]) == [12] * M + [5] * M
    np.testing.assert_allclose(table["prediction"], (path_of(fit) @ A.T).ravel(), atol=1e-12)

    late = np.setdiff1d(fit["support"], np.flatnonzero(path_of(fit)[0]))[0]
    save_columns(order[order != late])
    pardal.refuses(*PREDICT, saying=f"by name: 'g{late}';", ranks=ranks)
    first = pardal.fit(*PREDICT, "--lambda", 12, output="out.h5", ranks=ranks)
    np.testing.assert_allclose(first["prediction"], A @ path_of(fit)[0], atol=1e-12)
    assert [i.decode() for i in first["sample_ids"]] == IDS


def test_names_may_be_given(pardal):
    fit = pardal.fit("solve", save(b=B), "--lambda", 5)
    save("new.h5", A[:, ::-1], names=[f"probe{j}" for j in range(N)], genes=text(GENES[::-1]))
    pardal.refuses(*PREDICT, saying="with --names")
    named = pardal.fit(*PREDICT, "--names", "genes", output="o.h5")
    np.testing.assert_allclose(named["prediction"], A @ fit["w"])


def test_repeated_names_must_stay_where_they_were(pardal):
    names = [f"g{j // 2}" for j in range(N)]
    fit = pardal.fit("solve", save(b=B, names=names), "--lambda", 5)
    save_columns(range(N), names)
    np.testing.assert_allclose(pardal.fit(*PREDICT, output="o.h5")["prediction"], A @ fit["w"])
    save_columns(range(N)[::-1], names)
    pardal.refuses(*PREDICT, saying="names are repeated")


@pytest.mark.parametrize("names", [None, [str(j) for j in range(N)]])
def test_without_real_names_columns_go_by_position(pardal, names):
    fit = pardal.fit("solve", save(b=B), "--lambda", 5)
    save("new.h5", ids=None, names=names)
    assert pardal.json(*PREDICT, "-o", "out.csv")["columns_matched_by"] == "position"
    assert list(read_csv()["row"]) == list(range(M))
    np.testing.assert_allclose(read_csv()["prediction"], A @ fit["w"])
    save("new.h5", A[:, :-1], names=names and names[:-1])
    pardal.refuses(*PREDICT, saying="40 coefficients")


def test_classes_are_known_by_name_and_ids_stay_text(pardal):
    traits(
        state=STATE,
        spelt=np.char.replace(STATE, "tumour", "Tumour"),
        coded=1 * (STATE == "healthy"),
        only="tumour",
    ).to_csv("t.csv")
    options = ["--target", "t.csv:state", "--loss", "logistic", "--lambda", 0.05]
    fit = pardal.fit("solve", save(), *options)
    save("new.h5")
    pardal.refuses(*PREDICT, "--target", "t.csv:spelt", saying="'Tumour' (is it 'tumour'?)")
    assert pardal.json(*PREDICT, "--target", "t.csv:only")["accuracy"] == 0.5
    assert "1 for 'tumour'" in pardal(*PREDICT, "--target", "t.csv:coded").stderr
    named = pardal.json(*PREDICT, "--target", "t.csv:coded", "--positive-class", 0, ranks=2)
    assert named["accuracy"] == 1

    odd = ["=1+1", 'a,"b"\nc', "-3", *IDS[3:]]
    save("new.h5", ids=odd, family_ids=text(["@f"] * M))
    pardal(*PREDICT, "-o", "out.csv")
    table = read_csv()
    assert list(table["IID"]) == ["'=1+1", *odd[1:]] and set(table["FID"]) == {"'@f"}
    np.testing.assert_allclose(table["probability"], special.expit(A @ fit["w"]))


def test_a_class_that_was_never_among_the_rest_is_refused(pardal):
    stages = np.array(["I", "II", "III"])[np.arange(M) % 3]
    traits(stage=stages, later=np.char.replace(stages, "III", "IV")).to_csv("t.csv")
    options = ["--target", "t.csv:stage", "--loss", "logistic", "--positive-class", "II"]
    pardal.fit("solve", save("new.h5"), *options, "--lambda", 0.05)
    assert pardal.json(*PREDICT, "--target", "t.csv:stage")["accuracy"] == 1
    pardal.refuses(*PREDICT, "--target", "t.csv:later", saying="the class 'IV'")


def test_the_format_is_the_one_asked_for_whatever_the_name(pardal):
    ids = ["a b", "c,d", 'e\t"f"', *IDS[3:]]
    fit = pardal.fit("solve", save("new.h5", b=B, ids=ids), "--lambda", 5)
    for kind, output, separator in [("tsv", "out.csv", "\t"), ("csv", "out.h5", ",")]:
        assert "warning" not in pardal(*PREDICT, "--format", kind, "-o", output, ranks=2).stderr
        table = pd.read_csv(output, sep=separator)
        assert list(table["ID"]) == ids
        np.testing.assert_allclose(table["prediction"], A @ fit["w"])
    assert pardal.json(*PREDICT, "--format", "tsv")["output"] == "new.prediction.tsv"
    pardal(*PREDICT, "--format", "hdf5", "-o", "out.csv")
    assert "--format csv|tsv|hdf5" in pardal(*PREDICT, "-o", "scores.tsv", "--quiet").stderr
    assert h5py.is_hdf5("out.csv") and h5py.is_hdf5("scores.tsv")


def test_entries_that_are_filled_in_are_counted(pardal):
    fit = pardal.fit("solve", save(b=B), "--lambda", 5, "--impute", "mean")
    a = A.copy()
    a[:, fit["support"][0]] = a[2] = np.nan
    save("new.h5", a)
    done = pardal(*PREDICT, "-o", "out.csv", ranks=2)
    assert f"{np.isnan(a[:, fit['support']]).sum()} missing entries" in done.stdout
    assert "have no value in any sample" in done.stderr and f"'{IDS[2]}' in row 2" in done.stderr
    assert read_csv()["prediction"][2] == pytest.approx(A.mean(axis=0) @ fit["w"])
