"""The benchmark's tables and plot."""

import statistics
from dataclasses import dataclass
from pathlib import Path

from benchmark.cases import BY_NAME
from benchmark.page import replace_section, seconds_text, table
from benchmark.results import ONE_CORE, TWO_RANKS, TWO_THREADS, Figure, OwnRuns, Results, Row


@dataclass(frozen=True)
class Comparison:
    name: str
    lambdas: int
    new: OwnRuns
    old: OwnRuns


def ranged(seconds: list[float]) -> str:
    median = seconds_text(statistics.median(seconds))
    if len(seconds) == 1:
        return median
    return f"{median} ({seconds_text(min(seconds))} to {seconds_text(max(seconds))})"


def ratio_text(ratio: float) -> str:
    return f"**{ratio:.2f}**" if ratio < 1 else f"{ratio:.1f}"


def race_cells(row: Row, layout: str, cores: int) -> list[str]:
    ours, leader, speed_up = (
        ranged(row.ours[layout].seconds),
        row.leader(cores),
        row.speed_up(cores),
    )
    if not (leader and speed_up):
        return [ours, "-", "-"]
    bound = "> " if leader.cores > cores else ""
    return [ours, f"{leader.peer}, {bound}{ranged(leader.seconds)}", bound + ratio_text(speed_up)]


def race_table(rows: list[Row]) -> str:
    header = ["row", "pardal, 2 ranks", "fastest peer, 2 cores", "speed-up"]
    header += ["pardal, 1 core", "fastest peer, 1 core", "speed-up"]
    cells = [
        [f"`{row.name}`", *race_cells(row, TWO_RANKS, 2), *race_cells(row, ONE_CORE, 1)]
        for row in rows
    ]
    return table(header, cells)


def plink_table(rows: list[Row]) -> str:
    cells = []
    for row in (row for row in rows if row.from_plink):
        leader, ours = row.leader(2), statistics.median(row.from_plink)
        peer = (
            [f"{leader.peer}, {ranged(leader.seconds)}", ratio_text(leader.median / ours)]
            if leader
            else ["-", "-"]
        )
        cells.append([f"`{row.name}`", ranged(row.from_plink), *peer])
    return table(["row", "pardal, file to result", "fastest peer, in memory", "speed-up"], cells)


def megabytes(count: int) -> str:
    return f"{count / 1e6:,.{0 if count >= 1e7 else 1}f}"


def step_cells(runs: OwnRuns, lambdas: int) -> list[str]:
    return [f"{runs.newton_steps / lambdas:.1f}", f"{runs.cg_iterations:,}"]


def work_table(rows: list[Row]) -> str:
    header = ["row", "1 rank with 2 threads, s", "load on 2 ranks, s", "A, MB"]
    header += ["peak memory on 1 rank, MB", "Newton steps per λ", "CG iterations"]
    cells = [
        [
            f"`{row.name}`",
            ranged(row.ours[TWO_THREADS].seconds),
            seconds_text(row.ours[TWO_RANKS].load_seconds),
            megabytes(row.matrix_bytes),
            megabytes(max(row.ours[layout].peak_bytes for layout in (TWO_THREADS, ONE_CORE))),
            *step_cells(row.ours[TWO_RANKS], row.lambdas),
        ]
        for row in rows
    ]
    return table(header, cells)


def comparison_table(comparisons: list[Comparison]) -> str:
    header = ["row", "other build, s", "this build, s", "speed-up"]
    header += ["Newton steps per λ", "CG iterations", "peak memory of a rank, MB"]
    rows = []
    for each in comparisons:
        old, new = (
            [*step_cells(runs, each.lambdas), megabytes(runs.peak_bytes)]
            for runs in (each.old, each.new)
        )
        times = [ranged(each.old.seconds), ranged(each.new.seconds)]
        changes = [f"{before} → {after}" for before, after in zip(old, new, strict=True)]
        speed_up = ratio_text(each.old.median / each.new.median)
        rows.append([f"`{each.name}`", *times, speed_up, *changes])
    return table(header, rows)


def figure_table(figures: list[Figure]) -> str:
    cells = [[figure.what, figure.measured, f"{figure.value:.2f}"] for figure in figures]
    return table(["figure", "measured", "ratio"], cells)


def plot(rows: list[Row], path: Path) -> None:
    import matplotlib.pyplot as plt

    two, one = ([row.speed_up(cores) or 1 for row in rows] for cores in (2, 1))
    figure, axes = plt.subplots(figsize=(8, 1.4 + 0.28 * len(rows)), layout="constrained")
    places = range(len(rows))
    axes.barh(places, [ratio - 1 for ratio in two], left=1, color="#7fb2d6", label="2 cores")
    for cores, marker, label in (1, "ko", "1 core"), (2, "k>", "1 core, at least"):
        if marked := [k for k in places if (peer := rows[k].leader(1)) and peer.cores == cores]:
            axes.plot([one[k] for k in marked], marked, marker, markersize=4, label=label)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set(xscale="log", xlabel="the fastest peer's time over pardal's")
    low, high = 0.8 * min(1, *two, *one), 1.5 * max(2, *two, *one)
    ticks = [step * 10.0**power for power in range(-3, 4) for step in (1, 2, 5)]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.minorticks_off()
    axes.set(xlim=(low, high), ylim=(len(rows) - 0.4, -0.6))
    axes.set_yticks(places, [row.name for row in rows])
    figure.legend(loc="outside upper right", ncols=3)
    figure.savefig(path, dpi=110)


def write_page(page: Path, results: Results) -> None:
    """A part that has no results stays as it is."""
    if rows := [results.rows[name] for name in BY_NAME if name in results.rows]:
        settings = dict.fromkeys(row.setting for row in rows)
        replace_section(page, "setting", "".join(f"{setting}.\n" for setting in settings))
        replace_section(page, "race", race_table(rows))
        replace_section(page, "plink", plink_table(rows))
        replace_section(page, "work", work_table(rows))
        plot(rows, page.with_suffix(".png"))
    if results.figures:
        text = f"On {results.figures_setting}.\n\n{figure_table(results.figures)}"
        replace_section(page, "figures", text)
