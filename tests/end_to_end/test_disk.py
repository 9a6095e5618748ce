"""A that stays in its file, and the limit on memory."""

import os
import re
import signal
from pathlib import Path

import h5py
import numpy as np
import pytest
from filesets import Fileset
from judge import Model
from running import finish, random_problem, read_file, write_file
from scipy import sparse
from test_stopping import LONG, rank_ids, start_and_await_checkpoint
from writers import WRITERS, A, B

DISK = ["--storage", "disk"]
MIB = 2**20


def write_by_columns(model, path="problem.h5", **storage):
    """The arguments for the model, with A stored features by samples."""
    arguments = model.save(path)
    with h5py.File(path, "r+") as file:
        del file["A"]
        file.create_dataset("A", data=model.a.T, **storage)
    return [path, "--layout", "features-by-samples", *arguments[3:]]


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    """Of 128 MiB, so that neither A nor its byte copy need fit."""
    model = Model(*random_problem(128, 2**17))
    return model, write_by_columns(model, tmp_path_factory.mktemp("wide") / "wide.h5")


def idle_megabytes(pardal, ranks):
    """What the program takes by itself, which depends on the MPI."""
    small = write_file("small.h5", A=A, b=B)
    return pardal.json("solve", small, "--lambda", 2, ranks=ranks)["peak_memory_bytes"] // MIB


@pytest.mark.parametrize("tool", WRITERS)
def test_each_tools_file_can_stay_on_disk(pardal, tool):
    WRITERS[tool]("data.h5")
    result = pardal.fit("solve", "data.h5", "--lambda", 2, *DISK)
    Model(A, B).check(result)
    assert result["storage"] == "disk" and result["bytes_read"] > 0


@pytest.mark.parametrize(
    ("dtype", "storage", "ranks"),
    [
        (">f8", {}, 1),
        ("i1", {}, 2),
        ("f4", {"chunks": (50, 16), "compression": "gzip"}, 3),
    ],
)
def test_a_study_on_disk_is_that_in_memory(pardal, dtype, storage, ranks):
    a, b = random_problem(40, 900)
    model = Model(
        (9 * a).astype(dtype), b, intercept=True, standardize=True, groups=np.arange(900) % 300
    )
    call = ["cv", *write_by_columns(model, **storage), "--num-lambdas", 8, "--screening", "on"]
    loaded = pardal.fit(*call, output="loaded.h5")
    result = pardal.fit(*call, *DISK, "--threads", 4 - ranks, ranks=ranks)
    model.check(result)
    assert (loaded["storage"], result["fingerprint"]) == ("memory", loaded["fingerprint"])
    np.testing.assert_allclose(result["cv/mean"], loaded["cv/mean"], rtol=1e-3)
    assert pardal.json("verify", "problem.h5", "result.h5", *DISK)["storage"] == "disk"


def test_filesets_with_missing_calls_are_fitted_verified_and_scored(pardal):
    study = Fileset.random(61, 700)
    study.calls[:, 3] = 1
    path = study.save_split("study", 100, 450)
    result = pardal.fit("path", path, "--intercept", "--num-lambdas", 12, *DISK, ranks=3)
    study.model(intercept=True).check(result)
    assert result["entries_imputed"] == np.isnan(study.calls).sum()
    pardal("verify", path, "result.h5", *DISK, ranks=2)
    scores = pardal.fit("predict", "result.h5", path, *DISK, output="scores.h5")["prediction"]
    np.testing.assert_allclose(scores[-1], study.model().a @ result["w"] + result["intercept"])
    pardal.refuses("path", path, *DISK, "--impute", "none", saying="missing value at row")


