"""What Cox, multinomial and multi-task fits have in common with all others."""

import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest
from cohort import text
from filesets import Fileset
from joint_judge import classes, path_of, survival, tasks
from running import ROOT, read_file, write_file
from scipy import sparse

KINDS = {
    "cox": survival,
    "classes": classes,
    "grouped classes": lambda *shape, **more: classes(*shape, multi_task=True, **more),
    "tasks": lambda *shape, **more: tasks(*shape, intercept=True, **more),
}
each_kind = pytest.mark.parametrize("kind", KINDS)
SHORT = ["--num-lambdas", 8, "--lambda-min-ratio", 0.1]
RANDOM = np.random.default_rng(1)
OPTIONS = {
    "elastic net": {"rho": 0.4, "standardize": True, "s": RANDOM.integers(0, 4, 70) / 3},
    "free columns": {
        "p": np.r_[0, RANDOM.uniform(0.5, 2, 89)],
        "covariates": RANDOM.random((70, 2)),
    },
    "ridge": {"rho": 0},
    "nonnegative": {"nonnegative": True},
    "groups": {"groups": np.arange(90) % 31, "standardize": True},
}


@each_kind
@pytest.mark.parametrize(("case", "ranks"), list(zip(OPTIONS, [1, 2, 3, 1, 3], strict=True)))
def test_each_option_of_the_model(pardal, kind, case, ranks):
    model = KINDS[kind](**OPTIONS[case])
    if (kind, case) == ("classes", "groups"):
        pardal.refuses("path", *model.save(), saying="--multi-task")
        return
    model.certified(pardal, "path", *SHORT, ranks=ranks)
    model.certified(pardal, "solve", "--lambda-ratio", 0.15, ranks=ranks % 3 + 1)


@each_kind
@pytest.mark.parametrize("shape", [(70, 90), (300, 8)])
def test_on_many_ranks(pardal, kind, shape):
    KINDS[kind](*shape).certified(pardal, "path", *SHORT, ranks=16)


