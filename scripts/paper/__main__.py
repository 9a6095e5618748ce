"""Reruns the paper's three experiments, and writes paper.md and a plot of each."""

from benchmark.page import hardware, replace_section
from benchmark.program import Pardal

from paper.experiments import experiments
from paper.figures import Results, cell, plot, results_table
from paper.options import parse_options
from paper.runs import Ledger


def main() -> None:
    options = parse_options()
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
