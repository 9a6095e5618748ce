"""What one call of the solver found, as NumPy arrays."""

import math
from dataclasses import dataclass

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from pardal._library import Array, Record
from pardal._session import Session

# Programs silence scikit-learn's warning by these words, with which it begins.
OUT_OF_ITERATIONS = (
    "Objective did not converge. You might want to increase the number of iterations. "
)
REMEDIES = {
    "iteration_limit": "it reached max_iter; raise max_iter or tol",
    "time_limit": "it reached time_limit; raise that or tol",
    "memory_limit": "its working set did not fit in memory; raise memory",
    "stalled": "the gap stopped falling; raise tol, or scale the data",
}


@dataclass(frozen=True)
class Fit:
    """Each array has an entry for each lambda, in falling order."""

    record: Record
    lambdas: Array
    intercepts: Array
    objectives: Array  # above the least that the loss can be, as the gaps count them
    gaps: Array
    # Compressed rows with at least the coefficients of the caller's columns, and those columns.
    starts: Array
    support: Array
    values: Array
    columns: range
    means: tuple[Array, Array] | None  # of a fit that imputes: columns, and what fills their gaps
    # (K,) for a fit with K outputs, whose `support` has entry j K + k for output k of column j.
    outputs: tuple[int, ...]

    @classmethod
    def of(cls, record: Record, is_path: bool, columns: range, session: Session) -> "Fit":
        prefix = "path/" if is_path else ""
        figures = [
            record.reals(prefix + name) for name in ("lambda", "intercept", "objective", "gap")
        ]
        starts, count = record.integers("path/w/part/indptr"), record.count("num_outputs")
        outputs = (count,) if count else ()
        if len(starts):
            lists = record.integers("path/w/part/indices"), record.reals("path/w/part/data")
        else:
            names = ("path/w/indices", "path/w/data") if is_path else ("support", "coefficients")
            lists = session.ranks.of_rank_0((record.integers(names[0]), record.reals(names[1])))
            if outputs and not is_path:
                lists = (lists[0][:, None] * count + np.arange(count)).ravel(), lists[1]
            starts = record.integers("path/w/indptr") if is_path else np.array([0, len(lists[0])])
        lambdas, intercepts, objectives, gaps = figures
        means = None
        if record.text("impute") == "mean":
            known = record.integers(f"{prefix}support"), record.reals(f"{prefix}support_means")
            means = session.ranks.of_rank_0(known)
        if not math.isnan(floor := record.number("loss_floor")):
            objectives -= floor
        intercepts = intercepts.reshape(-1, *outputs)
        return cls(
            record, lambdas, intercepts, objectives, gaps, starts, *lists, columns, means, outputs
        )

    @property
    def weight(self) -> float:
        """Of all samples in use, for one of many targets."""
        return self.record.number("total_weight")

    def fill(self, k: int, coefficients: Array) -> Array:
        """Writes the non-zeros at lambda k into zeros, which have a row for each of any outputs."""
        entries = slice(self.starts[k], self.starts[k + 1])
        support, values = self.support[entries], self.values[entries]
        if not self.outputs:
            return self.scatter(support, values, coefficients)
        columns, outputs = np.divmod(support, len(coefficients))
        own = (columns >= self.columns.start) & (columns < self.columns.stop)
        coefficients[outputs[own], columns[own] - self.columns.start] = values[own]
        return coefficients

    def scatter(self, columns: Array, values: Array, row: Array) -> Array:
        """Writes the values of the caller's own columns."""
        places = columns - self.columns.start
        own = (places >= 0) & (places < len(self.columns))
        row[..., places[own]] = values[own]
        return row

    def coefficients(self, k: int) -> Array:
        return self.fill(k, np.zeros((*self.outputs, len(self.columns))))

    def iterations(self, is_warm: bool = False) -> Array:
        """The outer iterations of each lambda. Certifying a start counts as one, unless that is
        a regressor's warm start, for which scikit-learn counts none."""
        if len(self.lambdas) == 1:
            return np.array([max(int(not is_warm), self.record.count("outer_iterations"))])
        history = np.sort(self.record.reals("history/lambda"))
        first, end = (history.searchsorted(self.lambdas, side) for side in ("left", "right"))
        return np.asarray(np.maximum(1, end - first))


def check_status(record: Record, tol: float, session: Session) -> None:
    """`tol` is the user's. The solver may have aimed lower, and missing that is no fault."""
    status = record.text("status") or ""
    if status == "interrupted":
        raise KeyboardInterrupt
    is_constant = status == "failed"  # one of many, which is fitted, and has had its warning
    gap = np.fmax(record.number("gap"), record.number("largest_gap"))
    is_met = status == "converged" or (status in ("stalled", "iteration_limit") and gap <= tol)
    if not (is_met or is_constant or ConvergenceWarning in session.log.notes.values()):
        opening = OUT_OF_ITERATIONS if status == "iteration_limit" else ""
        session.log.notes[
            f"{opening}pardal did not converge: the relative duality gap is {gap:.2e}, and tol is "
            f"{tol:g}; {REMEDIES.get(status, status)}"
        ] = ConvergenceWarning
