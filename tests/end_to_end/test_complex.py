"""Complex data. Optimality is recomputed here in complex arithmetic."""

import csv
import io
from pathlib import Path

import h5py
import numpy as np
import pytest
from package import pardal as package
from running import ROOT, read_file, run_tool, write_file
from scipy import sparse
from scipy.io import savemat

SOLVE = ("solve", "problem.h5", "--lambda-ratio", 0.05)


def normal(random, *shape):
    return random.standard_normal(shape) + 1j * random.standard_normal(shape)


def complex_problem(m=41, n=97, seed=0):
    random = np.random.default_rng(seed)
    a = normal(random, m, n) * (random.random((m, n)) < 0.6)
    return a, a[:, :: n // 6] @ normal(random, len(a[0, :: n // 6])) + 0.3 * normal(random, m)


A, B = complex_problem()


def gap_of(a, b, w, dual, lam, s=1.0, p=None, groups=None, rho=1):
    """The objective and the relative gap. With sample weights, the dual point includes them."""
    a, groups = np.complex128(a), np.arange(len(w)) if groups is None else groups
    p = np.sqrt(np.bincount(groups)) if p is None else p
    norms = np.sqrt(np.bincount(groups, abs(w) ** 2))
    penalty = np.sum(p * (rho * norms + (1 - rho) * norms**2 / 2))
    primal = np.sum(s * abs(a @ w - b) ** 2) / 2 + lam * penalty
    products = np.sqrt(np.bincount(groups, abs(a.conj().T @ dual) ** 2))
    excess = np.maximum(products - lam * rho * p, 0)
    assert rho < 1 or excess.max() <= 1e-9 * lam
    value = np.vdot(b, dual).real - np.sum(abs(dual) ** 2 / np.where(s > 0, s, 1)) / 2
    value -= np.sum(excess**2 / (2 * lam * (1 - rho) * p)) if rho < 1 else 0
    return primal, (primal - value) / primal


def check(fit, a=A, b=B, **model):
    assert fit["status"] == "converged" and fit["format_version"] == 3 and fit["complex"] == 1
    w = fit["w"]
    assert w.dtype == complex and (fit["m"], fit["n"]) == a.shape
    assert list(fit["support"]) == list(np.flatnonzero(w)) and fit["nonzeros"] == len(
        fit["support"]
    )
    assert np.array_equal(fit["coefficients"], w[fit["support"]])
    objective, gap = gap_of(a, b, w, fit["dual"], fit["lambda"], **model)
    assert gap <= 1.001e-6 and fit["objective"] == pytest.approx(objective, rel=1e-9)
    assert fit["l1_norm"] == pytest.approx(abs(w).sum())


def path_of(fit):
    parts = tuple(fit[f"path/w/{name}"] for name in ("data", "indices", "indptr"))
    return sparse.csr_matrix(parts, shape=(len(fit["path/lambda"]), fit["n"])).toarray()


def check_path(fit, a=A, b=B, **model):
    path = path_of(fit)
    assert list(fit["path/nonzeros"]) == list(np.count_nonzero(path, axis=1))
    for w, dual, lam in zip(path, fit["path/dual"], fit["path/lambda"], strict=True):
        assert gap_of(a, b, w, dual, lam, **model)[1] <= 1.001e-6


def as_matlab(values, names=("real", "imag"), number="f8"):
    pairs = np.zeros(values.shape, [(name, number) for name in names])
    pairs["real"], pairs["imag"] = values.real, values.imag
    return pairs


def store(a, b, form):
    with h5py.File("problem.h5", "w", userblock_size=512 * form.startswith("matlab")) as file:
        if form.startswith("matlab"):
            file["b"] = as_matlab(b[None])
            if form == "matlab":
                file["A"] = as_matlab(a.T)
            else:
                matrix = sparse.csc_matrix(a)
                file["A/data"] = as_matlab(matrix.data)
                file.update({"A/ir": np.uint64(matrix.indices), "A/jc": np.uint64(matrix.indptr)})
                file["A"].attrs["MATLAB_sparse"] = np.uint64(len(a))
            for name in "Ab":
                file[name].attrs["MATLAB_class"] = np.bytes_("double")
            return
        file["b"] = b
        if form in ("csr", "unsorted"):
            matrix = sparse.csr_matrix(a) if form == "csr" else sparse.csc_matrix(a[::-1])
            indices = matrix.indices if form == "csr" else len(a) - 1 - matrix.indices
            file.update({"A/data": matrix.data, "A/indices": indices, "A/indptr": matrix.indptr})
            file["A/shape"] = a.shape
        elif form == "swapped":
            pairs = as_matlab(a, ("imag", "real"), ">f8")
            file.create_dataset("A", data=pairs, chunks=(8, 8), compression="gzip")
        else:
            file["A"] = a if form == "rows" else a.T


@pytest.mark.parametrize(
    ("a", "b", "form", "ranks", "storage"),
    [
        (A, B, "columns", 1, "memory"),
        (A, B, "rows", 3, "memory"),
        (A, B, "columns", 2, "disk"),
        (np.complex64(A), np.complex64(B), "columns", 3, "disk"),
        (np.complex64(A), B, "rows", 1, "memory"),
        (A, B.real, "rows", 1, "disk"),
        (A.real, B, "columns", 2, "memory"),
        (np.float32(A.real), B, "columns", 1, "disk"),
        (np.int8(3 * A.real), B, "rows", 1, "memory"),
        (A.real + 0j, 1j * B.real, "rows", 2, "memory"),
        (A, B, "matlab", 1, "disk"),
        (A, B, "matlab sparse", 3, "memory"),
        (A, B, "swapped", 1, "disk"),
        (np.complex64(A), B, "csr", 1, "memory"),
        (A, B, "unsorted", 2, "disk"),
        (A.real, B, "csr", 1, "disk"),
        (A[:1, :3], B[:1], "rows", 1, "memory"),
    ],
)
def test_solve_verify_and_predict(pardal, a, b, form, ranks, storage):
    store(a, b, form)
    where = ("--storage", storage)
    fit = pardal.fit(*SOLVE, *where, "--screening", "on", ranks=ranks)
    check(fit, a, b)
    assert fit["lambda_max"] == pytest.approx(abs(np.complex128(a).conj().T @ b).max())
    report = pardal.json("verify", "problem.h5", "result.h5", *where)
    assert report["status"] == "verified" and (report["m"], report["n"]) == a.shape
    report = pardal.json("predict", "result.h5", "problem.h5", "-o", "new.h5", *where)
    z = read_file("new.h5")["prediction"]
    assert np.allclose(z, np.complex128(a) @ fit["w"])
    assert report["mean_squared_error"] == pytest.approx(np.mean(abs(z - b) ** 2))
    assert len(b) == 1 or report["r2"] == pytest.approx(1 - np.mean(abs(z - b) ** 2) / np.var(b))


@pytest.mark.parametrize("newton", ["cholesky", "scalapack", "woodbury", "cg"])
def test_every_back_end(pardal, newton):
    write_file("problem.h5", A=A, b=B)
    check(pardal.fit(*SOLVE, "--newton", newton, ranks=3))


@pytest.mark.parametrize(("ranks", "storage"), [(1, "memory"), (3, "memory"), (2, "disk")])
def test_a_path_with_weights_and_scattered_groups(pardal, ranks, storage):
    s, groups = np.arange(41) % 4 / 2, np.arange(97) % 31
    write_file("problem.h5", A=A.T, b=B, s=s, groups=groups)
    data = ("problem.h5", "--sample-weights", "s", "--groups", "groups", "--storage", storage)
    fit = pardal.fit("path", *data, "--num-lambdas", 12, ranks=ranks)
    check(fit, s=s, groups=groups)
    check_path(fit, s=s, groups=groups)
    assert pardal.json("verify", "problem.h5", "result.h5", ranks=2)["status"] == "verified"
    pardal("predict", "result.h5", "problem.h5", "-o", "new.h5", ranks=ranks)
    assert np.allclose(read_file("new.h5")["prediction"], path_of(fit) @ A.T)


def test_a_column_of_ones_with_weight_0_is_an_intercept(pardal):
    a, p = np.column_stack([np.ones(41), A]), np.r_[0, 1 + np.arange(97) % 3]
    write_file("problem.h5", A=a, b=B + 5 - 7j, p=p)
    fit = pardal.fit(*SOLVE, "--penalty-weights", "p", ranks=2)
    check(fit, a, B + 5 - 7j, p=p)
    assert abs(np.mean(a @ fit["w"] - B) - (5 - 7j)) < 1e-4
    assert (fit["has_penalty_weights"], fit["has_groups"]) == (1, 0)


@pytest.mark.parametrize("rho", [0.5, 0])
def test_the_elastic_net_and_ridge(pardal, rho):
    write_file("problem.h5", A=A, b=B)
    fit = pardal.fit("path", "problem.h5", "--l1-ratio", rho, "--lambdas", "30,3", ranks=2)
    check_path(fit, rho=rho)


def test_a_long_ridge_path_stays_spread(pardal):
    """Its lists and its dual points are over the size that is read whole."""
    a, b = sparse.eye(11000, format="csc") * (0.6 + 0.8j), normal(np.random.default_rng(0), 11000)
    parts = {f"A/{name}": getattr(a, name) for name in ("data", "indices", "indptr")}
    write_file("problem.h5", b=b, **parts)
    with h5py.File("problem.h5", "r+") as file:
        file["A"].attrs.update({"encoding-type": "csc_matrix", "shape": a.shape})
    path = ("path", "problem.h5", "--l1-ratio", 0, "--num-lambdas", 192, "--lambda-min-ratio", 0.5)
    fit = pardal.fit(*path, ranks=2)
    exact = (0.6 - 0.8j) * b / (1 + fit["path/lambda"][:, None])
    assert np.allclose(path_of(fit), exact, rtol=1e-2) and fit["path/dual"].shape == exact.shape
    assert pardal.json("verify", "problem.h5", "result.h5", ranks=3)["status"] == "verified"


def test_cv_errors_are_those_of_fits_to_the_other_folds(pardal):
    write_file("problem.h5", A=A, b=B)
    grid = ("--num-lambdas", 6, "--lambda-min-ratio", 0.02, "--tol", 1e-10)
    fit = pardal.fit("cv", "problem.h5", *grid, "--folds", 3, ranks=3)
    check(fit)
    folds = fit["cv/fold_ids"]
    assert sorted(np.bincount(folds)) == [13, 14, 14]
    assert fit["cv_error"] == pytest.approx(np.mean(abs(fit["cv/prediction"] - B) ** 2))
    rest = folds != 0
    write_file("rest.h5", A=A[rest], b=B[rest])
    w = pardal.fit("solve", "rest.h5", "--lambda", fit["lambda"] * rest.mean(), *grid[4:])["w"]
    assert np.allclose(fit["cv/prediction"][~rest], A[~rest] @ w, atol=1e-3)
    write_file("real.h5", A=A.real, b=B.real)
    assert list(pardal.fit("cv", "real.h5", *grid, "--folds", 3)["cv/fold_ids"]) == list(folds)


def test_validation_test_rows_and_the_relaxed_fit(pardal):
    split = np.array(["train", "train", "train", "val", "test"], "S")[np.arange(41) % 5]
    write_file("problem.h5", A=A, b=B, split=split)
    options = ("--validation", "split", "--num-lambdas", 8, "--max-nonzeros", 9, "--relax")
    fit = pardal.fit("path", "problem.h5", *options, ranks=2)
    train, errors = split == b"train", abs(A @ fit["w"] - B) ** 2
    check_path(fit, s=1.0 * train)
    assert fit["path/nonzeros"][-2] <= fit["max_nonzeros"] == 9 < fit["path/nonzeros"][-1]
    assert (fit["training_samples"], fit["validation_samples"]) == (25, 8)
    assert fit["validation_error"] == pytest.approx(errors[split == b"val"].mean())
    test = fit["report"]["test"]
    assert test["samples"] == 8
    assert test["mean_squared_error"] == pytest.approx(errors[split == b"test"].mean())
    least = np.linalg.lstsq(A[train][:, fit["support"]], B[train], rcond=None)[0]
    assert np.allclose(fit["relaxed/w"][fit["support"]], least, atol=1e-5)
    assert pardal.json("verify", "problem.h5", "result.h5")["status"] == "verified"
    pardal("predict", "result.h5", "problem.h5", "--relax", "-o", "new.h5")
    assert np.allclose(read_file("new.h5")["prediction"], A @ fit["relaxed/w"])


def test_a_missing_part_of_b_and_lambda_per_sample(pardal):
    b = np.where(np.arange(41) == 7, complex(1, np.nan), B)
    write_file("problem.h5", A=A, b=b)
    pardal.refuses(*SOLVE, saying="row 7")
    fit = pardal.fit(
        "solve", "problem.h5", "--drop-missing", "--lambda", 0.25, "--lambda-per-sample"
    )
    assert (fit["lambda"], fit["total_weight"], fit["samples_dropped"]) == (10, 40, 1)
    check(fit, s=1.0 * ~np.isnan(b))


def test_a_noise_level(pardal):
    write_file("problem.h5", A=A, b=B)
    fit = pardal.fit("solve", "problem.h5", "--sigma", 3, ranks=2)
    w, dual = fit["w"], fit["dual"]
    assert np.linalg.norm(A @ w - B) == pytest.approx(3, abs=1e-6 * np.linalg.norm(B))
    bound = (np.vdot(B, dual).real - 3 * np.linalg.norm(dual)) / abs(A.conj().T @ dual).max()
    assert abs(w).sum() <= bound * (1 + 1.001e-6)
    assert pardal.json("verify", "problem.h5", "result.h5")["status"] == "verified"


def test_starting_from_an_earlier_result(pardal):
    write_file("problem.h5", A=A, b=B)
    cv = ("cv", "problem.h5", "--num-lambdas", 8, "--folds", 3, "--checkpoint-every", 1e-9)
    first = pardal.fit(*cv, ranks=2)
    again = pardal.fit(*cv, "--resume", ranks=3)
    assert again["outer_iterations"] == 0 and np.array_equal(path_of(again), path_of(first))
    assert np.array_equal(again["cv/mean"], first["cv/mean"])
    solve = ("solve", "problem.h5", "--lambda", first["lambda"])
    warm = pardal.fit(*solve, "--warm-start", "result.h5", output="warm.h5")
    assert warm["newton_steps"] < pardal.fit(*solve, output="cold.h5")["newton_steps"] / 2
    write_file("real.h5", w=first["w"].real)
    check(pardal.fit(*solve, "--warm-start", "real.h5", output="warm.h5"))
    write_file("problem.h5", A=A.conj(), b=B)
    pardal.refuses(*cv, "--resume", "-o", "result.h5", saying="cannot resume")


def test_verify_notices_the_conjugate(pardal):
    write_file("problem.h5", A=A, b=B)
    pardal.fit(*SOLVE)
    write_file("other.h5", A=A.conj(), b=B)
    assert pardal.json("verify", "other.h5", "result.h5", code=3)["status"] == "failed"
    write_file("real.h5", A=A.real, b=B.real)
    pardal.refuses("verify", "real.h5", "result.h5", saying="the result is complex")
    pardal.refuses("solve", "real.h5", *SOLVE[2:], "--warm-start", "result.h5", saying="is complex")
    pardal.fit("solve", "real.h5", *SOLVE[2:], "--intercept")
    pardal.refuses("verify", "problem.h5", "result.h5", saying="the result is real")
    pardal.refuses("predict", "result.h5", "problem.h5", saying="the result is real")


def test_tables_have_both_parts_and_columns_go_by_name(pardal):
    names = np.array([f"f{j}" for j in range(97)], "S")
    write_file("problem.h5", A=A, b=B, names=names)
    w = pardal.fit(*SOLVE)["w"]
    rows = list(csv.DictReader(io.StringIO(pardal("info", "result.h5", "--csv").stdout)))
    listed = {
        r["name"]: float(r["coefficient_real"]) + 1j * float(r["coefficient_imag"]) for r in rows
    }
    assert listed == {f"f{j}": w[j] for j in np.flatnonzero(w)}
    assert pardal.json("info", "result.h5")["largest"][0]["index"] == abs(w).argmax()
    report = pardal.json("info", "problem.h5")
    assert (report["matrix_kind"], report["matrix_bytes"]) == ("complex128", A.nbytes)
    a = np.int8(A.real[:5])
    write_file("new.h5", A=a[:, ::-1], names=names[::-1])
    pardal("predict", "result.h5", "new.h5", "-o", "new.csv", ranks=2)
    assert Path("new.csv").read_text().startswith("row,prediction_real,prediction_imag\n")
    assert np.allclose(np.loadtxt("new.csv", delimiter=",", skiprows=1) @ [0, 1, 1j], a @ w)


@pytest.mark.parametrize(
    "options",
    [
        ("--loss", "logistic"),
        ("--nonnegative",),
        ("--lower", -1),
        ("--upper", 1),
        ("--intercept",),
        ("--standardize",),
        ("--covariates", "/c"),
        ("--offset", "/c"),
        ("--impute", "mean"),
        ("--method", "sparsa"),
        ("--solver", "active-set"),
        ("--group-l1-ratio", 0.5, "--groups", "/g"),
    ],
)
def test_an_option_with_no_complex_form_is_refused(pardal, options):
    write_file("problem.h5", A=A.real, b=B, c=B.real, g=np.arange(97))
    pardal.refuses(*SOLVE, *options, saying=["complex data", options[0]])


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"A": np.where(A[1, 70] == A, complex(0, np.inf), A)}, (), "Inf at row 1, column 70"),
        ({"A": np.where(A[1, 70] == A, np.nan, A.real)}, (), "at row 1, column 70"),
        ({"b": np.where(B[3] == B, complex(0, np.inf), B)}, (), "Inf at row 3"),
        ({"s": B}, ("--sample-weights", "/s"), "/s, is complex"),
        ({"A": A.real, "b": B.real, "c": A[:, :2]}, ("--covariates", "/c"), "/c is complex"),
        ({"A": A.real, "b": None, "Y": A[:, :2]}, ("--targets", "/Y"), "complex"),
    ],
)
def test_unusable_data(pardal, changes, options, words):
    write_file("problem.h5", **{"A": A, "b": B} | changes)
    pardal.refuses(*SOLVE, *options, saying=words, ranks=2)


