"""What a solver is asked to do, and the check of its answer from the data alone."""

from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from scipy import sparse

from benchmark.problems import Array, problem_file
from benchmark.program import Pardal

ACCURACY = 1e-6


@dataclass(frozen=True)
class Case:
    title: str
    problem: str
    target: float  # the speed-up that pardal aims for
    command: str = "solve"
    model: str = "lasso"  # or "logistic", or "groups"
    group_size: int = 1


@dataclass(frozen=True)
class Fit:
    """One run down a list of lambdas, on some of the rows."""

    rows: Array
    lambdas: Array
    optima: Array


@dataclass(frozen=True)
class Task:
    case: Case
    path: Path
    arguments: list[object]  # for pardal
    b: Array
    lambda_max: float
    fits: list[Fit]  # the first on all rows; for cv, then the folds

    def objectives(self, fit: Fit, w: sparse.csr_matrix) -> Array:
        """One per row of w. Reads only the columns in use."""
        used = np.unique(w.indices)
        with h5py.File(self.path) as file:
            stored = file["A"]
            columns = np.memmap(self.path, stored.dtype, "r", stored.id.get_offset(), stored.shape)
        w = w.astype(np.float64)
        z, b = (w[:, used] @ columns[used].astype(np.float64))[:, fit.rows], self.b[fit.rows]
        loss = np.logaddexp(0, -b * z) if self.case.model == "logistic" else (z - b) ** 2 / 2
        size = self.case.group_size
        norms = [np.sqrt(np.bincount(row.indices // size, row.data**2)).sum() for row in w]
        return np.asarray(loss.sum(axis=1) + fit.lambdas * np.sqrt(size) * np.array(norms))

    def is_accurate(self, fit: Fit, w: sparse.csr_matrix) -> bool:
        complete = w.shape[0] == len(fit.lambdas)
        return complete and bool(np.all(self.objectives(fit, w) <= fit.optima * (1 + ACCURACY)))


def read_coefficients(result: Path) -> sparse.csr_matrix:
    with h5py.File(result) as file:
        if "path" not in file:
            return sparse.csr_matrix(file["w"][()])
        parts = tuple(file[f"path/w/{name}"][()] for name in ("data", "indices", "indptr"))
        return sparse.csr_matrix(parts, shape=(len(parts[2]) - 1, file.attrs["n"]))


def reference_fit(pardal: Pardal, rows: Array, arguments: list[object]) -> tuple[Fit, float]:
    """The optima are lower bounds from a far tighter run, which `verify` confirms with BLAS."""
    report = pardal.run(*arguments, "--tol", 1e-9)
    if pardal.run("verify", arguments[1], pardal.result)["status"] != "verified":
        raise RuntimeError(f"the reference for {arguments} is not optimal")
    figures = report.get("path", report)
    optima = np.atleast_1d(figures["objective"]) * (1 - np.atleast_1d(figures["gap"]))
    return Fit(rows, np.atleast_1d(figures["lambda"]), optima), report["lambda_max"]


def prepare(pardal: Pardal, case: Case) -> Task:
    path, extras = problem_file(pardal, case.problem), pardal.folder / "extras.h5"
    with h5py.File(path) as file:
        b, n = file["b"][()], file["A"].shape[0]
    folds = np.arange(len(b)) % 5
    options: list[object] = [] if case.model == "lasso" else ["--lambda-ratio", 0.05]
    if case.model == "logistic":
        b = np.sign(b)
        options += ["--loss", "logistic", "--target", f"{extras}:/b"]
    if case.model == "groups":
        options += ["--groups", f"{extras}:/groups"]
    with h5py.File(extras, "w") as file:
        file.update({"b": b, "groups": np.arange(n) // case.group_size, "folds": folds})
        file.update({f"without{k}": folds != k for k in range(5)})
    command = "solve" if case.command == "solve" else "path"
    whole, lambda_max = reference_fit(pardal, folds >= 0, [command, path, *options])
    fits = [whole]
    for k in range(5 if case.command == "cv" else 0):
        lambdas = ",".join(str(float(lam)) for lam in whole.lambdas * np.mean(folds != k))
        fold = ["--sample-weights", f"{extras}:/without{k}", "--lambdas", lambdas]
        fits.append(reference_fit(pardal, folds != k, ["path", path, *fold])[0])
    if case.command == "cv":
        options += ["--fold-ids", f"{extras}:/folds"]
    return Task(case, path, [case.command, path, *options], b, lambda_max, fits)
