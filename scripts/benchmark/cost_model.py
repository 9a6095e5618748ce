"""A model of the solve time from pardal's counters, checked on 1 and 2 ranks and then projected."""

import math
from dataclasses import dataclass
from pathlib import Path

from benchmark.page import hardware, replace_section, seconds_text, table
from benchmark.problems import problem_file
from benchmark.program import Pardal, Report, solve_seconds

# Assumed for each of a collective's log2(P) stages: a modest cluster network.
LATENCY, BANDWIDTH = 3e-6, 5e9


def matrix_bytes(report: Report) -> float:
    return 8.0 * float(report["m"] * report["n"])


def later_sweeps(report: Report) -> int:
    return int(report["passes"] + report["screening_passes"] - 1)


def working_set_flops(report: Report) -> float:
    return float(report["flops"] - 2 * report["m"] * report["n"] * (1 + later_sweeps(report)))


@dataclass(frozen=True)
class Rates:
    """Per second, on one core."""

    first_sweep: float  # bytes of A
    later_sweep: float
    flops: float

    @classmethod
    def measured_in(cls, report: Report) -> "Rates":
        first, later = (report["solve_seconds"][key] for key in ("first_sweep", "later_sweeps"))
        return cls(
            matrix_bytes(report) / first,
            later_sweeps(report) * matrix_bytes(report) / later,
            working_set_flops(report) / (solve_seconds(report) - first - later),
        )

    def terms(self, report: Report, n: float, ranks: int) -> list[float]:
        """Seconds of sweeps, of work on the set and of messages, with the counters of `report`."""
        share = 8 * report["m"] * n / ranks
        stage = report["collectives"] * LATENCY + report["collective_bytes"] / BANDWIDTH
        return [
            share * (1 / self.first_sweep + later_sweeps(report) / self.later_sweep),
            working_set_flops(report) / report["ranks"] / self.flops,
            math.log2(ranks) * stage,
        ]


def modelled_cells(rates: Rates, report: Report, n: int, ranks: int) -> list[str]:
    terms = rates.terms(report, n, ranks)
    return [f"{n:,}", f"{ranks:,}", *(f"{seconds:.2f}" for seconds in [*terms, sum(terms)])]


def counter_cells(report: Report) -> list[str]:
    return [
        f"{report['passes']} + {report['screening_passes']}",
        f"{working_set_flops(report) / 1e9:.1f}",
        f"{report['collectives']:,}",
        f"{report['collective_bytes'] / 1e6:.0f}",
    ]


def write_cost_model(pardal: Pardal, names: list[str], repeats: int, page: Path) -> None:
    """The rates come from the first problem on one rank, and the projection from the last."""
    runs = [
        pardal.median_runs([["solve", problem_file(pardal, name)]], repeats, ranks=ranks)[0]
        for name in names
        for ranks in (1, 2)
    ]
    rates = Rates.measured_in(runs[0])
    modelled = [sum(rates.terms(run, run["n"], run["ranks"])) for run in runs]
    error = max(abs(s / solve_seconds(run) - 1) for s, run in zip(modelled, runs, strict=True))
    setting = (
        f"On {hardware()}, the first row gives R₁ = {rates.first_sweep / 1e9:.1f} GB/s, "
        f"R₂ = {rates.later_sweep / 1e9:.0f} GB/s and R = {rates.flops / 1e9:.1f} Gflop/s.\n"
        f"The model is within {math.ceil(100 * error)}% of each measurement.\n\n"
    )
    header = ["n", "P", "passes, s", "working set, s", "messages, s", "model, s"]
    checked = [
        [
            *modelled_cells(rates, run, run["n"], run["ranks"]),
            seconds_text(solve_seconds(run)),
            *counter_cells(run),
        ]
        for run in runs
    ]
    counters = ["passes + screening", "F, Gflop", "C", "B, MB"]
    replace_section(page, "check", setting + table([*header, "measured, s", *counters], checked))
    projected = [modelled_cells(rates, runs[-1], 10**9, ranks) for ranks in (1024, 8192, 65536)]
    replace_section(page, "projection", table(header, projected))
