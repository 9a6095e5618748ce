"""Two jobs with one output, and the batch scripts' requests to SLURM."""

import fcntl
import os
import signal
import sys
import termios
from pathlib import Path

import pytest
from judge import Model
from running import ROOT, finish, random_problem, read_file, run, start, wait_until


def unread_bytes(pipe):
    return int.from_bytes(fcntl.ioctl(pipe, termios.FIONREAD, bytes(4)), sys.byteorder)


def overtake(pardal, *signals):
    """A job is held up early, by a log that nobody reads, while another runs to its end."""
    model = Model(*random_problem(100, 600))
    call = ["path", *model.save(), "-o", "fit.h5"]
    own = ["--num-lambdas", 150, "--checkpoint-every", 1e-6, "--verbose"]
    slow = start(pardal.command(*call, *own), pipesize=4096)
    try:
        wait_until(Path("fit.h5").exists, "a checkpoint")
        wait_until(lambda: unread_bytes(slow.stderr) > 3900, "a full pipe")
        pardal(*call, "--num-lambdas", 3)
    except BaseException:
        slow.kill()
        raise
    for number in signals:
        slow.send_signal(number)
    return model, finish(slow)


def test_a_stopped_job_leaves_a_finished_result_and_saves_beside_it(pardal):
    model, slow = overtake(pardal, signal.SIGUSR1)
    result = read_file("fit.h5")
    model.check(result)
    assert slow.returncode == 75 and result["path/lambda"].size == 3
    (aside,) = Path().glob("fit.unfinished-*.h5")
    assert aside.name in slow.stderr and read_file(aside)["status"] == "interrupted"
    assert not list(Path().glob(".pardal*"))


def test_a_job_that_goes_on_to_its_end_has_the_last_word(pardal):
    model, slow = overtake(pardal)
    result = read_file("fit.h5")
    model.check(result)
    assert slow.returncode == 0 and slow.stderr.count("another job has finished") == 1
    assert result["path/lambda"].size == 150 and not list(Path().glob("fit.unfinished*"))


def test_an_unfinished_result_keeps_the_outputs_link_and_mode(pardal):
    call = ["solve", *Model(*random_problem()).save(), "--lambda-ratio", 0.01, "-o", "link.h5"]
    os.mkdir("store")
    Path("store/fit.h5").touch(0o640)
    os.symlink("store/fit.h5", "link.h5")
    pardal(*call)
    pardal(*call, "--max-iterations", 1, code=3)
    assert read_file("store/fit.h5")["status"] == "iteration_limit"
    assert os.stat("store/fit.h5").st_mode & 0o777 == 0o640 and os.listdir("store") == ["fit.h5"]


@pytest.mark.parametrize("launcher", ["srun", "mpirun"])
@pytest.mark.parametrize(
    ("line", "task", "requests"),
    [
        ("cv p.h5", None, ["cv p.h5 --resume", "requeue 40"]),
        ("-q path verify", "0", ["-q path verify --resume", "requeue 39_0"]),
        ("verify path fit.h5", "0", ["verify path fit.h5"]),
        ("generate -o cv", None, ["generate -o cv"]),
    ],
)
@pytest.mark.usefixtures("pardal")
def test_the_batch_scripts_resume_and_requeue_only_their_own_fit(launcher, line, task, requests):
    stopped = 'line="$*"; case $line in *PARDAL*) echo "${line#*PARDAL }"; exit 75; esac'
    for name, text in {launcher: stopped, "scontrol": 'echo "$@"'}.items():
        Path(name).write_text(f"#!/bin/sh\n{text}\n")
        Path(name).chmod(0o755)
    job = {"PATH": f"{Path.cwd()}:{os.environ['PATH']}", "PARDAL": "PARDAL", "SLURM_JOB_ID": "40"}
    if task:
        job |= {"SLURM_ARRAY_JOB_ID": "39", "SLURM_ARRAY_TASK_ID": task}
    script = ROOT / "scripts" / "slurm" / f"{launcher}.sbatch"
    done = run(["bash", script, *line.split()], code=75, env=os.environ | job)
    assert done.stdout.splitlines() == requests
