"""Measurements of pardal against the machine and against itself."""

import multiprocessing
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.synchronize import Barrier
from pathlib import Path

import h5py
import numpy as np
from threadpoolctl import threadpool_limits

from benchmark.problems import Array, load, problem_file, write_problem
from benchmark.program import Pardal, Report, solve_seconds


@dataclass
class Figure:
    what: str
    measured: str
    ratio: float
    target: float
    at_least: bool = False

    @property
    def met(self) -> bool:
        return self.ratio >= self.target if self.at_least else self.ratio <= self.target


def median_seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def one_pass(a: Array, b: Array, threads: int) -> float:
    with threadpool_limits(threads):
        return median_seconds(lambda: b @ a, 5)


def half_pass(path: Path, half: int, barrier: Barrier, seconds: list[float]) -> None:
    with h5py.File(path) as file:
        n = len(file["A"])
        a, b = file["A"][half * n // 2 : (half + 1) * n // 2].T, file["b"][()]
    barrier.wait()
    seconds.append(one_pass(a, b, 1))


def two_process_pass(path: Path) -> float:
    with multiprocessing.Manager() as manager:
        seconds, barrier = manager.list(), multiprocessing.Barrier(2)
        halves = [
            multiprocessing.Process(target=half_pass, args=(path, half, barrier, seconds))
            for half in range(2)
        ]
        for process in halves:
            process.start()
        for process in halves:
            process.join()
        return float(max(seconds))


def memory_figure(what: str, report: Report, path: Path, allowance: float) -> Figure:
    with h5py.File(path) as file:
        bound = 1.15 * file["A"].nbytes + allowance
    peak = report["ranks"] * report["peak_memory_bytes"]
    what = f"peak memory of {what}, over 1.15 A + {allowance / 1e6:.0f} MB"
    return Figure(what, f"{peak / 1e6:,.0f} MB / {bound / 1e6:,.0f} MB", peak / bound, 1)


def quotient(what: str, ours: float, other: float, target: float, at_least: bool = False) -> Figure:
    return Figure(what, f"{ours:.3g} s / {other:.3g} s", ours / other, target, at_least)


def main_job(pardal: Pardal, name: str, repeats: int) -> list[Figure]:
    path = problem_file(pardal, name)
    dgemv, halves = one_pass(*load(path), 2), two_process_pass(path)
    calls = [["solve", path], ["solve", path, "--screening", "off"]]
    report, plain = pardal.median_runs(calls, repeats)
    sweep = plain["solve_seconds"]["later_sweeps"] / (plain["passes"] - 1)
    passes = report["passes"], report["screening_passes"]
    return [
        quotient("solve, over one 2-thread `dgemv` pass", solve_seconds(report), dgemv, 4),
        Figure("passes over A and over its byte copy", "{} + {}".format(*passes), sum(passes), 5),
        memory_figure("the solve", report, path, 400e6),
        quotient("a pass of two `dgemv` processes, over ours", halves, sweep, 0.9, at_least=True),
    ]


def loading(pardal: Pardal, name: str, repeats: int) -> list[Figure]:
    path, turned = problem_file(pardal, name), pardal.folder / "turned.h5"

    def compare(file: Path, layout: str) -> Figure:
        load(file)  # into the page cache
        ours, theirs = [], []
        for _ in range(repeats):
            theirs.append(median_seconds(lambda: load(file), 1))
            ours.append(pardal.run("solve", file, "--lambda-ratio", 1)["seconds"]["load"])
        what = f"load, {layout}, over h5py"
        return quotient(what, statistics.median(ours), statistics.median(theirs), 1.25)

    figures = [compare(path, "features by samples")]
    a, b = load(path)
    with h5py.File(turned, "w") as file:
        file["b"] = b
        stored = file.create_dataset("A", a.shape, a.dtype)
        for first in range(0, len(b), 32):
            stored[first : first + 32] = a[first : first + 32]
    del a
    figures.append(compare(turned, "samples by features"))
    turned.unlink()
    return figures


def scaling(pardal: Pardal, name: str, repeats: int) -> list[Figure]:
    kind, m, n = name.split("-")
    files = [problem_file(pardal, each) for each in (f"{kind}-{m}-{round(int(n) / 10)}", name)]
    small, large = pardal.median_runs([["solve", file] for file in files], repeats)
    memory = [report["peak_memory_bytes"] / 1e6 for report in (large, small)]
    traffic = [report["collective_bytes"] / report["newton_steps"] for report in (large, small)]
    return [
        quotient("10 times the columns: time", solve_seconds(large), solve_seconds(small), 10),
        Figure(
            "10 times the columns: memory per rank",
            "{:,.0f} MB / {:,.0f} MB".format(*memory),
            memory[0] / memory[1],
            10,
        ),
        Figure(
            "10 times the columns: collective bytes per Newton step",
            "{:,.0f} / {:,.0f}".format(*traffic),
            traffic[0] / traffic[1],
            1,
        ),
    ]


def imbalance(pardal: Pardal, name: str, repeats: int) -> list[Figure]:
    path, skewed = problem_file(pardal, name), pardal.folder / "skewed.h5"
    lam = pardal.run("solve", path)["lambda"]
    with h5py.File(pardal.result) as file:
        support_first = np.argsort(file["w"][()] == 0, kind="stable")
    a, b = load(path)
    write_problem(skewed, a.T[support_first].T, b, lam)
    del a
    even, uneven = pardal.median_runs([["solve", path], ["solve", skewed]], repeats)
    skewed.unlink()
    what = "the whole support on one rank, over an even spread"
    return [quotient(what, solve_seconds(uneven), solve_seconds(even), 1.3)]


def back_ends(pardal: Pardal, name: str, repeats: int) -> list[Figure]:
    path = problem_file(pardal, name)
    limit = 3 * solve_seconds(pardal.run("solve", path)) + 3
    names = ["auto", "cholesky", "scalapack", "woodbury", "cg"]
    calls = [["solve", path, "--newton", each, "--time-limit", limit] for each in names]
    auto, *named = pardal.median_runs(calls, repeats)
    best = min((run for run in named if run["status"] == "converged"), key=solve_seconds)
    what = f"`auto` over the best named back end (`{best['newton']}`), {name}"
    return [quotient(what, solve_seconds(auto), solve_seconds(best), 1.3)]


def whole_process(pardal: Pardal, name: str, peer: list[object], repeats: int) -> list[Figure]:
    """`peer` is the arguments of benchmark.peer_script after the problem."""
    path = problem_file(pardal, name)
    script = [sys.executable, "-m", "benchmark.peer_script", *map(str, [path, *peer])]
    theirs = median_seconds(lambda: subprocess.run(script, check=True), repeats)
    ours = median_seconds(lambda: pardal.run("solve", path), repeats)
    return [quotient("file to result: h5py and the fastest peer, over ours", theirs, ours, 3, True)]
