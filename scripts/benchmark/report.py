"""The benchmark's tables and plot."""

from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from benchmark.machine import Figure
from benchmark.page import seconds_text, table
from benchmark.peers import PEERS
from benchmark.race import Timing
from benchmark.tasks import Case

PEER_NAMES = list(dict.fromkeys(peer.name for peer in PEERS))


@dataclass
class Row:
    case: Case
    two_ranks: float
    two_threads: float
    timings: list[Timing]

    @property
    def leader(self) -> Timing:
        reached = [timing for timing in self.timings if timing.outcome == "reached"]
        return min(reached or self.timings, key=lambda timing: timing.seconds)

    @property
    def speed_up(self) -> float:
        return self.leader.seconds / self.two_ranks


def peer_cell(row: Row, name: str) -> str:
    timings = [timing for timing in row.timings if PEERS[timing.peer].name == name]
    if not timings:
        return "-"
    best = min(timings, key=lambda timing: (timing.outcome != "reached", timing.seconds))
    if best.outcome == "reached":
        return (
            f"**{seconds_text(best.seconds)}**"
            if best is row.leader
            else seconds_text(best.seconds)
        )
    return f"> {seconds_text(best.seconds)}" if best.outcome == "slower" else best.outcome


def race_table(rows: list[Row]) -> str:
    header = ["problem", "pardal, 2 ranks", "1 rank, 2 threads", *PEER_NAMES, "speed-up", "target"]
    cells = [
        [
            row.case.title,
            seconds_text(row.two_ranks),
            seconds_text(row.two_threads),
            *(peer_cell(row, name) for name in PEER_NAMES),
            f"{'' if row.leader.outcome == 'reached' else '> '}{row.speed_up:.1f}",
            f"{row.case.target:g}{'' if row.speed_up >= row.case.target else ', **missed**'}",
        ]
        for row in rows
    ]
    return table(header, cells)


def figure_table(figures: list[Figure]) -> str:
    cells = [
        [
            figure.what,
            figure.measured,
            f"{figure.ratio:.2f}",
            f"{'≥' if figure.at_least else '≤'} {figure.target:g}"
            + ("" if figure.met else ", **missed**"),
        ]
        for figure in figures
    ]
    return table(["figure", "measured", "value", "target"], cells)


def plot(rows: list[Row], path: Path) -> None:
    figure, axes = plt.subplots(figsize=(8, 1.4 + 0.32 * len(rows)), layout="constrained")
    places = np.arange(len(rows))
    colours = ["#2a7ab0" if row.speed_up >= row.case.target else "#d9822b" for row in rows]
    axes.barh(places, [row.speed_up - 1 for row in rows], left=1, color=colours)
    axes.plot([row.case.target for row in rows], places, "k|", markersize=14, label="target")
    for place, row in zip(places, rows, strict=True):
        label = f"{row.speed_up:.1f}x {PEERS[row.leader.peer].name}"
        axes.text(1.08 * max(row.speed_up, row.case.target), place, label, va="center", size=9)
    axes.set(xscale="log", xlabel="the fastest peer's time over pardal's (orange: under target)")
    axes.set_xlim(min(1, *(0.8 * row.speed_up for row in rows)), 4 * axes.get_xlim()[1])
    axes.set_yticks(places, [row.case.title for row in rows])
    axes.invert_yaxis()
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=110)