def test_gaps_and_bad_entries_are_treated_as_in_memory(pardal):
    a, b = random_problem(30, 700)
    a[4, 0] = a[7, 650] = np.nan
    call = ["solve", *write_by_columns(Model(a, b)), "--lambda-ratio", 0.2, *DISK]
    pardal.refuses(*call, saying="row 4, column 0")
    result = pardal.fit(*call, "--impute", "mean", ranks=2)
    Model(np.where(np.isnan(a), np.nanmean(a, axis=0), a), b).check(result)
    assert result["entries_imputed"] == 2
    np.testing.assert_allclose(result["support_means"], np.nanmean(a, axis=0)[result["support"]])

    calls = np.random.default_rng(0).integers(0, 3, a.shape).astype(np.int8)
    calls[5, 600] = -128
    write_by_columns(Model(calls, b))
    pardal.refuses(*call, saying="holds -128 among the values 0, 1 and 2")


def test_the_limit_is_kept_with_and_without_the_byte_copy(pardal, wide):
    model, problem = wide
    size, idle = model.a.nbytes, idle_megabytes(pardal, 2)
    for more, readings in ((60, (1, 1.2)), (24, (2, 9))):
        limit = ["--memory", f"{idle + more}M"]
        done = pardal("solve", *problem, "--lambda-ratio", 0.2, *limit, "-o", "fit.h5", ranks=2)
        assert "storage: disk, as A does not fit: a rank would need" in done.stderr
        assert re.search(r"reading: 100% after .*, 12\d\.\d MiB read", done.stderr)
        result = read_file("fit.h5")
        model.check(result)
        assert result["peak_memory_bytes"] <= (idle + more) * MIB
        assert readings[0] <= result["bytes_read"] / size <= readings[1]
    pardal("verify", problem[0], "fit.h5", *limit, ranks=2)
    refusal = {"saying": ["raise --memory to", "--storage disk"], "code": 1}
    pardal.refuses("path", *problem, *limit, "--storage", "memory", **refusal)
    pardal.refuses("path", *problem, "--memory", 800, saying="such as 800M")


@pytest.mark.parametrize("by_rows", [False, True])
def test_sparse_columns_of_uneven_length_come_in_several_slabs(pardal, by_rows):
    random = np.random.default_rng(0)
    a = random.standard_normal((400, 4000)) * (random.random((400, 4000)) < np.linspace(0, 1, 4000))
    stored = (sparse.csr_matrix if by_rows else sparse.csc_matrix)(a)
    b = a[:, ::500].sum(axis=1)
    parts = {f"A/{part}": getattr(stored, part) for part in ("data", "indices", "indptr")}
    with h5py.File(write_file("data.h5", b=b, **parts), "r+") as file:
        file["A"].attrs.update({"encoding-type": f"{stored.format}_matrix", "shape": a.shape})
    limit = ["--memory", f"{idle_megabytes(pardal, 1) + 28}M"]
    done = pardal("solve", "data.h5", "--lambda-ratio", 0.1, *DISK, *limit, "-o", "fit.h5")
    Model(a, b).check(read_file("fit.h5"))
    assert ("pardal-convert data.h5 -o columns.h5 --by-columns" in done.stderr) == by_rows


def test_a_path_keeps_what_it_finished_when_the_working_set_outgrows_the_limit(pardal):
    random = np.random.default_rng(0)
    a = random.standard_normal((4000, 900))
    model = Model(a, a @ 0.99 ** np.arange(900))
    call = ["path", *write_by_columns(model), "--num-lambdas", 20, "--lambda-min-ratio", 1e-3]
    limit = f"{idle_megabytes(pardal, 1) + 28}M"
    done = pardal(*call, "--memory", limit, "-o", "result.h5", code=3)
    stopped = read_file("result.h5")
    model.check(stopped, 1)
    finished = (stopped["path/gap"] <= 1e-6).sum()
    assert stopped["status"] == "memory_limit" and 1 < finished < 20

    advised = re.search(r"give each rank (\d+M) or more with --memory", done.stderr)[1]
    further = pardal.fit(*call, *DISK, "--memory", advised, "--resume", code=None)
    assert (further["path/gap"] <= 1e-6).sum() > finished
    assert further["peak_memory_bytes"] <= int(advised[:-1]) * MIB
    model.check(pardal.fit(*call, "--resume"))


