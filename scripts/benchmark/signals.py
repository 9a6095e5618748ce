"""Reconstructing signals, beside SPGL1 and restarted FISTA. Times are CPU seconds of one thread."""

import importlib
import os
import sys
import time
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator
from threadpoolctl import threadpool_limits

from benchmark.page import hardware, replace_section, seconds_text, table
from benchmark.program import Pardal
from benchmark.signals_peers import UNTIL_STOPPED, Referee, fista, spgl1
from benchmark.signals_problems import Array, Product, Signal, blur, gaussian, image

TOL, REFERENCE_TOL = 1e-6, 1e-10
PEER_SECONDS, REPEATS, REPEATED_SECONDS = 15, 5, 2
# Rows, columns and spikes.
SHAPES = [(512, 32768, 40), (1024, 8192, 100), (1024, 4096, 250)]


@dataclass
class Run:
    seconds: float = 0
    products: int = 0
    product_seconds: float = 0
    result: Any = None

    def counted(self, product: Product) -> Product:
        def call(given: Array) -> Array:
            started = time.process_time()
            out = product(given)
            self.products += 1
            self.product_seconds += time.process_time() - started
            return out

        return call


def run_once(a: Signal | Array, b: Array, **options: float) -> Run:
    run, given = Run(), a.matrix if isinstance(a, Signal) else a
    if isinstance(a, Signal) and given is None:
        products = run.counted(a.apply), run.counted(a.adjoint)
        given = LinearOperator((len(b), a.n), *products, dtype=b.dtype)
    reconstruct, started = importlib.import_module("pardal").reconstruct, time.process_time()
    run.result = reconstruct(given, b, threads=1, **options)
    run.seconds = time.process_time() - started
    if run.result["status"] != "converged":
        raise RuntimeError(f"pardal ended as {run.result['status']}")
    return run


