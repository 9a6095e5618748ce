"""Ranks that were given different things, and outcomes that must not depend on their number."""

import json
import os
import shutil
import socket
from pathlib import Path

import h5py
import numpy as np
import pytest
from judge import Model
from running import BUILD, MPIEXEC, random_problem, read_file, run, write_file
from scipy import sparse

SOLVE = ["solve", "p.h5", "--lambda-ratio", 0.2, "--quiet"]


def launch(pardal, *parts, code):
    """A rank for each part, which is a folder and then the arguments."""
    words = [
        word
        for folder, *arguments in parts
        for word in [":", "-n", 1, "-wdir", Path(folder).resolve(), pardal.program, *arguments]
    ]
    return run([MPIEXEC, *words[1:]], code, timeout=60)


def on_nodes(pardal, *arguments, code):
    """The folders a and b stand for two nodes' own disks. Rank 2 has the second."""
    return launch(pardal, *([folder, *arguments] for folder in "aab"), code=code)


def blames(done, rank, *words):
    assert done.stderr.startswith(f"pardal: error: rank {rank} on {socket.gethostname()}: ")
    assert all(word in done.stderr for word in words), done.stderr


@pytest.fixture
def nodes(pardal):
    os.mkdir("a")
    os.mkdir("b")
    return pardal


def write_matrix(path, form, a, b):
    with h5py.File(path, "w") as file:
        file["b"] = b
        if form in ("csc", "csr"):
            packed = sparse.coo_matrix(a).asformat(form)
            file.update({f"A/{k}": getattr(packed, k) for k in ("data", "indices", "indptr")})
            file["A"].attrs.update({"shape": a.shape, "encoding-type": f"{form}_matrix"})
        else:
            stored = a if form == "rows" else a.T
            file.create_dataset("A", data=stored, compression="gzip" if form == "gzip" else None)


@pytest.mark.parametrize(
    ("form", "n", "changed"),
    [
        ("rows", 80, 70),
        ("csc", 80, 70),
        ("csr", 80, 70),
        ("rows", 20000, 17001),
        ("columns", 150000, slice(120000, 120700)),
    ],
)
def test_a_stale_copy_of_a_is_refused(nodes, form, n, changed):
    a, b = random_problem(30, n)
    write_matrix("a/p.h5", form, a, b)
    a[7, changed] += 1
    write_matrix("b/p.h5", form, a, b)
    blames(on_nodes(nodes, *SOLVE, code=2), 2, "p.h5 differs", "columns of A")
    assert os.listdir("a") == ["p.h5"]


def test_copies_may_differ_in_time_and_storage_but_not_in_b(nodes):
    a, b = random_problem()
    write_matrix("a/p.h5", "columns", a, b)
    write_matrix("b/p.h5", "gzip", a, b)
    os.utime("b/p.h5", (0, 0))
    on_nodes(nodes, *SOLVE, code=0)
    Model(a, b).check(read_file("a/p.result.h5"))
    write_matrix("b/p.h5", "columns", a, -b)
    blames(on_nodes(nodes, *SOLVE, code=2), 2, "/b")


def test_a_stale_source_of_a_shared_virtual_dataset_is_refused(nodes):
    a, b = random_problem()
    layout = h5py.VirtualLayout(a.T.shape, a.dtype)
    layout[:] = h5py.VirtualSource("part.h5", "A", a.T.shape)
    with h5py.File("p.h5", "w") as file:
        file.create_virtual_dataset("A", layout)
        file["b"] = b
    write_file("a/part.h5", A=a.T)
    write_file("b/part.h5", A=-a.T)
    blames(on_nodes(nodes, "solve", "../p.h5", "--lambda", 1, "-q", code=2), 2, "differs")


def test_one_stale_fileset_of_a_list_is_refused(nodes):
    nodes("generate", "--kind", "cohort", "-m", 41, "-n", 60, "-o", "a/1.bed")
    for suffix in ("bed", "bim", "fam"):
        shutil.copy(f"a/1.{suffix}", f"a/2.{suffix}")
    Path("a/all.bedlist").write_text("1.bed\n2.bed\n")
    shutil.copytree("a", "b", dirs_exist_ok=True)
    call = ["solve", "all.bedlist", "--lambda-ratio", 0.5, "-q", "--storage", "disk"]
    on_nodes(nodes, *call, code=0)
    calls = bytearray(Path("b/2.bed").read_bytes())
    calls[-30] ^= 3
    Path("b/2.bed").write_bytes(calls)
    blames(on_nodes(nodes, *call, code=2), 2, "all.bedlist differs")


@pytest.mark.parametrize("option", ["--groups", "--penalty-weights"])
def test_a_stale_side_file_is_refused(nodes, option):
    a, b = random_problem()
    write_file("p.h5", A=a, b=b)
    values = 1 + np.arange(80) // 4
    write_file("a/side.h5", v=values)
    write_file("b/side.h5", v=np.r_[values[:-1], 1])
    call = ["solve", "../p.h5", "--lambda", 1, "-q", option, "side.h5:/v"]
    blames(on_nodes(nodes, *call, code=2), 2, "side.h5 differs", option)


