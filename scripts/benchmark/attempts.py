"""Running a peer with given settings, in processes of its own, and checking its answers."""

import contextlib
import gc
import multiprocessing
import signal
import tempfile
import warnings
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmark.objective import Answer
from benchmark.peers import ENTRANTS, Job
from benchmark.runners import python_runner, r_runner, warm_up
from benchmark.storage import Matrix, load
from benchmark.tasks import ACCURACY, Fit, Task


@dataclass(frozen=True)
class Effort:
    repeats: int
    budget: float  # a peer is run again only while its runs have taken fewer seconds in all
    limit: float  # CPU seconds after which a run is stopped

    def shared_by(self, fits: int) -> "Effort":
        return Effort(self.repeats, self.budget / fits, self.limit / fits)


@dataclass(frozen=True)
class Setting:
    peer: str
    digits: int  # the tolerance is 10 ** -digits
    steps: int = 1  # of a warm-start path to a single lambda
    threads: int = 1


@dataclass(frozen=True)
class Attempt:
    outcome: str  # "reached", "inaccurate", "stopped" or "failed"
    seconds: list[float] = field(default_factory=list)  # of each run
    cpu_seconds: float = 0  # of the quickest run
    error: float = 0


def combined(parts: list[Attempt], side_by_side: bool) -> Attempt:
    for part in parts:
        if part.outcome != "reached":
            return part
    runs = zip(*(part.seconds for part in parts), strict=False)
    seconds = [max(run) if side_by_side else sum(run) for run in runs]
    cpu_seconds = sum(part.cpu_seconds for part in parts)
    return Attempt("reached", seconds, cpu_seconds, max(part.error for part in parts))


class Arena:
    """Holds a task's matrix in memory for one peer after another."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.a: Matrix = task.objective.a
        self.loaded = False

    def job(self, setting: Setting, fit: Fit) -> Job:
        lambdas = fit.lambdas
        if setting.steps > 1:
            lambdas = np.geomspace(fit.lambda_max, lambdas[0], setting.steps + 1)[1:]
        alphas, tol = lambdas / fit.rows.sum(), 10.0**-setting.digits
        return Job(self.task.case, self.a, self.task.objective.b, alphas, tol, setting.threads)

    def run_fit(self, setting: Setting, fit: Fit, effort: Effort, folder: Path) -> Attempt:
        peer, job = ENTRANTS[setting.peer], self.job(setting, fit)
        if peer.solve:
            warm_up(peer, job)
            run = python_runner(peer, job, fit.rows)
        else:
            run = r_runner(setting.peer, self.task, job, fit.rows, folder)
        calls = [run(effort.limit)]
        answer = calls[0].answer
        if setting.steps > 1:
            last = None if answer.intercepts is None else answer.intercepts[-1:]
            answer = Answer(answer.w[-1], last)
        error = self.task.error(fit, answer)
        if error > ACCURACY:
            return Attempt("inaccurate", error=error)
        while len(calls) < effort.repeats and sum(call.seconds for call in calls) < effort.budget:
            calls.append(run(2 * effort.limit))
        seconds = [call.seconds for call in calls]
        return Attempt("reached", seconds, min(call.cpu_seconds for call in calls), error)

    def run_share(
        self, setting: Setting, fits: list[Fit], effort: Effort, folder: Path, pipe: Connection
    ) -> None:
        gc.freeze()  # or a collection would copy the parent's pages, on the peer's time
        parts: list[Attempt] = []
        with threadpool_limits(setting.threads):
            for fit in fits:
                if all(part.outcome == "reached" for part in parts):
                    own_folder = Path(tempfile.mkdtemp(dir=folder))
                    parts.append(self.run_fit(setting, fit, effort, own_folder))
        pipe.send(combined(parts, side_by_side=False))

    def get_ready(self, name: str) -> None:
        """What is compiled here need not be compiled in each child."""
        peer = ENTRANTS[name]
        if not peer.solve:
            self.a, self.loaded = self.task.objective.a, False  # R needs the memory
            return
        if not self.loaded:
            self.a, self.loaded = load(self.task.path)[0], True
        warnings.simplefilter("ignore")
        warm_up(peer, self.job(Setting(name, 0), self.task.fits[0]))

    def attempt(self, setting: Setting, effort: Effort, workers: int = 1) -> Attempt:
        """Several workers share the fits of `cv`."""
        self.get_ready(setting.peer)
        fits, context = self.task.fits, multiprocessing.get_context("fork")
        with tempfile.TemporaryDirectory() as folder:
            children = []
            for k in range(workers):
                receiver, sender = context.Pipe(duplex=False)
                share = setting, fits[k::workers], effort.shared_by(len(fits)), Path(folder), sender
                child = context.Process(target=self.run_share, args=share)
                child.start()
                sender.close()
                children.append((child, receiver))
            return combined([outcome_of(*child) for child in children], side_by_side=True)


def outcome_of(child: BaseProcess, receiver: Connection) -> Attempt:
    with contextlib.suppress(EOFError):
        attempt: Attempt = receiver.recv()
        child.join()
        return attempt
    child.join()
    return Attempt("stopped" if child.exitcode == -signal.SIGPROF else "failed")
