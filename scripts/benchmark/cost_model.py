"""A model of a genotype path's time from its sizes. It is fitted to runs on 1 and 2 ranks, checked
on runs that it was not fitted to, and applied to a biobank's shape."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import nnls

from benchmark.page import hardware, replace_section, seconds_text, table
from benchmark.program import Pardal, Report, solve_seconds
from benchmark.ranks import score_path
from benchmark.storage import Array

# Assumed for each of a collective's log2(P) stages: a modest cluster network.
LATENCY, BANDWIDTH = 3e-6, 5e9
# Rows, columns, non-zeros and ranks. The model is fitted to the first list alone.
FITTED = [
    (5000, 100000, 1500, 2),
    (10000, 50000, 4000, 2),
    (10000, 50000, 1000, 1),
    (20000, 200000, 2000, 2),
    (40000, 25000, 3000, 2),
    (80000, 20000, 1000, 2),
]
UNSEEN = [(10000, 50000, 3000, 1), (20000, 200000, 6000, 2), (160000, 50000, 2000, 2)]


@dataclass(frozen=True)
class Shape:
    m: int
    n: int
    nonzeros: int
    lambdas: int
    ranks: int

    @classmethod
    def of(cls, report: Report) -> "Shape":
        lambdas = len(report["path"]["lambda"])
        return cls(report["m"], report["n"], report["nonzeros"], lambdas, report["ranks"])

    def work(self) -> Array:
        """A rank's share of the first pass, later ones, the Gram matrix, the factor, and products
        with the working set; and the work on rows, which all ranks do."""
        m, n, k, lambdas = float(self.m), self.n, float(self.nonzeros), self.lambdas
        shared = np.array([m * n, m * n * lambdas, m * k**2, k**3, m * k * lambdas])
        return np.append(shared / self.ranks, m * lambdas)

    def traffic(self) -> Array:
        """Of the Gram matrix and the factor, of shared columns, and of vectors of length m."""
        m, k = float(self.m), float(self.nonzeros)
        return np.array([k**2, m * k, m * self.lambdas])

    def messages(self) -> Array:
        return np.array([self.lambdas, self.lambdas * self.nonzeros], float)


def fit(terms: list[Array], measured: list[float]) -> Array:
    """The non-negative coefficients with the least relative errors."""
    rows = np.array(terms) / np.array(measured)[:, None]
    scale = rows.max(axis=0)
    return np.asarray(nnls(rows / scale, np.ones(len(rows)))[0] / scale)


@dataclass(frozen=True)
class Model:
    seconds: Array  # for each of a shape's terms
    bytes: Array
    collectives: Array

    @classmethod
    def fitted_to(cls, runs: list[Report]) -> "Model":
        def fit_to(terms: Callable[[Shape], Array], value: Callable[[Report], float]) -> Array:
            return fit([terms(Shape.of(run)) for run in runs], [value(run) for run in runs])

        seconds = [
            fit_to(lambda s: s.work()[:1], lambda run: run["solve_seconds"]["first_sweep"]),
            fit_to(lambda s: s.work()[1:2], lambda run: run["solve_seconds"]["later_sweeps"]),
            fit_to(lambda s: s.work()[2:], seconds_on_the_set),
        ]
        return cls(
            np.concatenate(seconds),
            fit_to(Shape.traffic, lambda run: run["collective_bytes"]),
            fit_to(Shape.messages, lambda run: run["collectives"]),
        )

    def computing(self, shape: Shape) -> list[float]:
        """Seconds of passes, and of work on the set."""
        terms = self.seconds * shape.work()
        return [terms[:2].sum(), terms[2:].sum()]

    def network(self, shape: Shape) -> float:
        """A long message is pipelined, and so crosses a link about twice on any number of ranks."""
        latency = math.log2(shape.ranks) * LATENCY * self.collectives @ shape.messages()
        return float(latency + 2 * self.bytes @ shape.traffic() / BANDWIDTH)


def seconds_on_the_set(report: Report) -> float:
    passes = report["solve_seconds"]["first_sweep"] + report["solve_seconds"]["later_sweeps"]
    return float(solve_seconds(report) - passes)


def check_cells(model: Model, report: Report, was_fitted: bool) -> list[str]:
    shape = Shape.of(report)
    modelled, measured = sum(model.computing(shape)), solve_seconds(report)
    sizes = [f"{size:,}" for size in vars(shape).values()]
    figures = [seconds_text(modelled), seconds_text(measured), f"{measured / modelled:.2f}"]
    return [*sizes, "yes" if was_fitted else "no", *figures]


def projection_cells(model: Model, nonzeros: int, ranks: int) -> list[str]:
    shape = Shape(350000, 656000, nonzeros, 100, ranks)
    terms = [*model.computing(shape), model.network(shape)]
    return [f"{nonzeros:,}", f"{ranks:,}", *(f"{seconds:,.0f}" for seconds in [*terms, sum(terms)])]


def write_cost_model(pardal: Pardal, quick: bool, page: Path) -> None:
    shrink = 10 if quick else 1
    runs = [
        score_path(pardal, m // shrink, n // shrink, nonzeros // shrink, ranks)
        for m, n, nonzeros, ranks in FITTED + UNSEEN
    ]
    model = Model.fitted_to(runs[: len(FITTED)])
    rates = ", ".join(f"{float(f'{1e12 * seconds:.3g}'):,g}" for seconds in model.seconds)
    header = ["m", "n", "K", "L", "P", "fitted", "model, s", "measured, s", "measured / model"]
    checked = [check_cells(model, run, k < len(FITTED)) for k, run in enumerate(runs)]
    setting = f"On {hardware()}, a to f are {rates} ps.\n\n"
    replace_section(page, "check", setting + table(header, checked))
    header = ["K", "P", "passes, s", "working set, s", "messages, s", "model, s"]
    projected = [
        projection_cells(model, nonzeros, ranks)
        for nonzeros in (5000, 50000)
        for ranks in (8, 32, 128, 512)
    ]
    replace_section(page, "projection", table(header, projected))