def run_pardal(a: Signal | Array, b: Array, **options: float) -> Run:
    """The median of as many runs as are quick."""
    runs = [run_once(a, b, **options)]
    while len(runs) < REPEATS and sum(run.seconds for run in runs) < REPEATED_SECONDS:
        runs.append(run_once(a, b, **options))
    return sorted(runs, key=lambda run: run.seconds)[(len(runs) - 1) // 2]


def check_certificate(signal: Signal, result: Any, tol: float) -> None:
    referee, w, dual = Referee(signal, tol, 0), result["w"], result["dual"]
    referee.judge_primal(w, signal.apply(w))
    referee.judge_dual(dual, signal.adjoint(dual))
    if referee.gap > 1.001 * tol:
        raise RuntimeError(f"pardal's answer has a gap of {referee.gap:.2g}")


def spent_text(referee: Referee) -> str:
    return f"{referee.products:,}, {seconds_text(referee.seconds)} s"


def peer_text(referee: Referee) -> str:
    spent = spent_text(referee)
    return spent if referee.gap <= referee.tol else f"gap {referee.gap:.0e} after {spent}"


def own_cells(name: str, signal: Signal, tol: float) -> list[str]:
    ours = run_pardal(signal, signal.b, lam=signal.lam, tol=tol)
    check_certificate(signal, ours.result, tol)
    cells = [name, f"{ours.result['nonzeros']:,}"]
    if signal.matrix is not None:
        return [*cells, f"{seconds_text(ours.seconds)} s", ""]
    own = ours.seconds / ours.product_seconds - 1
    return [*cells, f"{ours.products:,}, {seconds_text(ours.seconds)} s", f"{own:.2f}"]


def race(name: str, signal: Signal, optimum: dict[str, float], limit: float) -> list[str]:
    """SPGL1 gets the optimum's norm or its residual's, whichever serves it better."""
    cells, first_order = own_cells(name, signal, TOL), Referee(signal, TOL, limit).run(fista)
    forms: list[Referee] = []
    for key, value in optimum.items():
        forms.append(Referee(signal, TOL, limit).run(spgl1(**{key: value}, **UNTIL_STOPPED)))
        limit = min(limit, forms[-1].seconds) if forms[-1].gap <= TOL else limit
    best = min(forms, key=lambda form: (max(form.gap, TOL), form.seconds))
    print(row := [*cells, peer_text(first_order), peer_text(best)], flush=True)
    return row


def race_at_its_accuracy(name: str, signal: Signal, optimum: dict[str, float]) -> list[str]:
    """pardal must certify what SPGL1, with its default tolerances, only reaches."""
    theirs = Referee(signal, 0, np.inf).run(spgl1(sigma=optimum["sigma"]))
    least = optimum["sigma"] ** 2 / 2 + signal.lam * optimum["tau"]
    error = max(1 - least / theirs.primal, REFERENCE_TOL)
    title = f"{name}, to SPGL1's default error of {error:.0e}"
    return [*own_cells(title, signal, error), "", spent_text(theirs)]


def optimum_of(signal: Signal) -> dict[str, float]:
    result = run_once(signal, signal.b, lam=signal.lam, tol=REFERENCE_TOL).result
    return {"tau": result["l1_norm"], "sigma": result["residual_norm"]}


def ratio_cells(first: Run, second: Run) -> list[str]:
    times = [seconds_text(run.seconds) for run in (first, second)]
    return [*times, f"{first.seconds / second.seconds:.1f}"]


def sigma_row(name: str, a: Signal | Array, b: Array, sigma: float) -> list[str]:
    searched = run_pardal(a, b, sigma=sigma)
    return [name, *ratio_cells(searched, run_pardal(a, b, lam=searched.result["lambda"]))]


def shape_text(m: int, n: int) -> str:
    return f"{m:,} \N{MULTIPLICATION SIGN} {n:,}"


def complex_row(m: int, n: int, count: int) -> list[str]:
    runs = [run_pardal(*gaussian(m, n, count, kind), lambda_ratio=0.1) for kind in (True, False)]
    nonzeros = " and ".join(str(run.result["nonzeros"]) for run in runs)
    return [
        f"{shape_text(m, n)}, {count} spikes",
        nonzeros,
        *ratio_cells(runs[0], runs[1]),
    ]


def measure(quick: bool, limit: float) -> str:
    side, shrink = (32, 8) if quick else (128, 1)
    signals = {
        "`image`": image(side),
        "`fourier`": image(side, True),
        "`blur`": blur(20000 // shrink),
    }
    optima = {name: optimum_of(signal) for name, signal in signals.items()}
    races = [race(name, signal, optima[name], limit) for name, signal in signals.items()]
    sigmas = [sigma_row(name, s, s.b, optima[name]["sigma"]) for name, s in signals.items()]
    dense, name = signals["`image`"].as_matrix(), "`image` as a matrix"
    races.append(race(name, dense, optima["`image`"], 4 * limit))
    races.append(race_at_its_accuracy(name, dense, optima["`image`"]))
    shapes = [(m // shrink, n // shrink, count // shrink) for m, n, count in SHAPES]
    m, n, count = shapes[1]
    sigmas.append(
        sigma_row(
            f"{shape_text(m, n)}, Gaussian",
            *gaussian(m, n, count, False),
            0.01 * m**0.5,
        )
    )
    headers = (
        ["problem", "non-zeros", "pardal", "its own work over its products'", "FISTA", "SPGL1"],
        ["problem", "with `sigma`, s", "at the λ that it finds, s", "ratio"],
        ["Gaussian A, at λmax/10", "non-zeros", "complex, s", "real, s", "ratio"],
    )
    rows = races, sigmas, [complex_row(*shape) for shape in shapes]
    return "\n".join(map(table, headers, rows))


def write_signals(pardal: Pardal, quick: bool, cap: float, page: Path) -> None:
    os.environ["PARDAL_LIBRARY"] = str(pardal.program.with_name("libpardal.so"))
    sys.path.insert(0, str(Path(__file__).parents[2] / "src" / "python"))
    with threadpool_limits(1):
        tables = measure(quick, min(cap, PEER_SECONDS))
    text = f"On {hardware()}; SPGL1 {version('spgl1')} for Python.\n\n{tables}"
    print(text)
    replace_section(page, "signals", text)
