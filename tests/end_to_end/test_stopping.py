"""Signals, time limits, checkpoints and resuming."""

import os
import resource
import signal
import time
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from judge import Model
from running import (
    Pardal,
    finish,
    holding_program,
    random_problem,
    read_file,
    start,
    wait_until,
    write_file,
)

LONG = ["--num-lambdas", 400, "--tol", 1e-9, "--quiet"]


def rank_ids(launcher):
    """The pardal processes that descend from one that this test started."""
    found = []
    for children in Path(f"/proc/{launcher}/task").glob("*/children"):
        for child in map(int, children.read_text().split()):
            is_rank = Path(f"/proc/{child}/comm").read_text() == "pardal\n"
            found += [child] if is_rank else rank_ids(child)
    return found


def start_and_await_checkpoint(pardal, *call):
    """The job goes on once the file "hold" is removed."""
    held = Pardal(holding_program(pardal.program))
    process = start(held.command(*call, "--checkpoint-every", 1e-3, "-o", "result.h5", ranks=2))
    wait_until(lambda: Path("result.h5").exists() or process.poll() is not None, "a checkpoint")
    return process


@pytest.mark.parametrize(
    ("command", "number", "rank"),
    [("path", signal.SIGUSR1, 1), ("cv", signal.SIGTERM, 0), ("path", signal.SIGINT, 1)],
)
def test_a_signal_to_one_rank_stops_all_and_the_run_resumes(pardal, command, number, rank):
    model = Model(*random_problem(100, 600), intercept=True)
    call = [command, *model.save(), *LONG, *(["--folds", 2] if command == "cv" else [])]
    process = start_and_await_checkpoint(pardal, *call)
    os.kill(rank_ids(process.pid)[rank], number)
    os.remove("hold")
    assert finish(process).returncode == 75
    stopped = read_file("result.h5")
    model.check(stopped, 1)
    assert stopped["status"] == "interrupted" and stopped["gap"] > 1e-9

    resumed, whole = pardal.fit(*call, "--resume", ranks=3), pardal.fit(*call, output="whole.h5")
    model.check(resumed, 1e-9)
    finished = stopped["path/lambda"][stopped["path/gap"] <= 1e-9]
    assert not np.isin(resumed["history/lambda"][len(stopped["history/lambda"]) :], finished).any()
    np.testing.assert_allclose(resumed.get("cv/mean", 0), whole.get("cv/mean", 0), rtol=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_a_kill_at_any_moment_leaves_a_whole_file(pardal, seed):
    model = Model(*random_problem(100, 600))
    call = ["path", *model.save(), *LONG]
    process = start_and_await_checkpoint(pardal, *call)
    victim = rank_ids(process.pid)[seed % 2]
    os.remove("hold")
    time.sleep(np.random.default_rng(seed).uniform(0, 0.05))
    os.kill(victim, signal.SIGKILL)
    assert finish(process).returncode != 0
    model.check(read_file("result.h5"), 1)
    model.check(pardal.fit(*call, "--resume"), 1e-9)


@pytest.mark.parametrize("command", ["solve", "path", "cv"])
def test_a_time_limit_keeps_a_true_gap(pardal, command):
    model = Model(*random_problem())
    call = [command, *model.save(), "--resume", "--lambda" + "s" * (command != "solve"), 0.5]
    stopped = pardal.fit(*call, "--time-limit", 1e-9, ranks=2, code=75)
    model.check(stopped, 1)
    assert stopped["status"] == "time_limit"
    model.check(pardal.fit(*call, ranks=3))
    assert pardal.fit(*call)["newton_steps"] == 0


@pytest.mark.parametrize("method", ["dal", "dal-paper", "sparsa", "l1ls"])
def test_checkpoints_do_not_disturb_a_solve(pardal, method):
    model = Model(*random_problem())
    call = ["solve", *model.save(), "--lambda-ratio", 0.2, "--method", method]
    plain, saved = pardal.fit(*call), pardal.fit(*call, "--checkpoint-every", 1e-9)
    model.check(saved)
    assert saved["outer_iterations"] <= plain["outer_iterations"]
    # That checkpoints are tried shows when they fail.
    no_room = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8192, 8192))}
    no_room["env"] = os.environ | {"UCX_TLS": "self"}  # MPICH's shared memory is a file too
    failed = pardal(*call, "--checkpoint-every", 1e-9, code=1, **no_room)
    assert "without its checkpoint" in failed.stderr


def test_resuming_a_solve_keeps_its_progress(pardal):
    model = Model(*random_problem(60, 900))
    call = ["solve", *model.save(), "--lambda-ratio", 0.01, "--resume"]
    rough = pardal.fit(*call, "--tol", 1e-3)
    fine = pardal.fit(*call, "--tol", 1e-10, ranks=2)
    model.check(fine, 1e-10)
    assert fine["newton_steps"] < rough["newton_steps"]


def test_a_signal_during_the_load_writes_nothing(pardal):
    with h5py.File(write_file("slow.h5", b=np.ones(64)), "r+") as file:
        file.create_dataset("A", (64, 200_000), "f4", chunks=(1, 4))[0, 0] = 1  # slow, yet tiny
    process = start(pardal.command("solve", "slow.h5", "--lambda", 1, ranks=2))
    while "loading" not in process.stderr.readline():
        assert process.poll() is None
    os.kill(rank_ids(process.pid)[1], signal.SIGTERM)
    done = finish(process)
    assert done.returncode == 75 and "stopped while loading" in done.stderr
    assert os.listdir() == ["slow.h5"]


@pytest.mark.parametrize(
    "change", ["entry", "swap", "b", "weights", "model", "lambda", "folds", "command"]
)
def test_resume_refuses_another_problem_and_leaves_the_file(pardal, change):
    a, b = random_problem()
    model = Model(a.copy(), b.copy(), p=np.ones(80))
    pardal.fit("cv", *model.save(), "--lambdas", "5,2")
    before = Path("result.h5").read_bytes()
    model.a[29, 79] *= 1 + 1e-15 * (change == "entry")
    model.a[:, [3, 70]] = model.a[:, [70, 3] if change == "swap" else [3, 70]]
    model.b[0] += change == "b"
    model.p[79] += change == "weights"
    call = [
        "path" if change == "command" else "cv",
        *replace(model, intercept=change == "model").save(),
    ]
    call += [
        "--lambdas",
        "5,1" if change == "lambda" else "5,2",
        *["--seed", 1] * (change == "folds"),
    ]
    pardal.refuses(*call, "--resume", "-o", "result.h5", saying="cannot resume", ranks=2)
    assert Path("result.h5").read_bytes() == before
