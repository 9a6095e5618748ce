"""pandas' frames: both formats, columns as options, and IDs."""

import warnings

import numpy as np
import pandas as pd
import pytest
from judge import Model
from running import random_problem, write_file

A, B = random_problem(12, 20)
A[:, 4:9] = np.round(3 * A[:, 4:9])
A[:, 9] = A[:, 9] > 0
NAMES = [f"gène/{j}:\\😀" for j in range(20)]
IDS = pd.Index([f"s{i:02}" for i in range(12)], name="who")
TYPES = dict.fromkeys(NAMES[4:7], "i1") | dict.fromkeys(NAMES[7:9], "i8") | {NAMES[9]: bool}
FRAME = pd.DataFrame(A, columns=NAMES).astype(TYPES)
SOLVE = ["solve", "data.h5", "--lambda", 1]
FORMATS = pytest.mark.parametrize("form", ["fixed", "table"])


def save(form="fixed", path="data.h5", **frames):
    with warnings.catch_warnings(), pd.HDFStore(path, "w") as store:
        warnings.simplefilter("ignore")
        for key, frame in frames.items():
            store.put(key, frame, format=form)


def check_names(result):
    assert [name.decode() for name in result["support_names"]] == [
        NAMES[j] for j in result["support"]
    ]


@FORMATS
def test_columns_that_options_name_are_no_features(pardal, form):
    weights, folds = 1.0 + np.arange(12) % 2, np.arange(12) % 3
    frame = FRAME.set_index(IDS).assign(fold=folds)
    frame.insert(3, "sugar", B)
    frame.insert(0, "w", weights)
    save(form, df=frame)
    options = ["--target", "sugar", "--sample-weights", "data.h5:/df:w", "--fold-ids", "df/fold"]
    result = pardal.fit("cv", "data.h5", *options, "--num-lambdas", 4, ranks=3)
    Model(A, B, s=weights).check(result)
    check_names(result)
    assert list(result["cv/fold_ids"]) == list(folds)
    pardal.refuses(*SOLVE, "--target", "Sugar", saying=["Sugar", "has the columns 'w'"])


@FORMATS
def test_bytes_stay_bytes_beside_a_target_of_reals(pardal, form):
    a = np.int8(3 * A)
    save(form, df=pd.DataFrame(a).assign(y=B))
    assert pardal.json("info", "data.h5", "--target", "y")["matrix_kind"] == "int8"
    Model(a, B).check(pardal.fit(*SOLVE, "--target", "y", ranks=2))


