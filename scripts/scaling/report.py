"""The table and the plot of one clock's results."""

import math
from dataclasses import dataclass
from pathlib import Path

from benchmark.page import replace_section, seconds_text, table
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from scaling.results import Results, Timing
from scaling.studies import STUDIES

PLOTS_IN_A_ROW = 3


@dataclass(frozen=True)
class Series:
    """One study's timings by rank count, for this build and for the one that it is set against."""

    study: str
    this: dict[int, Timing]
    other: dict[int, Timing]


def series_of(results: Results, clock: str, quick: bool) -> list[Series]:
    def timings(*wanted: object) -> dict[int, Timing]:
        return {run.ranks: results[run] for run in sorted(results) if run[:-1] == wanted}

    every = [
        Series(name, timings(clock, quick, name, "this"), timings(clock, quick, name, "other"))
        for name in STUDIES
    ]
    return [series for series in every if series.this]


def cells(series: Series, ranks: int, clock: str) -> dict[str, str]:
    def seconds(value: float | None) -> str:
        return seconds_text(value) if value else ""

    def gain_over(base: Timing | None) -> str:
        return f"{base.seconds / timing.seconds:.1f}" if base else ""

    timing, other = series.this[ranks], series.other.get(ranks)
    return {
        "study": f"`{series.study}`" if ranks == min(series.this) else "",
        "ranks": str(ranks),
        "nodes": str(timing.nodes) if clock == "wall" else "",
        "seconds": seconds(timing.seconds),
        "speed-up": gain_over(series.this.get(1)),
        "pairwise, s": seconds(timing.pairwise_seconds),
        "Ethernet, s": seconds(timing.ethernet_seconds),
        "collectives": f"{timing.collectives:,}",
        "peak MB": f"{timing.peak_bytes / 1e6:,.0f}",
        "other build, s": seconds(other.seconds if other else None),
        "speed-up over its one rank": gain_over(series.other.get(1)),
    }


def results_table(every: list[Series], clock: str) -> str:
    rows = [cells(series, ranks, clock) for series in every for ranks in series.this]
    header = [column for column in rows[0] if any(row[column] for row in rows)]
    return table(header, [[row[column] for column in header] for row in rows])


def draw(axes: Axes, series: Series, clock: str) -> None:
    def curve(label: str, style: str, seconds: dict[int, float | None]) -> None:
        if known := {ranks: value for ranks, value in seconds.items() if value}:
            axes.plot(list(known), list(known.values()), style, label=label, markersize=4)

    this, fewest = series.this, min(series.this)
    counts = sorted({*this, *series.other})
    curve("ideal", "k:", {ranks: this[fewest].seconds * fewest / ranks for ranks in counts})
    curve("other build", "C7s-", {ranks: run.seconds for ranks, run in series.other.items()})
    curve("Ethernet", "C1^--", {ranks: run.ethernet_seconds for ranks, run in this.items()})
    label = "InfiniBand" if clock == "virtual" else "wall time"
    curve(label, "C0o-", {ranks: run.seconds for ranks, run in this.items()})
    axes.set(title=series.study, xscale="log", yscale="log")
    axes.set_xticks(counts, [str(ranks) for ranks in counts])
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.grid(alpha=0.3)


def plot(every: list[Series], clock: str, path: Path) -> None:
    columns = min(len(every), PLOTS_IN_A_ROW)
    rows = math.ceil(len(every) / columns)
    figure = Figure(figsize=(1.5 + 3 * columns, 0.6 + 2.5 * rows), layout="constrained")
    legend: dict[str, Artist] = {}
    for place, series in enumerate(every, 1):
        axes = figure.add_subplot(rows, columns, place)
        draw(axes, series, clock)
        legend |= {str(line.get_label()): line for line in axes.get_lines()}
    figure.legend(list(legend.values()), list(legend), loc="outside right upper")
    figure.supxlabel("ranks")
    figure.supylabel(f"seconds by the {clock} clock")
    figure.savefig(path, dpi=90)


def write_section(results: Results, clock: str, quick: bool, page: Path) -> str:
    """Writes the plot beside the page, and returns the table."""
    if not (every := series_of(results, clock, quick)):
        sizes = "quick" if quick else "full"
        raise RuntimeError(f"there are no results by the {clock} clock at the {sizes} sizes yet")
    picture = page.with_name(f"scaling-{clock}.png")
    plot(every, clock, picture)
    machines = sorted({run.hardware for series in every for run in series.this.values()})
    setting = f"Run on {' and '.join(machines)}{', at the quick sizes' if quick else ''}."
    text = results_table(every, clock)
    image = f"![Seconds against ranks, for each study]({picture.name})"
    replace_section(page, f"{clock} clock", f"{setting}\n\n{image}\n\n{text}")
    return text
