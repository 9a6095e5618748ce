"""What a solver is asked to do, and the check of its answer."""

import pickle
import zlib
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from scipy import sparse

from benchmark.cases import Case
from benchmark.coupled import objective_of
from benchmark.objective import Answer, Objective
from benchmark.problems import problem_file
from benchmark.program import Pardal
from benchmark.simulated import classes, counts, survival
from benchmark.storage import SPARSE_PARTS, Array, Matrix, mapped

ACCURACY = 1e-6
REFERENCE_GAP = 1e-8
# The gap bounds the error on a fold's own rows only, and only by its square root.
HELD_OUT_ACCURACY = 1e-2
FOLDS = 5


class WrongAnswerError(RuntimeError):
    pass


@dataclass(frozen=True)
class Fit:
    """One run down a list of lambdas, on some of the rows."""

    rows: Array
    lambdas: Array
    lambda_max: float
    optima: Array
    held_out_errors: Array | None


@dataclass(frozen=True)
class Task:
    case: Case
    path: Path
    arguments: list[object]  # for pardal
    objective: Objective
    fits: list[Fit]  # the first on all rows; for cv, then the folds

    @property
    def lambdas(self) -> int:
        return sum(len(fit.lambdas) for fit in self.fits)

    def error(self, fit: Fit, answer: Answer) -> float:
        """The largest relative excess of the answer's objective over the optimum."""
        if answer.w.shape[0] != len(fit.lambdas):
            return np.inf
        excess = 1 - fit.optima / self.objective.values(answer, fit.rows, fit.lambdas)
        return float(np.nan_to_num(excess, nan=np.inf).max())

    def check(self, result: Path) -> None:
        """A result holds no coefficients of its folds, so their held-out errors are compared."""
        error = self.error(self.fits[0], read_answer(result))
        if error > ACCURACY:
            raise WrongAnswerError(f"an objective is {error:.1e} too high")
        if self.case.command == "cv":
            with h5py.File(result) as file:
                errors, gaps = file["cv/fold_error"][()], file["cv/fold_gap"][()]
            expected = np.array([fit.held_out_errors for fit in self.fits[1:]])
            if not (np.allclose(errors, expected, HELD_OUT_ACCURACY, 0) and gaps.max() <= ACCURACY):
                raise WrongAnswerError("a fold is not accurate")


def read_answer(result: Path) -> Answer:
    with h5py.File(result) as file:
        if "path" not in file:
            return Answer(sparse.csr_matrix(file["w"][()]), np.array([file.attrs["intercept"]]))
        parts = tuple(file[f"path/w/{name}"][()] for name in SPARSE_PARTS)
        width = file.attrs["n"] * file.attrs.get("num_outputs", 1)
        w = sparse.csr_matrix(parts, shape=(len(parts[2]) - 1, width))
        return Answer(w, file["path/intercept"][()])


def reference_fit(pardal: Pardal, objective: Objective, rows: Array, call: list[object]) -> Fit:
    """The optima come from a tighter run, whose duality gap is recomputed here."""
    report = pardal.finish(*call, "--tol", REFERENCE_GAP)
    lambdas = np.atleast_1d(report.get("path", report)["lambda"])
    answer = read_answer(pardal.result)
    with h5py.File(pardal.result) as file:
        duals = np.atleast_2d(
            file.get("path", file)["witness" if objective.case.cox else "dual"][()]
        )
    optima = objective.values(answer, rows, lambdas)
    gaps = 1 - objective.lower_bounds(duals, rows, lambdas) / optima
    if not np.all(np.abs(gaps) <= 2 * REFERENCE_GAP):
        raise WrongAnswerError(f"the reference has a gap of {gaps.max():g}")
    held_out = None if rows.all() else objective.held_out_errors(answer, rows)
    return Fit(rows, lambdas, report["lambda_max"], optima, held_out)


def model_options(case: Case, extras: Path) -> list[object]:
    options: list[object] = ["--intercept"] if case.intercept else []
    if case.loss != "squared":
        options += ["--loss", case.loss, "--target", f"{extras}:/b"]
    elif case.multi_task:
        options += ["--targets", f"{extras}:/b"]
    if case.cox:
        options += ["--event", f"{extras}:/event"]
    if case.multi_task:
        options += ["--multi-task"]
    if case.group_size > 1:
        options += ["--groups", f"{extras}:/groups"]
    if case.l1_ratio < 1:
        options += ["--l1-ratio", case.l1_ratio]
    return options


def lambda_options(case: Case) -> list[object]:
    flag = "--lambda-ratio" if case.command == "solve" else "--lambda-min-ratio"
    return [flag, case.ratio] if case.ratio else []


def write_extras(extras: Path, objective: Objective, folds: Array) -> None:
    case, partial = objective.case, extras.with_suffix(".part")
    with h5py.File(partial, "w") as file:
        if case.cox:
            file["b"], file["event"] = objective.b.T
        else:
            file["b"] = objective.b
        if case.group_size > 1:
            file["groups"] = np.arange(objective.a.shape[1]) // case.group_size
        if case.command == "cv":
            file.update({"folds": folds} | {f"without{k}": folds != k for k in range(FOLDS)})
    partial.rename(extras)


def reference_fits(
    pardal: Pardal, objective: Objective, path: Path, extras: Path, folds: Array
) -> list[Fit]:
    case = objective.case
    call = ["solve" if case.command == "solve" else "path", path, *model_options(case, extras)]
    fits = [reference_fit(pardal, objective, folds >= 0, [*call, *lambda_options(case)])]
    for k in range(FOLDS if case.command == "cv" else 0):
        lambdas = ",".join(str(float(lam)) for lam in fits[0].lambdas * np.mean(folds != k))
        fold = ["--sample-weights", f"{extras}:/without{k}", "--lambdas", lambdas]
        fits.append(reference_fit(pardal, objective, folds != k, [*call, *fold]))
    return fits


def target_of(case: Case, path: Path, a: Matrix, b: Array) -> Array:
    if case.logistic:
        return np.where(
            b > (np.quantile(b, 1 - case.positives) if case.positives else 0), 1.0, -1.0
        )
    if case.cox:
        with h5py.File(path) as file:
            return np.column_stack([b, file["event"]]) if "event" in file else survival(a)
    if case.classes:
        labels, places = np.unique(b, return_inverse=True)
        return places.astype(float) if len(labels) == case.classes else classes(a, case.classes)
    return counts(b) if case.poisson else b


def prepare(pardal: Pardal, case: Case) -> Task:
    """The references are kept beside the problem, for as long as it and the case stay the same."""
    path, extras = problem_file(pardal, case.problem), pardal.folder / f"{case.name}.extras.h5"
    a, b = mapped(path)
    objective, folds = objective_of(case, a, target_of(case, path, a, b)), np.arange(len(b)) % FOLDS
    write_extras(extras, objective, folds)
    key = zlib.crc32(f"{case} {path.stat().st_mtime_ns}".encode())
    kept = pardal.folder / f"{case.name}.{key:08x}.reference"
    if not kept.exists():
        kept.write_bytes(pickle.dumps(reference_fits(pardal, objective, path, extras, folds)))
    arguments = [case.command, path, *model_options(case, extras), *lambda_options(case)]
    if case.command == "cv":
        arguments += ["--fold-ids", f"{extras}:/folds"]
    return Task(case, path, arguments, objective, pickle.loads(kept.read_bytes()))
