"""Running the command, always with a time-out."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("PARDAL_BUILD", ROOT / ".build"))
MPIEXEC = os.environ.get("PARDAL_MPIEXEC", "mpirun")
GOLUB = ROOT / "inputs" / "golub.h5"
BACK_ENDS = ["cholesky", "scalapack", "woodbury", "cg"]
SOLVERS = ["dual-newton", "active-set"]
TIMEOUT = 120


def start(command, **settings):
    return subprocess.Popen(
        [str(word) for word in command],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        start_new_session=True,
        **settings,
    )


def finish(process, timeout=TIMEOUT):
    try:
        output, errors = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        os.killpg(process.pid, signal.SIGTERM)
        raise
    # mpirun's event loop says this at times, when ranks exit together.
    errors = re.sub(r"(?m)^\[warn\] Epoll .*\n", "", errors)
    return subprocess.CompletedProcess(process.args, process.returncode, output, errors)


def run(command, code=0, timeout=TIMEOUT, **settings):
    done = finish(start(command, **settings), timeout)
    assert code is None or done.returncode == code, f"{done.args}\n{done.stdout}\n{done.stderr}"
    return done


def require_open_mpi():
    if (
        "mpich" in os.path.realpath(shutil.which(MPIEXEC))
        or "hydra" in run([MPIEXEC, "--version"]).stdout.lower()
    ):
        pytest.skip("the launch scripts are Open MPI's")


def run_tool(name, *arguments, code=0):
    return run([sys.executable, "-B", ROOT / "scripts" / f"pardal-{name}", *arguments], code)


def holding_program(program):
    """A stand-in that pauses after its first checkpoint, while the file "hold" exists."""
    library, script = BUILD / "tests" / "libhold_after_saving.so", Path("held.sh").resolve()
    assert library.exists()
    script.write_text(f'#!/bin/sh\nLD_PRELOAD="$LD_PRELOAD:{library}" exec "{program}" "$@"\n')
    script.chmod(0o755)
    Path("hold").touch()
    return script


def wait_until(condition, what):
    deadline = time.monotonic() + TIMEOUT
    while not (answer := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.005)
    return answer


def read_file(path):
    """Every attribute and dataset, by its path."""
    with h5py.File(path) as file:
        contents = dict(file.attrs)
        file.visititems(
            lambda name, item: contents.update({name: item[()]} if hasattr(item, "shape") else {})
        )
    return contents


def write_file(path, **datasets):
    with h5py.File(path, "w") as file:
        file.update({name: value for name, value in datasets.items() if value is not None})
    return path


def random_problem(m=30, n=80, seed=0):
    random = np.random.default_rng(seed)
    a = random.standard_normal((m, n))
    return a, a[:, :: max(1, n // 5)].sum(axis=1) + 0.5 * random.standard_normal(m)


@dataclass
class Pardal:
    program: Path = BUILD / "pardal"

    def command(self, *arguments, ranks=1):
        return [*([MPIEXEC, "-n", ranks] if ranks > 1 else []), self.program, *arguments]

    def __call__(self, *arguments, ranks=1, code=0, **settings):
        return run(self.command(*arguments, ranks=ranks), code, **settings)

    def json(self, *arguments, **settings):
        return json.loads(self(*arguments, "--json", **settings).stdout)

    def fit(self, command, *arguments, output="result.h5", **settings):
        """The result file's contents, with the JSON report under "report"."""
        report = self.json(command, *arguments, "-o", output, **settings)
        return read_file(output) | {"report": report}

    def refuses(self, *arguments, saying, code=2, **settings):
        """One message from one rank, with the earlier output and the folder left as they were."""
        earlier = Path("earlier.h5")
        earlier.write_text("earlier")
        before = set(Path().iterdir())
        writes = arguments[0] in ("solve", "path", "cv") and "-o" not in arguments
        extra = ["-o", earlier] if writes else []
        done = self(*arguments, *extra, "--quiet", code=code, **settings)
        assert done.stdout == "" and len(done.stderr.splitlines()) == 1, done.stderr
        for words in [saying] if isinstance(saying, str) else saying:
            assert words in done.stderr
        assert earlier.read_text() == "earlier" and set(Path().iterdir()) == before
        return done.stderr
