"""Reruns the paper's three experiments, and writes paper.md and a plot of each."""

from benchmark.page import hardware, replace_section
from benchmark.program import Pardal

from paper.claims import claims_table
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
    well, poor, wide = experiments(options.quick)
    measured: dict[str, Results] = {}
    for experiment in well, poor, wide:
        results = measured[experiment.kind] = {solver.name: [] for solver in experiment.solvers}
        for size in experiment.sizes:
            for solver in experiment.solvers:
                run = ledger.median(experiment.problem(size), solver, repeats, cap)
                results[solver.name].append(run)
                print(f"{run.problem}, {solver.name}: {cell(run)}", flush=True)
    # Only now, so that an interrupted sweep leaves no page of mixed figures.
    each = "one run" if repeats == 1 else f"the median of {repeats} runs"
    setting = f"On {hardware()}, with 2 ranks. Each time is {each}, with a cap of {cap:g} s.\n"
    replace_section(page, "setting", setting)
    claims = claims_table(measured["well"], measured["poor"], measured["wide"], wide.sizes)
    replace_section(page, "claims", claims)
    for experiment in well, poor, wide:
        plot(experiment, measured[experiment.kind], folder / f"paper-{experiment.kind}.png")
        replace_section(page, experiment.kind, results_table(experiment, measured[experiment.kind]))
    print(f"Written to {page}")


if __name__ == "__main__":
    main()