def test_a_complex_result_of_format_version_3_still_opens(pardal):
    kept = ROOT / "tests" / "formats" / "result-3-complex.h5"
    report = pardal.json("verify", kept.with_name("problem-3-complex.h5"), kept)
    assert report["status"] == "verified" and report["solutions"] == 4


@pytest.mark.parametrize("name", ["in.npz", "in.mat", "sparse.mat", "in.h5"])
def test_the_converter_keeps_both_parts(pardal, name):
    if name == "in.npz":
        np.savez(name, A=A, b=B)
    elif name == "in.h5":
        write_file(name, A=as_matlab(A), b=B)
    else:
        savemat(name, {"A": A if name == "in.mat" else sparse.csc_matrix(A), "b": B[:, None]})
    run_tool("convert", name, "-o", "problem.h5", *["--by-columns"] * (name == "in.h5"))
    check(pardal.fit(*SOLVE))


def test_plots_show_the_moduli(pardal):
    write_file("problem.h5", A=A, b=B)
    w = pardal.fit("path", "problem.h5", "--num-lambdas", 5)["w"]
    figure = package.read_result("result.h5").plot()
    stems = next(axes for axes in figure.axes if axes.get_xlabel() == "column")
    assert "modulus" in stems.get_ylabel()
    assert np.array_equal(stems.lines[0].get_ydata(), abs(w[w != 0]))


@pytest.mark.parametrize(
    ("a", "block", "words"),
    [(A, np.s_[:, 30:50], "columns 30 to 49 "), (A.real, np.s_[20:31], "rows 20 to 30 ")],
)
def test_a_block_that_was_never_written_gets_a_warning(pardal, a, block, words):
    a = a.copy()
    a[block] = 0
    write_file("problem.h5", A=a, b=B)
    assert words in pardal(*SOLVE, ranks=2).stderr
