"""pardal-convert: IDs, labels, header rows and missing values."""

import io

import numpy as np
import pandas as pd
import pytest
from converting import converted, refusal, write_text
from judge import Model
from running import random_problem
from scipy import sparse

pytestmark = pytest.mark.usefixtures("pardal")

A, B = random_problem(12, 9)
IDS = [f"s{i}" for i in range(12)]
GENES = [f"g{j}" for j in range(9)]
SHUFFLED = np.random.default_rng(1).permutation(12)


def table(ids=IDS, name="id", a=A):
    return pd.DataFrame(a, pd.Index(ids, name=name), GENES)


def save(frame, name="X.csv", **settings):
    frame.to_csv(name, **settings)
    return name


def traits(ids=IDS, name="id", **columns):
    return pd.DataFrame(columns or {"y": B}, pd.Index(ids, name=name)).iloc[SHUFFLED]


def assert_problem(out, a=A, b=B):
    np.testing.assert_allclose(out.a, a, rtol=1e-14)
    np.testing.assert_allclose(out.b, b, rtol=1e-14)


@pytest.mark.parametrize("by_rows", [False, True])
@pytest.mark.parametrize(
    ("ids", "name"),
    [
        (IDS, "id"),
        (IDS, None),
        (["7", "007", "7E0", "07", "7.0", *map(str, range(20, 27))], "sample"),
        ([str(70001 + 17 * k) for k in range(12)], "IID"),
    ],
)
def test_a_shuffled_target_with_other_samples_is_matched_by_id(ids, name, by_rows):
    others = pd.DataFrame({"site": "x", "height": [0.5, 1.5]}, pd.Index(["n1", "n2"], name=name))
    save(pd.concat([traits(ids, name, site="north", height=B), others]), "a:b.tsv", sep="\t")
    x = table(ids, name)
    save(x.T.rename_axis("gene") if by_rows else x)
    out = converted("X.csv", "--target", "a:b.tsv:height", "--header", "yes")
    assert_problem(out)
    assert (out.sample_ids, out.names) == (ids, GENES)


def test_ids_tell_the_orientation_of_a_square_table():
    save(table(IDS[:9], a=A[:9]).T)
    out = converted("X.csv", "--target", save(traits(), "y.csv"))
    assert_problem(out, A[:9], B[:9])


