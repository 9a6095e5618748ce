"""Finding each peer's best time on a task.

A peer runs in a process of its own, which is killed once it is far behind the leader.
"""

import contextlib
import multiprocessing
import os
import resource
import signal
import statistics
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path

import h5py
import numpy as np
from scipy import sparse

from benchmark.peers import PEERS, Peer, Solver
from benchmark.problems import Array, load
from benchmark.tasks import Case, Fit, Task

# (fit, alphas, tolerance) -> seconds, coefficients
Runner = Callable[[Fit, Array, float], tuple[float, sparse.csr_matrix]]
TIGHTEST = 17
PATIENCE = 1.25  # times the leader's seconds


@dataclass
class Timing:
    seconds: float
    outcome: str  # "reached", "slower" (than `seconds`), "inaccurate" or "failed"
    peer: int = 0  # its place in PEERS
    exponent: int = 0  # of the tolerance
    steps: int = 1  # of the warm-start path


def warm_up(solve: Solver, case: Case, a: Array, b: Array) -> None:
    few = np.asfortranarray(a[:, : 8 * case.group_size])
    solve(case, few, b, np.array([0.1 * np.abs(b @ few).max() / len(b)]), 1e-4)


def python_runner(solve: Solver, task: Task, a: Array, announce: Callable[[], None]) -> Runner:
    b = task.b.astype(a.dtype)
    warm_up(solve, task.case, a, b)

    def run(fit: Fit, alphas: Array, tol: float) -> tuple[float, sparse.csr_matrix]:
        rows = a if fit.rows.all() else np.compress(fit.rows, a.T, axis=1).T
        announce()
        started = time.perf_counter()
        w = solve(task.case, rows, b[fit.rows], alphas, tol)
        return time.perf_counter() - started, sparse.csr_matrix(w)

    return run


