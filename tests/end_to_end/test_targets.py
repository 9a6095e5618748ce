"""Many targets in one run: each is certified from the data, and is what a run of it alone gives."""

import csv
import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from filesets import Fileset, write_table
from judge import Model
from running import ROOT, read_file, write_file
from scipy import sparse


def signals(a, count, missing=0.0, seed=0):
    """Samples by targets, on very different scales."""
    random = np.random.default_rng(seed)
    w = random.standard_normal((a.shape[1], count)) * (random.random((a.shape[1], count)) < 0.1)
    y = (np.nan_to_num(a) @ w + random.standard_normal((len(a), count))) * 3.0 ** np.arange(count)
    return np.where(random.random(y.shape) < missing, np.nan, y)


def matrix(m=50, n=90):
    return np.random.default_rng(1).standard_normal((m, n)) + 2


def targets_of(path="result.h5"):
    contents, found = read_file(path), {}
    with h5py.File(path) as file:
        for k in range(file.attrs["num_targets"]):
            prefix, group = f"targets/{k}/", file[f"targets/{k}"]
            arrays = {
                n.removeprefix(prefix): v for n, v in contents.items() if n.startswith(prefix)
            }
            found[group.attrs["name"]] = dict(group.attrs) | arrays
    return found


def model_of(a, y, **settings):
    """On the rows that y has, with their means for A's gaps."""
    used = ~np.isnan(y)
    a = np.where(np.isnan(a), np.nanmean(a[used], axis=0), a)
    return Model(a, np.where(used, y, y[used][0]), s=1.0 * used, **settings)


def assert_same_fit(ours, alone):
    assert set(alone) - {"report"} <= set(ours)
    for name in ("lambda_max", "lambda", "path/lambda", "samples_dropped", "entries_imputed"):
        np.testing.assert_allclose(ours.get(name, 0), alone.get(name, 0), rtol=1e-12)
    for name in ("objective", "path/objective"):
        np.testing.assert_allclose(ours.get(name, 0), alone.get(name, 0), rtol=2e-6)
    for name in ("cv/mean", "cv/prediction", "cv/fold_ids", "support_means"):
        np.testing.assert_allclose(ours.get(name, 0), alone.get(name, 0), rtol=1e-3, atol=1e-2)


def test_a_matrix_of_targets_shares_its_passes_and_serves_every_command(pardal):
    a = matrix()
    y = signals(a, 5)
    write_file("data.h5", A=a, Y=y, first=y[:, 0])
    options = ["--intercept", "--lambda-ratio", 0.05]
    report = pardal.fit("solve", "data.h5", "--targets", "Y", *options, ranks=3)["report"]
    fits = targets_of()
    assert list(fits) == ["0", "1", "2", "3", "4"] == [each["name"] for each in report["targets"]]
    for fit, b in zip(fits.values(), y.T, strict=True):
        Model(a, b, intercept=True).check(fit)
    alone = pardal.fit("solve", "data.h5", "--target", "first", *options, output="alone.h5")
    assert_same_fit(fits["0"], alone)
    assert fits["0"]["fingerprint"] == alone["fingerprint"]
    assert report["status"] == "converged" and report["batches"] == 1
    assert report["passes"] == max(fit["passes"] for fit in fits.values())

    verdict = pardal.json("verify", "data.h5", "result.h5", ranks=2)
    assert (verdict["status"], verdict["targets_verified"]) == ("verified", 5)
    listed = pd.DataFrame(csv.DictReader(pardal("info", "result.h5", "--csv").stdout.splitlines()))
    assert list(listed[listed.target == "3"].coefficient.astype(float)) == list(
        fits["3"]["coefficients"]
    )
    assert pardal.json("info", "result.h5", "--target-name", 2)["lambda"] == fits["2"]["lambda"]
    call = ["predict", "result.h5", "data.h5", "-o", "new.h5"]
    error = pardal.json(*call, "--targets", "Y", "--target-name", 4)["mean_squared_error"]
    expected = a @ fits["4"]["w"] + fits["4"]["intercept"]
    np.testing.assert_allclose(read_file("new.h5")["prediction"], expected)
    np.testing.assert_allclose(error, np.mean((expected - y[:, 4]) ** 2))
    pardal(*call)
    np.testing.assert_allclose(read_file("new.h5")["targets/4/prediction"], expected)
    pardal.refuses(*call, "--target", "b", saying="choose with --target-name among '0', '1'")
    with h5py.File("result.h5", "r+") as file:
        file["targets/3/w"][fits["3"]["support"][0]] *= 1.1
    verdict = pardal.json("verify", "data.h5", "result.h5", code=3)
    assert [each["status"] == "failed" for each in verdict["targets"]] == [k == 3 for k in range(5)]