def test_the_samples_values_and_the_names_are_rank_0s(nodes):
    a, b = random_problem()
    weights, names = 1.0 + np.arange(30), np.array([f"g{j}" for j in range(80)], "S")
    write_file("a/p.h5", A=a, b=b, s=weights, names=names)
    write_file("b/p.h5", A=a, b=b, s=weights[::-1], names=names[::-1])
    on_nodes(nodes, *SOLVE, "--sample-weights", "/s", code=0)
    result = read_file("a/p.result.h5")
    Model(a, b, s=weights).check(result)
    assert list(result["support_names"]) == list(names[result["support"]])


def test_only_an_error_of_some_ranks_names_one(nodes):
    assert on_nodes(nodes, *SOLVE, code=2).stderr.startswith("pardal: error: p.h5")
    a, b = random_problem()
    write_file("b/p.h5", A=a, b=b)
    blames(on_nodes(nodes, *SOLVE, code=2), 0, "p.h5")
    shutil.copy("b/p.h5", "a")
    os.truncate("b/p.h5", 5000)
    blames(on_nodes(nodes, *SOLVE, code=2), 2, "p.h5")
    generate = ["generate", "--kind", "well", "-m", 9, "-n", 30, "-o", "new.h5", "-q"]
    blames(on_nodes(nodes, *generate, code=1), 2, "a folder that all nodes share")


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ([*SOLVE, "--intercept"], "differ in --intercept"),
        ([*SOLVE, "--resume"], "differ in --resume"),
        (["info", "p.h5"], "has 'info', and rank 0 has 'solve'"),
        (["solve", "q.h5", *SOLVE[2:]], "has 'q.h5'"),
        ([*SOLVE, "--intercpt"], "did you mean --intercept"),
    ],
)
def test_different_command_lines_are_refused(pardal, other, words):
    blames(launch(pardal, [".", *SOLVE], [".", *other], code=2), 1, words)


def test_ranks_may_differ_in_their_means_and_their_spelling(pardal):
    a, b = random_problem()
    write_file("p.h5", A=a, b=b)
    own = ["--memory", "400M", "--threads", 2]
    other = ["solve", "--tol=0.000001", "--lambda-ratio", "2e-1", "p.h5", *own]
    launch(pardal, [".", *SOLVE], [".", *other], code=0)
    Model(a, b).check(read_file("p.result.h5"))
    verify = [".", "verify", "p.h5", "p.result.h5"]
    launch(pardal, verify + own, verify, code=0)


@pytest.mark.parametrize("storage", ["memory", "disk"])
@pytest.mark.parametrize(("elsewhere", "code"), [(2, 2), (57, 0)])
def test_unmarked_missing_bytes_are_judged_on_all_columns(pardal, storage, elsewhere, code):
    random = np.random.default_rng(1)
    a = random.integers(0, 3, (3, 40), dtype=np.int8)
    a[0, 0], a[2, 0 if code == 0 else slice(None)] = elsewhere, -128
    write_file("p.h5", A=a, b=random.standard_normal(40))
    pardal(*SOLVE, "--storage", storage, ranks=3, code=code)


def test_resuming_keeps_the_lambdas_however_lambda_max_rounds(pardal):
    a, b = random_problem(120, 90)
    weights = np.where(np.arange(90) % 29 == 0, 0.0, 1.0)
    write_file("p.h5", A=a + 3e4 * (weights == 0), b=b + 1e5, weights=weights)
    call = ["path", "p.h5", "--penalty-weights", "/weights", "--nonnegative", "--num-lambdas", 6]
    first = pardal.fit(*call, "--max-nonzeros", 4)
    for ranks in (3, 2):
        later = pardal.fit(*call, "--resume", ranks=ranks)
        assert later["lambda_max"] == first["lambda_max"] == later["path/lambda"][0]
    assert first["path/lambda"].size < later["path/lambda"].size == 6
    pardal(*call, "--resume", "--lambda-min-ratio", 0.0100001, "-o", "result.h5", code=2)


@pytest.mark.parametrize(
    ("habit", "ranks"), [("traps", 1), ("traps", 2), ("options", 2), ("communicators", 2)]
)
@pytest.mark.usefixtures("pardal")
def test_the_library_survives_an_awkward_caller(habit, ranks):
    a, b = random_problem()
    write_file("p.h5", A=a.T, b=b)
    run([MPIEXEC, "-n", ranks, BUILD / "tests" / "awkward_caller", habit, "p.h5"])


@pytest.mark.parametrize(
    ("name", "value", "threads"),
    [("OMP_THREAD_LIMIT", "1", 1), ("OMP_MAX_ACTIVE_LEVELS", "0", 1), ("OMP_DYNAMIC", "true", 3)],
)
def test_openblas_waits_for_no_thread_that_openmp_withholds(
    pardal, monkeypatch, name, value, threads
):
    model = Model(*random_problem(300, 900))
    monkeypatch.setenv(name, value)
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    result = pardal.fit("solve", *model.save(), "--lambda-ratio", 0.003, timeout=60)
    model.check(result)
    assert result["threads"] == threads


def test_a_lone_start_needs_no_session_folder(pardal, monkeypatch):
    """Starts that share one remove it under each other."""
    a, b = random_problem()
    write_file("p.h5", A=a, b=b)
    monkeypatch.setenv("OMPI_MCA_orte_tmpdir_base", str(Path("p.h5").resolve()))
    done = pardal(*SOLVE, "--io", "collective", "--json")
    assert json.loads(done.stdout)["status"] == "converged" and done.stderr == ""