@pytest.mark.parametrize("kind", ["grouped lasso", *KINDS])
def test_collectives_for_each_lambda(pardal, kind):
    model = KINDS.get(kind, tasks)(300, 400)
    if kind == "grouped lasso":
        model = replace(model, b=model.b[:, 0], multi_task=False, groups=np.arange(400) // 4)
    report = pardal.fit("path", *model.save(), "--lambda-min-ratio", 0.1, ranks=3)["report"]
    # Each product with the Cox loss's Hessian makes a further sum.
    assert report["collectives"] <= 100 * (28 if kind == "cox" else 25)


@each_kind
@pytest.mark.parametrize("form", ["float32", "int8", "sparse", "disk", "genotypes"])
def test_each_kind_of_matrix(pardal, kind, form):
    model = KINDS[kind]()
    model.a = np.clip(np.round(model.a), 0, 2)
    call = model.save()
    if form == "genotypes":
        call = [
            replace(Fileset.random(70, 90), calls=model.a).save(),
            *model.options("problem.h5:"),
        ]
        call += ["--target", "problem.h5:/b"] if model.b.ndim == 1 else []
    with h5py.File("problem.h5", "r+") as file:
        del file["A"]
        if form == "sparse":
            stored = sparse.csc_matrix(model.a)
            group = file.create_group("A")
            group.update({name: getattr(stored, name) for name in ("data", "indices", "indptr")})
            group.attrs.update({"encoding-type": "csc_matrix", "shape": stored.shape})
        else:
            file["A"] = model.a.astype(form if form in ("float32", "int8") else float)
    call += ["--storage", "disk"] if form == "disk" else []
    model.check(pardal.fit("path", *call, *SHORT, "--tol", 1e-9, ranks=2))
    pardal("verify", call[0], "result.h5")


@each_kind
def test_stop_and_resume_on_other_ranks(pardal, kind):
    model = KINDS[kind]()
    call = ["cv", *model.save(), *SHORT, "--folds", 3, "--resume"]
    assert pardal.fit(*call, "--time-limit", 1e-9, ranks=2, code=75)["status"] == "time_limit"
    rough = pardal.fit(*call, "--tol", 1e-3, ranks=3)
    model.check(fine := pardal.fit(*call, "--tol", 1e-9, ranks=2))
    np.testing.assert_allclose(rough["cv/mean"], fine["cv/mean"], rtol=0.05)
    assert pardal.fit(*call, "--tol", 1e-9)["newton_steps"] == 0
    model.b[:2] = model.b[[np.argmax(model.b.reshape(70, -1)[:, 0])] * 2]
    model.save()
    pardal.refuses(*call, "-o", "result.h5", saying="cannot resume")


@each_kind
def test_validation_and_test_rows_are_not_trained_on(pardal, kind):
    model, labels = KINDS[kind](), np.resize(["val", "train", "test", "train", "train"], 70)
    held_out = labels != "train"
    split = ["--validation", f"{write_file('split.h5', v=text(labels))}:/v"]
    result = pardal.fit("path", *model.save(), *SHORT, *split, "--tol", 1e-9, ranks=3)
    replace(model, s=1.0 * ~held_out).check(result)
    assert result["lambda"] == result["path/lambda"][np.argmin(result["validation/error"])]
    pardal("verify", "problem.h5", "result.h5")

    more = ["--refit", "--relax", "--max-nonzeros", 3, "--tol", 1e-9]
    refitted = pardal.fit("path", *model.save(), *SHORT, *split, *more, ranks=2)
    own = {name: value for name, value in refitted.items() if not name.startswith("path/")}
    replace(model, s=1.0 * (labels != "test")).check(own)
    pardal("verify", "problem.h5", "result.h5")


@each_kind
@pytest.mark.parametrize("part", ["path/w/data", "certificate", "path/objective", "b"])
def test_verify_rejects_what_is_spoilt(pardal, kind, part):
    model = KINDS[kind]()
    pardal.fit("path", *model.save(), *SHORT)
    name = {"certificate": "path/witness" if kind == "cox" else "path/dual"}.get(part, part)
    with h5py.File("problem.h5" if part == "b" else "result.h5", "r+") as file:
        values = file[name][()]
        file[name][...] = np.roll(values, 1, axis=0) if part == "b" else values * 0.97
    assert pardal.json("verify", "problem.h5", "result.h5", ranks=2, code=3)["status"] == "failed"


@each_kind
def test_a_released_result_opens(pardal, kind):
    model, name = KINDS[kind](30, 12), kind.replace(" ", "-")
    shutil.copy(ROOT / "tests" / "formats" / f"result-3-{name}.h5", "result.h5")
    call = model.save()
    pardal("verify", "problem.h5", "result.h5")
    assert pardal.json("info", "result.h5")["format_version"] == 3
    kept = read_file("result.h5")
    predicted = pardal.fit("predict", "result.h5", "problem.h5", output="predicted.h5")
    expected = model.a @ path_of(kept) + kept["path/intercept"].reshape(3, 1, -1)
    np.testing.assert_allclose(predicted["prediction"].reshape(expected.shape), expected, atol=1e-9)
    model.check(pardal.fit("path", *call, "--num-lambdas", 3, "--resume", "--tol", 1e-9))


@each_kind
def test_the_predicted_memory_is_near_the_peak(pardal, kind):
    model = KINDS[kind](20000, 300, **{} if kind == "cox" else {"count": 12})
    call = [*model.save(), "--num-lambdas", 20, "--lambda-min-ratio", 0.1, "--threads", 1]
    predicted = pardal.json("info", *call, "--command", "path")["memory_per_rank_bytes"]
    assert 0.7 < predicted / pardal.fit("path", *call)["report"]["peak_memory_bytes"] < 1.6
