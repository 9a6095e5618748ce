"""What the Python estimators take as data: arrays of every kind, frames and files."""

import pickle
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cohort import GENES, IDS, STATE, A, B, save, traits
from package import close, pardal, regression
from running import ROOT, Pardal, read_file
from scipy import sparse
from sklearn.model_selection import PredefinedSplit, ShuffleSplit

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

X, Y = regression()
COUNTS = np.random.default_rng(0).integers(0, 2, (300, 1000)).astype(np.float64)
TRAIT = COUNTS[:, :5].sum(axis=1)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def in_columns(dtype):
    return lambda a: np.asfortranarray(a, dtype)


def read_only(a):
    a.flags.writeable = False
    return a


# Each form, and how many copies of its entries a fit may make.
FORMS = {
    **{f"{dtype} columns": (in_columns(dtype), 0) for dtype in ("f8", "f4", "i1", "u1", "?")},
    **{
        f"{dtype} rows": (lambda a, dtype=dtype: a.astype(dtype), 1)
        for dtype in ("f8", "f4", "i1", "i8", ">f8")
    },
    "some rows of columns": (lambda a: read_only(np.asfortranarray(np.vstack([a, a]))[:300]), 0),
    "some columns of rows": (lambda a: np.hstack([a, a])[:, :1000], 1),
    "reversed": (lambda a: a[::-1, ::-1].copy()[::-1, ::-1], 1),
    "frame": (lambda a: pd.DataFrame(np.asfortranarray(a), copy=False), 0),
    "csc": (sparse.csc_array, 0),
    "csr": (sparse.csr_matrix, 1),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_fit_with_few_copies(form):
    make, copies = FORMS[form]
    matrix, expected = make(COUNTS), pardal.Lasso(0.02).fit(np.asfortranarray(COUNTS), TRAIT)
    size = 12 * matrix.nnz if sparse.issparse(matrix) else np.asarray(matrix).nbytes
    pardal.Lasso(0.02).fit(matrix, TRAIT)  # what a first call imports is no copy
    tracemalloc.start()
    model = pardal.Lasso(0.02).fit(matrix, TRAIT, threads=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (copies + 0.5) * size
    close(model.coef_, expected.coef_)
    close(model.predict(matrix), COUNTS @ expected.coef_ + expected.intercept_)


@pytest.mark.parametrize("dtype", ["f8", "f4", "i1"])
def test_rows_are_read_in_place_on_request(dtype):
    matrix = read_only(np.hstack([COUNTS, COUNTS]).astype(dtype))[:299, 3:1000]
    columns, y = np.asfortranarray(matrix), TRAIT[:299]
    weights = np.arange(299) % 3
    for model in (pardal.Lasso(0.02), pardal.LassoCV(alphas=8, eps=0.1, cv=3)):
        expected = model.fit(columns, y, weights).coef_
        close(model.fit(matrix, y, weights, storage="disk", threads=2).coef_, expected)


def test_one_fit_to_a_large_wide_array_in_rows_makes_no_copy():
    matrix = np.random.default_rng(0).random((64, 2**19), np.float32)
    y = matrix[:, 7] - matrix[:, -1]
    expected = pardal.Lasso(0.01).fit(matrix, y, storage="memory")
    tracemalloc.start()
    model = pardal.Lasso(0.01).fit(matrix, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < matrix.nbytes / 2 and model.coef_[7] > 0.5
    close(model.coef_, expected.coef_)
    matrix[5, 400_000] = np.nan
    with pytest.raises(ValueError, match="NaN or a missing value at row 5, column 400000"):
        model.fit(matrix, y)


def test_other_containers():
    expected = pardal.Lasso(0.02).fit(COUNTS[:, :20], TRAIT).coef_
    whole = COUNTS[:, :20].astype(int)
    halves = sparse.coo_matrix(whole / 2)
    twice = sparse.coo_matrix((np.tile(halves.data, 2), np.tile(halves.coords, 2)), whole.shape)
    for matrix in (
        whole.tolist(),
        pd.DataFrame(whole).astype("Int8"),
        sparse.lil_array(whole),
        twice,
    ):
        close(pardal.Lasso(0.02).fit(matrix, pd.Series(TRAIT)).coef_, expected)


def test_names_are_checked_at_predict():
    frame = pd.DataFrame(A, columns=GENES)
    model = pardal.Lasso(0.1).fit(frame, B)
    with pytest.raises(ValueError, match="feature names"):
        model.predict(frame[GENES[::-1]])
    close(model.predict(save(a=A[:, ::-1], names=GENES[::-1])), model.predict(frame))


def test_bad_data_get_the_librarys_message():
    holed = X.copy()
    holed[3, 7] = np.nan
    for matrix in (holed, np.ma.masked_array(X, np.isnan(holed)), sparse.csr_array(holed)):
        with pytest.raises(ValueError, match="NaN or a missing value at row 3, column 7"):
            pardal.Lasso().fit(matrix, Y)
    for arguments, words in [
        ((X, Y[1:]), "40 samples"),
        ((X, Y, -np.ones(40)), "weight 0 is -1"),
        ((X, np.column_stack([Y, Y]).T), "40 samples"),
        ((X, "table.csv:y"), "needs X to be the path"),
        (("absent.h5",), "absent.h5"),
    ]:
        with pytest.raises(ValueError, match=words):
            pardal.Lasso().fit(*arguments)


def test_options_beside_an_array():
    y = np.where(np.arange(40) < 5, np.nan, Y)
    with pytest.warns(UserWarning, match="leaving out 5 of 40"):
        close(
            pardal.Lasso(0.1).fit(X, y, drop_missing=True).coef_,
            pardal.Lasso(0.1).fit(X[5:], Y[5:]).coef_,
        )
    doubled = pardal.Lasso(0.1).fit(X, Y, penalty_weights=np.full(60, 2))
    close(doubled.coef_, pardal.Lasso(0.2).fit(X, Y).coef_)
    for option, error, words in [
        ("standardise", TypeError, "is it 'standardize'"),
        ("rule", TypeError, "unexpected keyword"),
        ("intercept", TypeError, "through fit_intercept"),
        ("covariates", ValueError, "needs X to be the path"),
        ("newton", ValueError, "takes auto"),
    ]:
        with pytest.raises(error, match=words):
            pardal.Lasso().fit(X, Y, **{option: "1"})


def test_verbose_shows_progress(capsys):
    pardal.LassoCV(alphas=5).fit(X, Y)
    assert capsys.readouterr() == ("", "")
    pardal.LassoCV(alphas=5, verbose=True).fit(X, Y)
    assert "fitting: 100%" in capsys.readouterr().err
    pardal.Lasso(0.1, verbose=True).fit(X, Y)
    assert "gap" in capsys.readouterr().err


def test_a_file_in_place_of_x():
    weights, path = 1.0 + np.arange(len(B)) % 3, save(b=B)
    traits(y=np.where(np.arange(len(B)) < 2, np.nan, B), s=weights).to_csv("traits.csv")
    for model in (
        pardal.Lasso(0.1),
        pardal.GroupLasso(0.1, groups=np.arange(40) % 8),
        pardal.LassoCV(eps=0.05),
        pardal.LassoCV(alphas=9, eps=0.05, cv=ShuffleSplit(2, random_state=0)),
    ):
        model.set_params(tol=1e-12)
        for arguments in ((B, None), (-B, weights)):
            expected = model.fit(A, *arguments).predict(A)
            given = (None, None) if arguments[0] is B else arguments
            model = pickle.loads(pickle.dumps(model.fit(Path(path), *given)))
            close(model.predict(A), expected)
            close(model.predict(path), expected)
    with pytest.warns(UserWarning, match="leaving out 2"):
        model = pardal.Lasso(0.1).fit(path, "traits.csv:y", "traits.csv:s", drop_missing=True)
    close(model.coef_, pardal.Lasso(0.1).fit(A[2:], B[2:], weights[2:]).coef_)
    named = model.result_.coefficients
    assert list(named["name"]) == [GENES[j] for j in np.flatnonzero(model.coef_)]
    model.result_.save("fit.h5")
    assert Pardal().json("verify", path, "fit.h5")["status"] == "verified"


def test_classes_and_folds_of_a_file():
    three, folds = np.where(np.arange(len(B)) % 3, STATE, "unsure"), np.arange(len(B)) // 2 % 2
    path = save(b=B)
    traits(state=STATE, three=three, fold=folds).to_csv("traits.csv")
    expected = pardal.LogisticRegression(class_weight={"tumour": 2}).fit(A, STATE)
    model = pardal.LogisticRegression(class_weight={"tumour": 2}).fit(path, "traits.csv:state")
    close(model.predict_proba(A), expected.predict_proba(A))
    close(model.predict_proba(save("new.h5")), expected.predict_proba(A))
    assert list(model.classes_) == ["healthy", "tumour"]
    expected = pardal.LogisticRegression().fit(A, three)
    close(
        pardal.LogisticRegression().fit(path, three).predict_proba(path), expected.predict_proba(A)
    )
    one = pardal.LogisticRegression().fit(path, "traits.csv:three", positive_class="tumour")
    close(one.coef_[0], expected.coef_[1])
    for model, y, target in (
        (pardal.LassoCV(eps=0.1), B, None),
        (pardal.LogisticRegressionCV(Cs=[0.3, 3]), STATE, "traits.csv:state"),
    ):
        found = model.fit(path, target, fold_ids="traits.csv:fold").coef_
        close(found, model.set_params(cv=PredefinedSplit(folds)).fit(A, y).coef_)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_genotypes_with_covariates_give_the_commands_fit():
    command, ages = Pardal(), np.random.default_rng(0).uniform(20, 70, 101)
    command("generate", "--kind", "cohort", "-m", 101, "-n", 300, "-o", "study.bed")
    people = pd.read_csv("study.fam", sep=r"\s+", header=None, usecols=[0, 1], names=["FID", "IID"])
    people.assign(age=ages)[::-1].to_csv("covar.txt", sep=" ", index=False)
    options = {"covariates": "covar.txt:age"}
    model = pardal.LassoCV(eps=0.2, alphas=9).fit("study.bed", standardize=True, **options)
    flags = ["--lambda", 101 * model.alpha_, "--intercept", "--standardize"]
    fit = command.fit("solve", "study.bed", *flags, "--covariates", "covar.txt:age")
    command("predict", "result.h5", "study.bed", "--covariates", "covar.txt:age", "-o", "scores.h5")
    close(model.predict("study.bed", **options), read_file("scores.h5")["prediction"], 1e-3)
    close(model.result_["covariates/coefficients"], fit["covariates/coefficients"], 1e-3)
    assert model.result_.coefficients["allele"].isin(list("ACGT")).all() and model.coef_.any()
    with pytest.raises(ValueError, match="covariates"):
        model.predict(np.zeros((2, 300)))


def test_read_result():
    fit = Pardal().fit("cv", save(b=B), "--num-lambdas", 7)
    result = pardal.read_result("result.h5")
    table = result.coefficients
    assert list(table["name"]) == [GENES[j] for j in table.index]
    close(table["coefficient"].to_numpy(), fit["w"][fit["w"] != 0], 0)
    close(result.path[np.argmax(result.lambdas == result["lambda"])].toarray()[0], fit["w"], 0)
    assert result.path.shape == (7, 40) and result.summary["status"] == "converged"
    assert result["source/matrix"] == "/A" and "cv/mean" in result and "nothing" not in result
    assert len(result.plot().axes) >= 3 and "non-zeros of 40" in repr(result)
    Path("text.h5").write_text(" ".join(IDS))
    for name, words in (("problem.h5", "is no fit"), ("text.h5", "not a whole HDF5")):
        with pytest.raises(ValueError, match=words):
            pardal.read_result(name)


def test_the_manuals_example(capsys):
    Path("inputs").symlink_to(ROOT / "inputs")
    page = (ROOT / "docs" / "python.md").read_text()
    examples = re.findall(r"```python\n([^`]*)```\n\n```text\n([^`]*)```", page)
    assert len(examples) == 2
    for code, output in examples:
        exec(code, {})
        assert capsys.readouterr().out == output
