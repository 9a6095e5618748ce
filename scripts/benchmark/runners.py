"""One timed call of a peer. A call that passes its limit of CPU time ends the process."""

import contextlib
import math
import os
import resource
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import h5py
import numpy as np
from scipy import sparse

from benchmark.objective import Answer
from benchmark.peers import RSCRIPT, Job, Peer
from benchmark.storage import SPARSE_PARTS, Array, Matrix
from benchmark.tasks import Task


@dataclass(frozen=True)
class Call:
    seconds: float
    cpu_seconds: float
    answer: Answer


Runner = Callable[[float], Call]  # takes the limit


@contextlib.contextmanager
def keeping_the_cores() -> Iterator[None]:
    """Importing adelie binds the caller to one core, and with it all that the caller starts."""
    cores, environment = os.sched_getaffinity(0), dict(os.environ)
    yield
    os.sched_setaffinity(0, cores)
    for name in set(os.environ) - set(environment):
        del os.environ[name]


@keeping_the_cores()
def warm_up(peer: Peer, job: Job) -> None:
    """Imports and compiles, on a few columns."""
    assert peer.solve
    few: Matrix = job.a[:, : 8 * job.case.group_size]
    a, b = peer.convert(job.case, few, job.b)
    alpha = 0.5 * np.abs((job.b - job.b.mean(axis=0)).T @ few).max() / len(b)
    peer.solve(replace(job, a=a, b=b, alphas=np.array([alpha]), tol=1e-4))


def python_runner(peer: Peer, job: Job, rows: Array) -> Runner:
    a = job.a if rows.all() else np.compress(rows, job.a.T, axis=1).T
    a, b = peer.convert(job.case, a, job.b[rows])

    def run(limit: float) -> Call:
        assert peer.solve
        signal.setitimer(signal.ITIMER_PROF, limit)
        started, used = time.perf_counter(), time.process_time()
        w, intercepts = peer.solve(replace(job, a=a, b=b))
        seconds = time.perf_counter() - started, time.process_time() - used
        signal.setitimer(signal.ITIMER_PROF, 0)
        return Call(*seconds, Answer(sparse.csr_matrix(w), intercepts))

    return run


def write_glmnet_job(task: Task, job: Job, rows: Array, folder: Path) -> float:
    """glmnet's ridge term is ours only for a b of unit variance. Returns b's scale."""
    case, (m, n) = job.case, job.a.shape
    scale = float(job.b[rows].std()) if case.l1_ratio < 1 else 1.0
    l1, l2 = case.l1_ratio / scale, 1 - case.l1_ratio
    vectors = {"rows": rows, "b": job.b[rows] / scale, "lambdas": job.alphas * (l1 + l2)}
    fields = {"m": m, "n": n, "tol": job.tol, "l1_ratio": l1 / (l1 + l2), "file": task.path}
    families = {"logistic": "binomial", "squared": "mgaussian" if case.multi_task else "gaussian"}
    fields |= {"family": families.get(case.loss, case.loss), "intercept": case.intercept}
    fields |= {"threads": job.threads, "grouping": "grouped" if case.multi_task else "ungrouped"}
    if sparse.issparse(job.a):
        vectors |= {part: getattr(job.a, part) for part in SPARSE_PARTS}
    else:
        with h5py.File(task.path) as file:
            fields |= {"offset": file["A"].id.get_offset(), "size": job.a.dtype.itemsize}
    (folder / "job").write_text("".join(f"{key}: {value}\n" for key, value in fields.items()))
    for name, vector in vectors.items():
        vector.astype(np.float64).tofile(folder / name)
    return scale


def r_runner(package: str, task: Task, job: Job, rows: Array, folder: Path) -> Runner:
    scale = write_glmnet_job(task, job, rows, folder)
    command = [RSCRIPT, str(Path(__file__).with_name("glmnet.R")), str(folder), package]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    # R copies A several times. It should then fail by itself, and not take the machine with it.
    memory = int(0.75 * os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    resource.prlimit(process.pid, resource.RLIMIT_AS, (memory, memory))
    resource.prlimit(process.pid, resource.RLIMIT_CORE, (0, 0))
    requests, replies = process.stdin, process.stdout
    assert requests and replies
    used = float(replies.readline())

    def run(limit: float) -> Call:
        nonlocal used
        limits = math.ceil(used + limit + 1), resource.RLIM_INFINITY
        resource.prlimit(process.pid, resource.RLIMIT_CPU, limits)
        print(file=requests, flush=True)
        reply = replies.readline()
        if not reply and process.wait() == -signal.SIGXCPU:
            signal.raise_signal(signal.SIGPROF)
        seconds, cpu_seconds, points = map(float, reply.split())
        used += cpu_seconds + 1
        point, column, value = np.fromfile(folder / "w").reshape(3, -1)
        intercepts = scale * np.fromfile(folder / "intercepts").reshape(int(points), -1)
        shape = len(intercepts), job.a.shape[1] * intercepts.shape[1]
        w = sparse.csr_matrix((scale * value, (point.astype(int), column.astype(int))), shape)
        return Call(
            seconds, cpu_seconds, Answer(w, intercepts[:, 0] if job.case.separable else intercepts)
        )

    return run