def glmnet_runner(task: Task, folder: Path, announce: Callable[[], None]) -> Runner:
    with h5py.File(task.path) as file:
        stored = file["A"]
        n, m = stored.shape
        family = "binomial" if task.case.model == "logistic" else "gaussian"
        job = [task.path, family, stored.id.get_offset(), stored.dtype.itemsize, m, n]
    (folder / "job").write_text("".join(f"{line}\n" for line in job))
    task.b.tofile(folder / "b")
    # R copies A several times. It should then fail by itself, and not take the machine with it.
    memory = int(0.9 * os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    command = ["Rscript", str(Path(__file__).with_name("glmnet.R")), str(folder)]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    requests, replies = process.stdin, process.stdout
    assert requests and replies
    replies.readline()

    def run(fit: Fit, alphas: Array, tol: float) -> tuple[float, sparse.csr_matrix]:
        alphas.tofile(folder / "lambdas")
        fit.rows.astype(float).tofile(folder / "weights")
        announce()
        print(tol, file=requests, flush=True)
        seconds = float(replies.readline())
        point, column, value = np.fromfile(folder / "w").reshape(3, -1)
        places = (point.astype(int) - 1, column.astype(int) - 1)
        return seconds, sparse.csr_matrix((value, places), shape=(len(alphas), n))

    return run


def attempt(run: Runner, task: Task, fit: Fit, exponent: int, steps: int) -> float | None:
    """The seconds that a fit takes, or None if it is not accurate enough."""
    lambdas = fit.lambdas
    if steps > 1:
        lambdas = np.geomspace(task.lambda_max, lambdas[0], steps + 1)[1:]
    seconds, w = run(fit, lambdas / fit.rows.sum(), 10.0**-exponent)
    return seconds if task.is_accurate(fit, w[-1] if steps > 1 else w) else None


def loosest_run(run: Runner, task: Task, fit: Fit, start: Timing) -> tuple[int, float]:
    """The exponent and seconds of the loosest tolerance, in decades, that is accurate enough."""
    exponent = start.exponent
    while (seconds := attempt(run, task, fit, exponent, start.steps)) is None:
        exponent += 1
        if exponent == TIGHTEST:
            return exponent, np.inf
    while PEERS[start.peer].loosest < exponent <= start.exponent:
        if (looser := attempt(run, task, fit, exponent - 1, start.steps)) is None:
            break
        exponent, seconds = exponent - 1, looser
    return exponent, seconds


def cv_credit(peer: int) -> float:
    """A one-thread peer is credited with sharing the folds perfectly between two cores."""
    return PEERS[peer].threads / 2


def climb(run: Runner, task: Task, start: Timing, leader: float, repeats: int) -> Timing:
    exponents, times = zip(*(loosest_run(run, task, fit, start) for fit in task.fits), strict=True)
    seconds = sum(times)
    if np.isinf(seconds):
        return Timing(np.inf, "inaccurate", start.peer)
    if len(task.fits) > 1:
        seconds *= cv_credit(start.peer)
    elif seconds < PATIENCE * leader:
        more = range(min(repeats - 1, 2 * int(15 / seconds)))
        again = [attempt(run, task, task.fits[0], exponents[0], start.steps) for _ in more]
        seconds = statistics.median([seconds, *filter(None, again)])
    return Timing(seconds, "reached", start.peer, max(exponents), start.steps)


def supervise(work: Callable[[Callable[[], None]], Timing], limit: float, peer: int) -> Timing:
    """Runs `work` in a child, which announces each timed call, and ends one that takes too long."""

    def child(pipe: Connection) -> None:
        os.setsid()
        warnings.simplefilter("ignore")
        pipe.send(work(lambda: pipe.send(None)))

    receiver, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.get_context("fork").Process(target=child, args=(sender,))
    process.start()
    sender.close()
    try:
        message = receiver.recv()
        while message is None:
            # The margin is for checking the answer between two calls.
            if not receiver.poll(1.1 * limit + 1.5):
                return Timing(limit, "slower", peer)
            message = receiver.recv()
        assert isinstance(message, Timing)
        return message
    except EOFError:
        return Timing(np.inf, "failed", peer)
    finally:
        assert process.pid
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.join()


def entries(task: Task, path: list[Timing], so_far: list[Timing]) -> Iterator[Timing]:
    """Cross-validation is six paths, so only the peer that is best placed after `path` enters."""
    finished = [timing for timing in path if timing.outcome == "reached"]
    if task.case.command == "cv" and finished:
        yield min(finished, key=lambda timing: timing.seconds * cv_credit(timing.peer))
        return
    for index, peer in enumerate(PEERS):
        if task.case.model in peer.models:
            for steps in (10, 1) if task.case.command == "solve" else (1,):
                same = [t for t in so_far if PEERS[t.peer].name == peer.name and t.exponent]
                near = min((timing.exponent - 1 for timing in same), default=0)
                yield Timing(np.inf, "", index, max(peer.loosest, near), steps)


def race(task: Task, cap: float, repeats: int, earlier: list[Timing]) -> list[Timing]:
    timings: list[Timing] = []
    a: Array | None = load(task.path)[0]
    for start in entries(task, earlier, timings):
        peer: Peer = PEERS[start.peer]
        leader = min([t.seconds for t in timings if t.outcome == "reached"], default=np.inf)
        if peer.solve is None:
            a = None  # R needs the memory
        elif peer.name == "skglm" and a is not None:
            warm_up(peer.solve, task.case, a, task.b.astype(a.dtype))  # compiles once, here
        with tempfile.TemporaryDirectory() as folder:
            work = Entry(task, start, a, Path(folder), leader, repeats)
            timings.append(supervise(work, min(cap, PATIENCE * leader), start.peer))
        del work
        print(f"  {peer.name}: {timings[-1]}", flush=True)
    return timings


@dataclass
class Entry:
    task: Task
    start: Timing
    a: Array | None
    folder: Path
    leader: float
    repeats: int

    def __call__(self, announce: Callable[[], None]) -> Timing:
        solve = PEERS[self.start.peer].solve
        if solve and self.a is not None:
            run = python_runner(solve, self.task, self.a, announce)
        else:
            run = glmnet_runner(self.task, self.folder, announce)
        return climb(run, self.task, self.start, self.leader, self.repeats)