def rewrite(path):
    """Keeps the size and the time, as a copy that preserves times may."""
    status = path.stat()
    with h5py.File(path, "r+", locking=False) as file:
        file["A"][:] = -file["A"][:]
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def cut(path):
    os.truncate(path, path.stat().st_size // 2)


@pytest.mark.parametrize(
    ("harm", "storage", "saying"),
    [
        (rewrite, {}, "has changed"),
        (cut, {}, "has been cut short"),
        (Path.unlink, {"chunks": (50, 100)}, "cannot read"),
    ],
)
def test_a_file_harmed_in_mid_run_leaves_the_checkpoint_whole(pardal, harm, storage, saying):
    model = Model(*random_problem(100, 600), intercept=True)
    call = ["path", *write_by_columns(model, **storage), *LONG, "--screening", "off"]
    process = start_and_await_checkpoint(pardal, *call, *DISK)
    ranks = rank_ids(process.pid)
    for rank in ranks:
        os.kill(rank, signal.SIGSTOP)
    harm(Path("problem.h5"))
    os.remove("hold")
    for rank in ranks:
        os.kill(rank, signal.SIGCONT)
    done = finish(process)
    errors = [line for line in done.stderr.splitlines() if "error" in line]
    assert done.returncode == 1 and len(errors) == 1 and saying in errors[0], done.stderr
    model.check(read_file("result.h5"), 1)


@pytest.mark.parametrize("storages", [("disk", "memory"), ("memory", "disk")])
def test_a_run_resumes_in_the_other_storage(pardal, storages):
    model = Model(*random_problem(100, 600), intercept=True)
    call = ["path", *write_by_columns(model), *LONG, "--storage"]
    process = start_and_await_checkpoint(pardal, *call, storages[0])
    os.kill(rank_ids(process.pid)[1], signal.SIGUSR1)
    os.remove("hold")
    assert finish(process).returncode == 75
    resumed = pardal.fit(*call, storages[1], "--resume")
    model.check(resumed, 1e-9)
    assert resumed["storage"] == storages[1]


def test_auto_leaves_a_on_disk_for_one_solve_only(pardal, wide):
    _, problem = wide
    solve = pardal.json("solve", *problem, "--lambda-ratio", 0.9)
    path = pardal.json("path", *problem, "--lambdas", solve["lambda"])
    assert (solve["storage"], path["storage"]) == ("disk", "memory")
    assert solve["objective"] == pytest.approx(path["objective"], rel=1e-6)
    info = pardal.json("info", problem[0], "--memory", "100M")
    assert info["assumed_storage"] == "disk" and info["memory_per_rank_bytes"] <= 100 * MIB


@pytest.mark.parametrize("ranks", [2, 3])
def test_sets_leave_room_for_the_active_set_solver(pardal, ranks):
    pardal("generate", "--kind", "cohort", "-m", 20000, "-n", 40000, "-o", "cohort.bed")
    call = ["path", "cohort.bed", "--intercept", "--standardize", "--max-nonzeros", 600]
    result = pardal.fit(*call, *DISK, "--memory", "80M", ranks=ranks)
    steps = result["report"]["solvers"]
    assert steps["dual-newton"] == 0 < steps["active-set"]
    assert result["peak_memory_bytes"] <= 80 * 2**20
    pardal("verify", "cohort.bed", "result.h5")


@pytest.mark.parametrize(
    ("nonzeros", "sizes"), [(600, range(72, 86, 2)), (1800, range(185, 205, 5))]
)
def test_more_memory_never_ends_a_path_that_less_completes(pardal, nonzeros, sizes):
    """The narrowest sets must still make headway, and no Gram matrix may outgrow the plan."""
    pardal("generate", "--kind", "cohort", "-m", 20000, "-n", 40000, "-o", "cohort.bed")
    call = ["path", "cohort.bed", "--intercept", "--standardize", "--max-nonzeros", nonzeros, *DISK]
    codes = [pardal(*call, "--memory", f"{size}M", ranks=2, code=None).returncode for size in sizes]
    assert 3 not in codes and codes[-3:] == [0, 0, 0] and codes == sorted(codes, reverse=True)