def test_a_family_id_tells_equal_iids_apart():
    ids = pd.DataFrame({"FID": np.arange(12) // 3, "IID": np.arange(12) % 3})
    save(ids.join(pd.DataFrame(A, columns=GENES)), index=False)
    save(ids.assign(y=B).rename(columns={"FID": "#FID"})[::-1], "y.txt", sep=" ", index=False)
    out = converted("X.csv", "--target", "y.txt")
    assert_problem(out)
    assert out.family_ids[3:5] == ["1", "1"] and out.sample_ids[3:5] == ["0", "1"]


def test_ids_that_repeat_lack_or_have_nothing_in_common():
    save(table())
    repeated = save(traits([*IDS[:11], "s0"]), "y.csv")
    assert "'s0' is repeated" in refusal("X.csv", "--target", repeated)
    fewer = save(traits().drop("s4"), "y.csv")
    assert "'s4' is missing from y.csv" in refusal("X.csv", "--target", fewer)
    out = converted("X.csv", "--target", fewer, "--drop-missing")
    assert_problem(out, np.delete(A, 4, 0), np.delete(B, 4))
    assert "s4" not in out.sample_ids and "left out 1 sample" in out.messages
    strangers = traits([f"t{i}" for i in range(12)])
    out = converted("X.csv", "--target", save(strangers, "y.csv"))
    assert_problem(out, A, B[SHUFFLED])
    assert "warning" in out.messages and "by position" in out.messages
    assert "no ID in common" in refusal("X.csv", "--target", save(strangers[1:], "y.csv"))


def test_row_numbers_of_pandas_and_of_r_are_not_matched_one_off():
    save(table(range(12), None))
    assert_problem(
        converted("X.csv", "--target", save(pd.Series(B, range(1, 13), name="y"), "y.csv"))
    )


def test_a_target_with_its_own_decimal_mark():
    save(table())
    write_text("y.txt", "30\n" + "".join(f"{k},5\n" for k in range(11)))
    assert "--target-decimal ," in refusal("X.csv", "--target", "y.txt")
    out = converted("X.csv", "--target", "y.txt", "--target-decimal", ",")
    assert_problem(out, A, [30, *(np.arange(11) + 0.5)])
    assert "skipped" not in out.messages


def test_the_target_is_never_a_feature_too():
    save(table().assign(age=B))
    assert_problem(converted("X.csv", "--target", "X.csv:age"))
    assert_problem(converted("X.csv", "--target", save(traits(age=B), "y.csv")))


@pytest.mark.parametrize(
    ("name", "ids"),
    [
        *((name, SHUFFLED) for name in ("ID", "eid", "Patient No", "mouse_id", "SubjectID")),
        ("code", np.arange(12) * 3 + 5),
        ("code", 81000 + SHUFFLED),
        ("code", [f"{k:03}" for k in SHUFFLED]),
        ("code", [*map(str, range(99989, 100000)), "1e+05"]),
    ],
)
def test_a_plain_id_column_is_left_out_with_a_word(name, ids):
    out = converted(save(table(ids, name).assign(y=B)))
    assert_problem(out)
    assert name in out.messages and out.sample_ids == list(map(str, ids))
    assert converted("X.csv", "--keep", name).names == [name, *GENES]


@pytest.mark.parametrize(("name", "ids"), [("age", 20 + SHUFFLED), ("index", SHUFFLED + 0.5)])
def test_a_doubtful_id_column_is_a_feature_with_a_warning(name, ids):
    out = converted(save(table(ids, name).assign(y=B)))
    assert_problem(out, np.c_[ids, A])
    assert f"warning: column 1 ({name})" in out.messages
    assert converted("X.csv", "--keep", name).messages == ""
    assert_problem(converted("X.csv", "--id-column", name))


def with_second_row(label, values, a=A):
    header, *rows = table(a=a).assign(y=B).to_csv().splitlines()
    return write_text(
        "X.csv", "\n".join([header, ",".join([label, *map(str, values), "0"]), *rows])
    )


def test_a_second_header_row_that_is_plainly_one():
    assert_problem(converted(with_second_row("wavelength", 400 + 2.5 * np.arange(9))))
    x = table().assign(y=B)
    x.columns = pd.MultiIndex.from_arrays([x.columns, [1, 2] * 5], names=["gene", "dose"])
    out = converted(save(x))
    assert_problem(out)
    assert out.names == GENES


@pytest.mark.parametrize(
    ("label", "values", "a"),
    [
        ("batch", [1, 1, 2, 2, 3, 3, 1, 2, 3], A),
        ("entrez", [7157, 672, 1956, 4609, 3845, 5728, 207, 595, 2064], np.abs(A).round()),
        ("s99", np.linspace(900, 1700, 9), A),
    ],
)
def test_a_doubtful_second_header_row_is_asked_about(label, values, a):
    assert "--header-rows 2" in refusal(with_second_row(label, values, a))
    assert_problem(converted("X.csv", "--header-rows", 2), a)
    assert len(converted("X.csv", "--header-rows", 1).b) == 13


@pytest.mark.parametrize("seed", range(40))
def test_no_sample_of_an_ordinary_table_is_taken_for_a_header(seed):
    random = np.random.default_rng(seed)
    shape = random.integers(8, 40), random.integers(3, 30)
    a = [random.normal(5, 2, shape).round(2), random.poisson(3, shape), random.random(shape) < 0.5]
    x = pd.DataFrame(1 * a[seed % 3]).add_prefix("v")
    out = converted(save(x, header=seed % 2 == 0, index=seed % 4 == 0), "--no-target")
    assert np.array_equal(out.a, x)


def test_a_first_allele_or_answer_y_does_not_make_a_header():
    write_text("X.csv", "rs1,Y,0,1\nrs2,N,2,1\nrs3,N,1,0\n")
    assert len(converted("X.csv", "--no-target", "--drop", 2).a) == 3


def test_text_labels_keep_their_names(pardal):
    labels = np.array(["ill", "well", "unsure"])[np.arange(12) % 3]
    save(table().assign(y=[f"s{i}" for i in range(12)]))
    assert "too many for classes" in refusal("X.csv")
    save(table().assign(y=labels))
    out = converted("X.csv")
    assert list(out.b) == [0, 2, 1] * 4 and out.classes == ["ill", "unsure", "well"]
    result = pardal.fit("solve", "out.h5", "--loss", "multinomial", "--lambda", 0.5)
    assert result["report"]["outputs"] == out.classes
    assert "'ill' (4)" in refusal("X.csv", "--positive-class", "Ill")
    out = converted("X.csv", "--positive-class", "ill")
    assert list(out.b) == [1, 0, 0] * 4 and out.classes == ["not ill", "ill"]
    result = pardal.fit("solve", "out.h5", "--loss", "logistic", "--lambda", 0.5, ranks=2)
    Model(A, out.b, "logistic").check(result)
    assert result["report"]["class_names"]["positive"] == "ill"


def test_labels_that_are_spelled_in_two_ways():
    save(table().assign(y=["b\u00e9nin", "be\u0301nin", "malin"] * 4))
    assert list(converted("X.csv").b) == [0, 0, 1] * 4
    save(table().assign(y=["ill", "ILL", "well"] * 4))
    assert "warning: 'ILL' (4)" in converted("X.csv", "--positive-class", "ill").messages


@pytest.mark.parametrize("top", ["", "age\n", 'Trial 7, run 2\n""\nage\n', "sep=,\ny\nyears\n"])
def test_a_lone_column_under_any_heading(top):
    write_text("y.txt", top + "\n".join(map(str, B)))
    assert_problem(converted(save(table()), "--target", "y.txt"))


def test_a_label_that_looks_missing():
    assert converted(save(table().assign(y=["+", "-"] * 6))).classes == ["+", "-"]
    assert "--not-missing" in refusal(save(table().assign(y=["EU", "NA"] * 6)))
    assert converted("X.csv", "--not-missing", "NA").classes == ["EU", "NA"]


SPELLINGS = ["", "NA", "<NA>", "NaN", "NaT", "n/a", "#N/A", "#DIV/0!", "null", ".", "?", "-"]
SPELLINGS += ["-2147483648", "-9223372036854775808", "9.96921e+36", "9.969209968386869e36"]


@pytest.mark.parametrize("spelling", [*SPELLINGS, "-999", "lost"])
def test_a_missing_value_is_never_a_number(spelling):
    own = [] if spelling in SPELLINGS else [f"--missing={spelling}"]
    x = table().assign(y=B).astype(object)
    x.iloc[3, 2] = x.iloc[5, 9] = spelling
    message = refusal(save(x), *own)
    assert "line 7, column 11 (y) is missing" in message and "--drop-missing" in message
    message = refusal("X.csv", *own, "--drop-missing")
    assert "line 5, column 4 (g2) is missing" in message and "--impute mean" in message
    a, b = A.copy(), B.copy()
    a[3, 2] = b[5] = np.nan
    assert_problem(converted("X.csv", *own, "--keep-missing"), a, b)
    a = np.delete(a, 5, 0)
    a[3, 2] = np.nanmean(a[:, 2])
    assert_problem(
        converted("X.csv", *own, "--drop-missing", "--impute", "mean"), a, np.delete(B, 5)
    )


@pytest.mark.parametrize("form", ["rows", "columns", "transposed", "sparse"])
@pytest.mark.parametrize(
    ("dtype", "code"), [("i4", -(2**31)), ("i8", -(2**63)), ("f4", 9.96921e36), ("f2", np.nan)]
)
def test_missing_entries_of_arrays(form, dtype, code, monkeypatch):
    monkeypatch.setattr("pardal._tools.arrays.BAND_BYTES", 200)
    expected = np.round(3 * A)
    a = expected.astype(dtype)
    a[7, 4] = a[:, 8] = code
    expected[7, 4], expected[:, 8] = np.delete(expected[:, 4], [0, 7]).mean(), 0
    stream = io.BytesIO()
    if form == "sparse":
        sparse.save_npz(stream, sparse.csr_matrix(np.float32(a) if dtype == "f2" else a))
    else:
        np.save(
            stream, {"rows": a, "columns": np.asfortranarray(a), "transposed": a.T.copy()}[form]
        )
    with open("in", "wb") as file:
        file.write(stream.getvalue())
    np.save("b.npy", np.r_[np.nan, B[1:]])
    call = ["in", "--target", "b.npy", "--drop-missing"]
    assert "is missing" in refusal(*call)
    np.testing.assert_allclose(converted(*call, "--impute", "mean").a, expected[1:], rtol=1e-6)