@pytest.mark.parametrize(
    ("screening", "storage", "ranks"),
    [("on", "memory", 2), ("off", "memory", 1), ("on", "disk", 3)],
)
def test_traits_share_passes_though_each_has_its_own_means_of_calls(
    pardal, screening, storage, ranks
):
    study = Fileset.random(61, 300, missing=0.2)
    y = signals(study.calls, 4, missing=0.3)
    y[:, 3] = np.where(np.isnan(y[:, 0]), np.nan, y[:, 0] ** 2)
    study.calls[~np.isnan(y[:, 1]), 7] = 2  # constant for one trait alone
    traits = pd.DataFrame(y, columns=list("abcd"))
    table = pd.concat([study.fam[["FID", "IID"]], traits], axis=1).iloc[::-1]
    write_table("pheno.txt", table, header=True)
    intercept = ranks != 1
    options = ["--standardize", "--num-lambdas", 20, "--lambda-min-ratio", 0.2]
    options += ["--screening", screening, "--storage", storage, *["--intercept"] * intercept]
    report = pardal.json(
        "path", study.save(), "--targets", "pheno.txt", *options, "-o", "result.h5", ranks=ranks
    )
    assert report["batches"] == 1
    fits = targets_of()
    for name, trait in traits.items():
        study.model(trait, intercept=intercept, standardize=True).check(fits[name])
    alone = pardal.fit("path", "study.bed", "--target", "pheno.txt:b", *options, output="alone.h5")
    assert_same_fit(fits["b"], alone)
    if intercept:
        assert pardal.json("verify", "study.bed", "result.h5")["targets_verified"] == 4
        weights = pardal("info", "result.h5", "--score", "--target-name", "c", "-q").stdout
        assert len(weights.splitlines()) == 1 + fits["c"]["nonzeros"]


def test_cv_of_a_frames_own_columns_in_batches_with_more_folds_than_are_in_hand(pardal):
    a = matrix(60, 25)
    y = signals(a, 3, missing=0.1)
    frame = pd.DataFrame(a).add_prefix("x").assign(p=y[:, 0], q=y[:, 1], r=y[:, 2])
    frame.to_hdf("frame.h5", key="data")
    options = ["--intercept", "--drop-missing", "--folds", 11, "--num-lambdas", 8, "--tol", 1e-9]
    call = ["cv", "frame.h5", "--targets", "p,q,r", *options]
    assert pardal.fit(*call, "--batch-size", 2, ranks=2)["batches"] == 2
    fits = targets_of()
    for fit, b in zip(fits.values(), y.T, strict=True):
        model_of(a, b, intercept=True).check(fit, 1e-9)
    write_file("alone.h5", A=a, b=y[:, 1])
    alone = pardal.fit("cv", "alone.h5", *options, output="q.h5")
    assert_same_fit(fits["q"], alone)
    assert_same_fit(fits["q"], pardal.fit(*call, "--target-name", "q", output="q.h5"))
    pardal("verify", "frame.h5", "q.h5")


@pytest.mark.parametrize("storage", ["memory", "disk"])
def test_gaps_and_outliers_of_a_count_only_for_the_targets_that_use_their_rows(pardal, storage):
    a = matrix()
    y = signals(a, 3)
    y[::2, 0], y[1::2, 1], y[0, 2] = np.nan, np.nan, np.nan
    a[0] *= 1e13  # in a row that only target 1 has
    write_file("data.h5", A=a.T, Y=y.T)  # as R writes them
    call = ["solve", "data.h5", "--targets", "/Y", "--intercept", "--drop-missing", "--standardize"]
    call += ["--storage", storage]
    pardal.fit(*call, "--lambda-ratio", 0.1, code=None)
    for k in (0, 2):
        clean = np.where(np.isnan(y[:, [k]]), 0, a)
        model_of(clean, y[:, k], intercept=True, standardize=True).check(targets_of()[str(k)])

    a[0], a[2, 5], a[4, 60] = 0, np.nan, np.nan
    write_file("data.h5", A=a, Y=y)
    pardal.fit(*call, "--lambda-ratio", 0.1, code=3, ranks=2)
    assert [fit.get("reason", "")[:9] for fit in targets_of().values()] == ["", *["A has NaN"] * 2]
    pardal.fit(*call, "--lambda-ratio", 0.01, "--impute", "mean", ranks=2)
    for fit, b in zip(targets_of().values(), y.T, strict=True):
        model_of(a, b, intercept=True, standardize=True).check(fit)


def test_targets_of_the_same_rows_share_the_gram_matrix_of_a_tall_a(pardal):
    a = matrix(700, 30)
    y = signals(a, 4)
    y[:9, 2] = np.nan
    write_file("data.h5", A=a, Y=y, z=np.sin(np.arange(700)))
    options = ["--intercept", "--drop-missing", "--num-lambdas", 30, "--covariates", "z"]
    assert (
        pardal.fit("path", "data.h5", "--targets", "Y", *options, ranks=3)["gram_matrices_reused"]
        == 2
    )
    for fit, b in zip(targets_of().values(), y.T, strict=True):
        model_of(a, b, intercept=True, covariates=np.sin(np.arange(700))[:, None]).check(fit)


