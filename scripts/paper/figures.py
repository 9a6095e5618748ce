"""The plot and the table of one experiment."""

from pathlib import Path

import matplotlib.pyplot as plt
from benchmark.page import seconds_text, table
from matplotlib.axes import Axes

from paper.experiments import Experiment
from paper.runs import Run

Results = dict[str, list[Run]]  # by solver, one per size
COLOURS = {"DALchol": "C0", "DALcg": "C2", "SpaRSA": "C1", "l1_ls": "C3", "default": "k"}


def draw(axes: Axes, sizes: list[int], name: str, runs: list[Run], values: list[float]) -> None:
    colour = COLOURS[name.split(",")[0]]
    axes.plot(sizes, values, "--" if name.endswith("1e3") else "-", color=colour, label=name)
    for size, run, value in zip(sizes, runs, values, strict=True):
        marker, face = ("o", colour) if run.converged else ("^", "white")
        axes.plot(size, value, marker, color=colour, markerfacecolor=face, markersize=6)


def plot(experiment: Experiment, results: Results, path: Path) -> None:
    figure, (time, steps, density) = plt.subplots(1, 3, figsize=(12, 4.2), layout="constrained")
    for name, runs in results.items():
        draw(time, experiment.sizes, name, runs, [run.seconds for run in runs])
        draw(steps, experiment.sizes, name, runs, [max(1, run.steps) for run in runs])
        draw(density, experiment.sizes, name, runs, [100 * run.density for run in runs])
    time.plot([], [], "k^", markerfacecolor="white", label="not converged at the cap")
    labels = {time: "seconds", steps: "steps (outer iterations)", density: "non-zeros, %"}
    for axes, label in labels.items():
        axes.set(xscale="log", yscale="log", xlabel=experiment.axis, ylabel=label)
        ticks = [f"{size:,}" for size in experiment.sizes]
        axes.set_xticks(experiment.sizes, ticks, rotation=40, ha="right", rotation_mode="anchor")
        axes.set_xticks([], minor=True)
        axes.grid(alpha=0.3)
    figure.legend(*time.get_legend_handles_labels(), loc="outside right upper")
    figure.suptitle(experiment.kind)
    figure.savefig(path, dpi=90)
    plt.close(figure)


def cell(run: Run) -> str:
    if run.converged:
        return f"{seconds_text(run.seconds)} ({run.steps:,})"
    return f"> {seconds_text(run.seconds)}, gap {run.gap:.1g}"


def results_table(experiment: Experiment, results: Results) -> str:
    rows = [
        [f"{size:,}", *(cell(runs[k]) for runs in results.values())]
        for k, size in enumerate(experiment.sizes)
    ]
    return table([experiment.axis, *results], rows)