@pytest.mark.parametrize(
    ("form", "columns"),
    [
        ("fixed", {"IID": 7001 + 13 * np.arange(12)[::-1], "FID": np.arange(12) // 4}),
        ("table", {"Patient ID": np.arange(12.0) // 2}),
        ("fixed", {"Unnamed: 0": np.arange(12)}),
        ("fixed", {"name": list(IDS)}),
        ("table", {"name": list(IDS)}),
    ],
)
def test_ids_are_left_out_with_a_word(pardal, form, columns):
    save(form, X=pd.DataFrame(columns).join(FRAME), y=pd.Series(B))
    assert f"'{next(iter(columns))}'" in pardal("info", "data.h5").stderr
    result = pardal.fit(*SOLVE)
    Model(A, B).check(result)
    check_names(result)


def test_what_may_be_ids_stays_a_feature(pardal):
    extra = pd.DataFrame({"area": 900 + 7 * np.arange(12) % 12, "cell": np.arange(12) % 3})
    save(X=extra.join(FRAME), y=pd.Series(B))
    errors = pardal("info", "data.h5").stderr
    assert "'area'" in errors and "used as a feature" in errors and "'cell'" not in errors
    Model(np.c_[extra, A], B).check(pardal.fit(*SOLVE))


@pytest.mark.parametrize(
    ("form", "values", "words"),
    [
        ("fixed", "north", "text"),
        ("table", pd.Categorical(["u", "v"] * 6), "categorical"),
        ("fixed", pd.Timestamp("2020-01-01"), "dates"),
        ("table", pd.Timestamp("2020-01-01"), "dates"),
    ],
)
def test_a_column_that_is_not_numbers_is_named(pardal, form, values, words):
    save(form, X=FRAME.assign(site=values), y=pd.Series(B))
    pardal.refuses(*SOLVE, saying=["'site'", words])


def test_categories_that_are_numbers_replace_their_codes(pardal):
    doses = np.array([0.5, 10, 100])[np.arange(12) % 3]
    save("table", X=FRAME, y=pd.Series(pd.Categorical(doses)))
    Model(A, doses).check(pardal.fit(*SOLVE))
    save("table", X=FRAME, y=pd.Series(pd.Categorical([*doses[:11], None])))
    pardal.refuses(*SOLVE, saying=["missing", "11"])


def test_python_objects(pardal):
    numbers = pd.Series([np.int64(-3), 2**40, True, np.float64(0.25), *B[4:]], dtype=object)
    save(X=FRAME, y=numbers, holed=numbers.where(numbers.index != 5, pd.NA))
    Model(A, numbers.to_numpy(float)).check(pardal.fit(*SOLVE))
    pardal.refuses(*SOLVE, "--target", "holed", saying=["missing", "5"])
    save(X=FRAME, y=pd.Series([{"a": 1}] * 12))
    pardal.refuses(*SOLVE, saying="Python objects")


@FORMATS
def test_the_levels_of_an_index_are_no_features(pardal, form):
    index = pd.MultiIndex.from_arrays([np.arange(12) // 2, ["a", "b"] * 6], names=["FID", "IID"])
    save(form, X=FRAME.set_index(index), y=pd.Series(B, index))
    result = pardal.fit(*SOLVE, ranks=2)
    Model(A, B).check(result)
    check_names(result)


def test_ids_tell_which_way_a_square_frame_lies(pardal):
    save(X=pd.DataFrame(A[:, :12].T, NAMES[:12], IDS), y=pd.Series(B, IDS))
    result = pardal.fit(*SOLVE)
    Model(A[:, :12], B).check(result)
    check_names(result)


def test_predict_says_when_only_the_sizes_turn_the_matrix(pardal):
    write_file("data.h5", A=A, b=B)
    w = pardal.fit(*SOLVE)["w"]
    predict = ["predict", "result.h5", "new.h5", "-q"]
    write_file("new.h5", A=A[:7])
    assert pardal(*predict).stderr == ""
    write_file("new.h5", A=A[:7].T)
    assert "--layout features-by-samples" in pardal(*predict).stderr
    out = pardal.fit(*predict, "--layout", "features-by-samples", output="out.h5")
    np.testing.assert_allclose(out["prediction"], A[:7] @ w)


@FORMATS
@pytest.mark.parametrize("labels", ["index", "levels", "column", "both columns"])
def test_a_shuffled_target_with_other_samples_finds_its_rows(pardal, form, labels):
    table = pd.DataFrame({"FID": np.arange(14) // 2, "IID": 500 - np.arange(14), "y": [*B, 7, 8]})
    keys = {"index": ["IID"], "levels": ["FID", "IID"]}.get(labels)
    frame = table[["FID", "IID"]][:12].join(FRAME)
    if keys:
        table, frame = table.set_index(keys), frame.set_index(keys).filter(NAMES)
    table = table.sample(frac=1, random_state=0)
    if labels == "both columns":
        table = table.reset_index(drop=True)
    save(form, X=frame, traits=table, y=table["y"])
    target = ["--target", "traits:y"] if labels == "both columns" else []
    Model(A, B).check(pardal.fit(*SOLVE, *target))


@FORMATS
def test_a_column_of_text_is_a_target_and_no_obstacle_to_predicting(pardal, form):
    frame = FRAME.assign(state=np.where(B > 0, "ill", "healthy"))
    save(form, df=frame)
    result = pardal.fit(*SOLVE, "--target", "state", "--loss", "logistic")
    Model(A, 1.0 * (B > 0), "logistic").check(result)
    assert result["report"]["class_names"]["positive"] == "ill"
    save(form, "new.h5", df=frame.iloc[:5, ::-1].assign(site="north"))
    out = pardal.fit("predict", "result.h5", "new.h5", output="out.h5", ranks=2)
    np.testing.assert_allclose(out["prediction"], A[:5] @ result["w"])
