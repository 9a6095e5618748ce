"""Races pardal against its peers, and writes performance.md, its plot, and scaling.md."""

import argparse
import pickle
from importlib.metadata import version
from pathlib import Path

import numpy as np

from benchmark import cases, machine, report
from benchmark.cost_model import write_cost_model
from benchmark.machine import Figure
from benchmark.options import parse_options
from benchmark.page import hardware, replace_section
from benchmark.peers import PEERS
from benchmark.program import Pardal, solve_seconds
from benchmark.race import Timing, race
from benchmark.report import Row
from benchmark.tasks import Case, prepare, read_coefficients

Figures = dict[str, list[Figure]]


def run_case(
    pardal: Pardal, case: Case, options: argparse.Namespace, earlier: list[Timing]
) -> tuple[Row, list[Figure]]:
    print(case.title, flush=True)
    task = prepare(pardal, case)
    timings = race(task, options.cap, options.repeats, earlier)
    warm_up = pardal.run(*task.arguments)
    repeats = options.repeats if warm_up["seconds"]["total"] < 3 else min(3, options.repeats)
    (ranks,) = pardal.median_runs([task.arguments], repeats)
    if ranks["status"] != "converged" or not task.is_accurate(
        task.fits[0], read_coefficients(pardal.result)
    ):
        raise RuntimeError(f"pardal's answer on {case.title} is not accurate")
    (threads,) = pardal.median_runs([task.arguments], repeats, ranks=1, threads=2)
    row = Row(case, solve_seconds(ranks), solve_seconds(threads), timings)
    print(f"  pardal: {row.two_ranks:.4f} s, {row.speed_up:.1f} times as fast", flush=True)
    if case.command == "cv" or "float32" in case.problem:
        allowance = 600e6 if case.command == "cv" else 400e6
        return row, [machine.memory_figure(case.title, ranks, task.path, allowance)]
    return row, []


def measure_machine(
    pardal: Pardal, rows: dict[str, Row], figures: Figures, options: argparse.Namespace
) -> None:
    wide = "wide-1024-65536" if options.quick else cases.MILLION
    sizes = ["wide-128-65536"] + ([] if options.quick else ["wide-1024-65536", "well-4096-16384"])
    plan = [(machine.main_job, wide), (machine.loading, wide), (machine.scaling, wide)]
    plan += [(machine.imbalance, "wide-1024-65536" if options.quick else cases.QUARTER)]
    plan += [(machine.back_ends, name) for name in sizes]
    repeats = min(3, options.repeats)
    for measure, name in plan:
        key = f"{measure.__name__} {name}"
        if options.only in key or options.only == "machine":
            figures[key] = measure(pardal, name, repeats)
            print(report.figure_table(figures[key]), flush=True)
    for row in rows.values():
        if row.case.problem == wide and options.only in ("", "machine", "whole_process"):
            in_python = [t for t in row.timings if PEERS[t.peer].solve and t.outcome == "reached"]
            best = min(in_python, key=lambda timing: timing.seconds)
            peer: list[object] = [best.peer, best.exponent, best.steps]
            figures["whole_process"] = machine.whole_process(pardal, wide, peer, repeats)


def write_page(folder: Path, rows: list[Row], figures: Figures) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    page = folder / "performance.md"
    packages = [f"{name} {version(name)}" for name in report.PEER_NAMES if name != "glmnet"]
    setting = f"{hardware()}; {', '.join(packages)}, NumPy {np.__version__}.\n"
    replace_section(page, "setting", setting)
    replace_section(page, "race", report.race_table(rows))
    every = [figure for listed in figures.values() for figure in listed]
    replace_section(page, "figures", report.figure_table(every))
    if rows:
        report.plot(rows, folder / "performance.png")


def main() -> None:
    options = parse_options()
    pardal = Pardal.from_options(options)
    chosen = cases.QUICK if options.quick else cases.FULL
    saved = pardal.folder / ("quick.pickle" if options.quick else "full.pickle")
    rows: dict[str, Row] = {}
    figures: Figures = {}
    if options.only and saved.exists():
        rows, figures = pickle.loads(saved.read_bytes())
    for case in chosen:
        if options.only in case.title:
            path = [
                r
                for r in rows.values()
                if (r.case.problem, r.case.command) == (case.problem, "path")
            ]
            earlier = path[0].timings if path else []
            rows[case.title], figures[case.title] = run_case(pardal, case, options, earlier)
            saved.write_bytes(pickle.dumps((rows, figures)))
    measure_machine(pardal, rows, figures, options)
    saved.write_bytes(pickle.dumps((rows, figures)))
    listed = [rows[case.title] for case in chosen if case.title in rows]
    folder = options.output or pardal.folder
    write_page(folder, listed, figures)
    if options.only in ("", "cost_model"):
        sizes = [32768, 65536] if options.quick else [65536, 262144, 1048576]
        names = [f"wide-1024-{n}" for n in sizes]
        write_cost_model(pardal, names, min(3, options.repeats), folder / "scaling.md")
    print(report.race_table(listed))
    print(f"Written to {folder / 'performance.md'}")


if __name__ == "__main__":
    main()