def test_bad_targets_are_reported_and_the_others_are_kept(pardal):
    a = matrix() * (matrix() > 2.5)
    labels = 1.0 * (signals(a, 1)[:, 0] > np.median(signals(a, 1)))
    table = {"ill": np.where(labels, "yes", "no"), "one": 1, "three": np.arange(50) % 3}
    table |= {"stray": [*np.arange(49.0), "?!"], "gap": [np.nan, *labels[1:]], "well": 1 - labels}
    pd.DataFrame(table).to_csv("traits.csv", index=False)
    with h5py.File("data.h5", "w") as file:
        held = sparse.csc_matrix(a)
        file.update({f"X/{part}": getattr(held, part) for part in ("data", "indices", "indptr")})
        file["X"].attrs.update({"encoding-type": "csc_matrix", "shape": a.shape})
    call = ["solve", "data.h5", "--lambda-ratio", 0.2, "--intercept", "--targets"]
    done = pardal(*call, "traits.csv", "--loss", "logistic", "-o", "result.h5", code=3, ranks=2)
    fits = targets_of()
    assert [name for name in fits if fits[name]["status"] == "converged"] == ["ill", "well"]
    for name in ("one", "three", "stray", "gap"):
        assert (
            f"target '{name}' is not fitted" in done.stderr and fits[name]["reason"] in done.stdout
        )
    model = Model(a, labels, "logistic", intercept=True)
    model.check(fits["ill"])
    replace(model, b=1 - labels).check(fits["well"])
    assert pardal.json("verify", "data.h5", "result.h5")["targets_verified"] == 2
    pardal.refuses("info", "result.h5", "--target-name", "one", saying="no fit for that target")

    report = pardal.json(*call, "traits.csv:one,well", "-o", "result.h5", code=3)
    assert report["status"] == "target_failed" and "constant" in report["targets"][0]["reason"]
    pardal.refuses(*call, "traits.csv:gap,stray", saying=["no target can", "--drop-missing"])
    pardal.refuses(*call, "traits.csv:well,well", saying="two targets are named 'well'")
    pardal.refuses(*call, "traits.csv", "--target-name", "Well", saying="did you mean 'well'")


def test_a_stopped_run_resumes_and_leaves_finished_targets_as_they_are(pardal):
    a = matrix()
    y = signals(a, 5)
    write_file("data.h5", A=a, Y=y, b=y[:, 0])
    call = ["path", "data.h5", "--targets", "Y", "--num-lambdas", 10, "--resume"]
    first = pardal.fit(*call, "--batch-size", 2, "--time-limit", 1e-9, code=75)
    assert first["status"] == "time_limit"
    assert ["w" in fit for fit in targets_of().values()] == [True, True, False, False, False]
    assert pardal.fit(*call, ranks=2)["targets_converged"] == 5
    finished = targets_of()
    for fit, b in zip(finished.values(), y.T, strict=True):
        Model(a, b).check(fit)
    pardal.fit(*call, ranks=3)
    for fit, before in zip(targets_of().values(), finished.values(), strict=True):
        assert fit["outer_iterations"] == 0 and np.array_equal(
            fit["path/w/data"], before["path/w/data"]
        )

    before = Path("result.h5").read_bytes()
    pardal.refuses(*call[:2], *call[4:], "-o", "result.h5", saying="is of many targets")
    y[0, 3] += 1
    write_file("data.h5", A=a, Y=y)
    pardal.refuses(*call, "-o", "result.h5", saying="target '3': cannot resume", ranks=2)
    write_file("data.h5", A=a, Y=y[:, :2])
    pardal.refuses(*call, "-o", "result.h5", saying="has targets that this run lacks")
    assert Path("result.h5").read_bytes() == before


def test_many_long_dual_points_stay_spread_over_the_ranks(pardal):
    a = matrix(9000, 4)
    y = signals(a, 3) + a[:, :3]
    write_file("data.h5", A=a, Y=y)
    call = ["path", "data.h5", "--targets", "Y", "--resume", "--checkpoint-every", 1e-9]
    pardal(*call, "--max-nonzeros", 3, "--batch-size", 2, "-o", "result.h5", ranks=2)
    pardal(*call, "-o", "result.h5", ranks=3)
    for fit, b in zip(targets_of().values(), y.T, strict=True):
        Model(a, b).check(fit)
    pardal("verify", "data.h5", "result.h5", ranks=2)


def test_a_result_of_format_version_2_still_opens(pardal):
    shutil.copy(ROOT / "tests" / "formats" / "result-2.h5", "result.h5")
    verdict = pardal.json("verify", "result.h5", "result.h5", "--matrix", "A", "--targets", "Y")
    assert [each["status"] for each in verdict["targets"]] == ["verified", "not_fitted", "verified"]
