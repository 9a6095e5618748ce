"""Measurements of pardal against the machine and against itself."""

import multiprocessing
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from multiprocessing.synchronize import Barrier
from pathlib import Path

import h5py
import numpy as np
from threadpoolctl import threadpool_limits

from benchmark.cases import BY_NAME, COHORT, QUARTER, WIDE
from benchmark.peers import PEERS
from benchmark.problems import fileset, problem_file
from benchmark.program import Pardal, solve_seconds
from benchmark.results import Figure, Results, Row
from benchmark.storage import Array, load, write_problem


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


def quotient(what: str, first: float, second: float) -> Figure:
    return Figure(what, f"{first:.3g} s / {second:.3g} s", first / second)


def main_job(pardal: Pardal, name: str, repeats: int) -> list[Figure]:
    path = problem_file(pardal, name)
    dgemv, halves = one_pass(*load(path), 2), two_process_pass(path)
    calls = [["solve", path], ["solve", path, "--screening", "off"]]
    report, plain = pardal.median_runs(calls, repeats)
    sweep = plain["solve_seconds"]["later_sweeps"] / (plain["passes"] - 1)
    passes = f"{report['passes']} + {report['screening_passes']} passes"
    what = f"solve ({passes}), over one 2-thread `dgemv` pass"
    return [
        # The race gives the time of this solve.
        Figure(what, f"{dgemv:.3g} s for the pass", solve_seconds(report) / dgemv),
        quotient("our float64 pass, over that of two `dgemv` processes", sweep, halves),
    ]


def screening(pardal: Pardal, name: str, repeats: int) -> list[Figure]:
    """One lambda has one vector in each pass."""
    call = ["solve", fileset(pardal, name), "--intercept", "--lambda-ratio", 0.5]
    (report,) = pardal.median_runs([call], repeats)
    entries = report["m"] * report["n"] * report["screening_passes"]
    ours = entries / report["solve_seconds"]["later_sweeps"] / 1e9
    a, b = load(problem_file(pardal, WIDE))
    dgemv = a.size / one_pass(a, b, 2) / 1e9
    what = "entries a second of a screening pass, over those of a 2-thread `dgemv`"
    return [Figure(what, f"{ours:.3g} G / {dgemv:.3g} G", ours / dgemv)]


def loading(pardal: Pardal, name: str, repeats: int) -> list[Figure]:
    path, turned = problem_file(pardal, name), pardal.folder / "turned.h5"

    def compare(file: Path, layout: str) -> Figure:
        load(file)  # into the page cache
        ours, theirs = [], []
        for _ in range(repeats):
            theirs.append(median_seconds(lambda: load(file), 1))
            ours.append(pardal.finish("solve", file, "--lambda-ratio", 1)["seconds"]["load"])
        what = f"load, {layout}, over h5py"
        return quotient(what, statistics.median(ours), statistics.median(theirs))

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
        quotient("10 times the columns: time", solve_seconds(large), solve_seconds(small)),
        Figure(
            "10 times the columns: memory per rank",
            "{:,.0f} MB / {:,.0f} MB".format(*memory),
            memory[0] / memory[1],
        ),
        Figure(
            "10 times the columns: collective bytes per Newton step",
            "{:,.0f} / {:,.0f}".format(*traffic),
            traffic[0] / traffic[1],
        ),
    ]


def imbalance(pardal: Pardal, name: str, repeats: int) -> list[Figure]:
    path, skewed = problem_file(pardal, name), pardal.folder / "skewed.h5"
    lam = pardal.finish("solve", path)["lambda"]
    with h5py.File(pardal.result) as file:
        support_first = np.argsort(file["w"][()] == 0, kind="stable")
    a, b = load(path)
    write_problem(skewed, a.T[support_first].T, b, lam)
    del a
    even, uneven = pardal.median_runs([["solve", path], ["solve", skewed]], repeats)
    skewed.unlink()
    what = "the whole support on one rank, over an even spread"
    return [quotient(what, solve_seconds(uneven), solve_seconds(even))]


def back_ends(pardal: Pardal, name: str, repeats: int) -> list[Figure]:
    path = problem_file(pardal, name)
    limit = 3 * solve_seconds(pardal.finish("solve", path)) + 3
    names = ["auto", "cholesky", "scalapack", "woodbury", "cg"]
    calls = [["solve", path, "--newton", each, "--time-limit", limit] for each in names]
    auto, *others = pardal.median_runs(calls, repeats, may_stop=True)
    if auto["status"] != "converged":
        raise RuntimeError(f"`auto` did not converge on {name}")
    best = min((run for run in others if run["status"] == "converged"), key=solve_seconds)
    what = f"`auto` over the best named back end (`{best['newton']}`)"
    return [quotient(what, solve_seconds(auto), solve_seconds(best))]


def whole_process(pardal: Pardal, row: Row, repeats: int) -> list[Figure]:
    in_python = [runs for runs in row.peers if PEERS[runs.peer].solve]
    if not in_python:
        return []
    best = min(in_python, key=lambda runs: runs.median)
    path = problem_file(pardal, BY_NAME[row.name].problem)
    arguments = map(str, [path, best.peer, best.digits, best.steps, best.cores])
    script = [sys.executable, "-m", "benchmark.peer_script", *arguments]
    theirs = median_seconds(lambda: subprocess.run(script, check=True), repeats)
    ours = median_seconds(lambda: pardal.finish("solve", path, "--storage", "auto"), repeats)
    return [quotient(f"launch to result: h5py and {best.peer}, over ours", theirs, ours)]


def named(problem: str, figures: list[Figure]) -> list[Figure]:
    sizes = " \N{MULTIPLICATION SIGN} ".join(f"{int(size):,}" for size in problem.split("-")[1:])
    label = f"`{problem.split('-')[0]}` {sizes}"
    for figure in figures:
        print(f"  {label}: {figure.what}: {figure.measured}", flush=True)
    return [replace(figure, what=f"{label}: {figure.what}") for figure in figures]


def measure_machine(pardal: Pardal, results: Results, quick: bool, repeats: int) -> list[Figure]:
    """The time from file to result needs the largest row's peer, so that row is raced first."""
    largest, middle = BY_NAME["wide" if quick else "million"], WIDE if quick else QUARTER
    sizes = ["wide-128-65536"] + ([] if quick else [WIDE, "well-4096-16384"])
    plan = [(main_job, largest.problem), (loading, middle), (scaling, middle), (imbalance, middle)]
    plan += [(screening, COHORT if quick else "cohort-20000-200000")]
    plan += [(back_ends, name) for name in sizes]
    figures = []
    if row := results.rows.get(largest.name):
        figures += named(largest.problem, whole_process(pardal, row, repeats))
    for measure, name in plan:
        figures += named(name, measure(pardal, name, repeats))
    return figures
