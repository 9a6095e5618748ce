"""Reruns the paper's three experiments, and writes paper.md and a plot of each."""

import argparse

from benchmark.page import hardware, replace_section
from benchmark.program import Pardal, add_common_options

from paper.experiments import experiments
from paper.figures import Results, cell, plot, results_table
from paper.runs import Ledger


def main() -> None:
    parser = argparse.ArgumentParser(prog="paper.sh", description=__doc__)
    add_common_options(parser)
    parser.add_argument("--repeats", type=int, help="runs behind a median; default 3, quick 1")
    parser.add_argument(
        "--cap", type=float, help="seconds for one run, with its load; default 1200, quick 5"
    )
    parser.add_argument("--afresh", action="store_true", help="forget the runs made so far")
    options = parser.parse_args()
    repeats = options.repeats or (1 if options.quick else 3)
    cap = options.cap or (5 if options.quick else 1200)
    pardal = Pardal.from_options(options)
    saved = pardal.folder / "paper.json"
    if options.afresh:
        saved.unlink(missing_ok=True)
    ledger, folder = Ledger(pardal, saved), options.output or pardal.folder
    folder.mkdir(parents=True, exist_ok=True)
    page = folder / "paper.md"
    setting = f"{hardware()}; 2 ranks; {repeats} run(s) each, capped at {cap:g} s.\n"
    replace_section(page, "setting", setting)
    for experiment in experiments(options.quick):
        results: Results = {solver.name: [] for solver in experiment.solvers}
        for size in experiment.sizes:
            for solver in experiment.solvers:
                run = ledger.median(experiment.problem(size), solver, repeats, cap)
                results[solver.name].append(run)
                print(f"{run.problem}, {solver.name}: {cell(run)}", flush=True)
        plot(experiment, results, folder / f"paper-{experiment.kind}.png")
        replace_section(page, experiment.kind, results_table(experiment, results))
    print(f"Written to {page}")


if __name__ == "__main__":
    main()
