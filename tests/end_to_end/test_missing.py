"""--drop-missing and --impute give the fit of the data that one would have cleaned by hand."""

import h5py
import numpy as np
import pytest
from cohort import IDS, STATE, WEIGHTS, A, B, M, save, traits
from judge import Model
from running import BUILD, MPIEXEC, read_file, run
from scipy import sparse

COUNTS = np.round(2 * A).clip(0)
GAPS = np.random.default_rng(2).random(A.shape) < 0.1
GAPS[:, 8] = True


def save_as(kind, path, a):
    if kind == "sparse":
        save(path, None)
        stored = sparse.csr_matrix(a)
        with h5py.File(path, "r+") as file:
            file.update({f"A/{k}": getattr(stored, k) for k in ("data", "indices", "indptr")})
            file["A"].attrs.update({"encoding-type": "csr_matrix", "shape": a.shape})
    else:
        save(path, (np.nan_to_num(a, nan=-1) if kind == "int8" else a).astype(kind))
        with h5py.File(path, "r+") as file:
            file["A"].attrs["_FillValue"] = np.array(-1, kind)
    return path


@pytest.mark.parametrize(
    ("kind", "ranks"), [("float64", 2), ("float32", 1), ("int8", 1), ("sparse", 3)]
)
def test_every_command_imputes_the_means_of_the_samples_in_use(pardal, kind, ranks):
    used = np.arange(M) != 4
    traits(y=B).drop(IDS[4]).to_csv("t.csv")
    means = (COUNTS * ~GAPS)[used].sum(0) / np.maximum((~GAPS)[used].sum(0), 1)
    means = means if kind in ("float64", "sparse") else np.float32(means)
    problem = save_as(kind, "problem.h5", np.where(GAPS, np.nan, COUNTS))
    options = ["--target", "t.csv:y", "--drop-missing", "--intercept", "--lambdas", "8,2"]
    assert "--impute mean" in pardal("path", problem, *options, code=2).stderr
    result = pardal.fit("path", problem, *options, "--impute", "mean", ranks=ranks)
    Model(np.where(GAPS, means, COUNTS), B, intercept=True, s=1.0 * used).check(result)
    assert (result["samples_dropped"], result["entries_imputed"]) == (1, GAPS[used].sum())
    assert result["w"][8] == 0 and not result["has_sample_weights"]
    assert pardal.json("verify", problem, "result.h5")["samples_dropped"] == 1
    new = save_as(kind, "new.h5", np.where(GAPS[::-1], np.nan, COUNTS + 1))
    predicted = pardal.fit("predict", "result.h5", new, "--lambda", 2, output="p.h5", ranks=ranks)
    expected = np.where(GAPS[::-1], means, COUNTS + 1) @ result["w"] + result["intercept"]
    np.testing.assert_allclose(predicted["prediction"], expected, atol=1e-6)


def test_dropping_samples_gives_the_folds_and_errors_of_the_rest(pardal):
    kept = ~np.isin(np.arange(M), [0, 9])
    save(b=np.r_[np.nan, B[1:]], s=np.where(np.arange(M) == 9, np.nan, WEIGHTS))
    save("rest.h5", A[kept], None, b=B[kept], s=WEIGHTS[kept])
    options = ["--sample-weights", "s", "--intercept", "--standardize", "--lambdas", "9,3"]
    pardal.refuses("cv", "problem.h5", *options, saying=["sample '007'", "--drop-missing"])
    result = pardal.fit("cv", "problem.h5", *options, "--drop-missing", ranks=2)
    rest = pardal.fit("cv", "rest.h5", *options, output="rest.result.h5")
    np.testing.assert_allclose(result["cv/mean"], rest["cv/mean"], rtol=1e-4)
    assert result["samples_dropped"] == 2 and not result["dual"][~kept].any()
    predicted = pardal.fit("predict", "result.h5", "problem.h5", output="p.h5")
    errors = (B - A @ result["w"] - result["intercept"])[1:] ** 2
    assert predicted["mean_squared_error"] == pytest.approx(errors.mean())
    assert len(predicted["prediction"]) == M


def test_a_run_with_gaps_resumes_and_a_missing_fold_is_verified(pardal):
    save(a=np.where(GAPS, np.nan, A), b=B)
    traits(fold=np.arange(M) % 2).drop(IDS[4]).to_csv("t.csv")
    options = ["cv", "problem.h5", "--fold-ids", "t.csv:fold", "--lambdas", "1,0.1", "--resume"]
    options += ["--drop-missing", "--impute", "mean", "-o", "result.h5"]
    advice = pardal(*options, "--max-iterations", 1, code=3).stderr
    assert "--max-iterations" in advice and "--resume" not in advice
    summary = pardal(*options)
    assert "resuming" in summary.stderr and "1 of 24 samples" in summary.stdout
    assert "24 x 40 float64" in summary.stdout and read_file("result.h5")["status"] == "converged"
    pardal("verify", "problem.h5", "result.h5", ranks=2)


def test_predict_has_no_means_but_the_fits(pardal):
    pardal("solve", save(b=B), "--lambda", 1, "-o", "fit.h5")
    save("new.h5", np.where(GAPS, np.nan, A))
    pardal.refuses("predict", "fit.h5", "new.h5", "--impute", "mean", saying="a fit that was made")


def test_no_sample_left_is_refused(pardal):
    save(b=B * np.nan)
    pardal.refuses("solve", "problem.h5", "--lambda", 1, "--drop-missing", saying="no sample is")


def test_a_failed_allocation_is_one_error_on_all_ranks(pardal):
    save(a=np.where(GAPS, np.nan, A))
    traits(y=STATE).drop(IDS[4]).to_csv("t.csv")
    options = ["--target", "t.csv:y", "--loss", "logistic", "--drop-missing", "--impute", "mean"]
    pardal("solve", "problem.h5", *options, "--lambda", 3, "-o", "out.h5")
    program = [BUILD / "tests" / "fault_tests", "allocation", 0, "predict", "problem.h5", "out.h5"]
    calls, errors = map(int, run([MPIEXEC, "-n", 2, *program, "target", "t.csv:y"]).stdout.split())
    assert errors > calls / 2 > 5
