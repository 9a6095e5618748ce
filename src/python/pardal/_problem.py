"""A problem that the library holds. Everything here runs on the worker thread."""

import ctypes
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pardal._fit import Fit, check_status
from pardal._library import Array, Record, call, library
from pardal._options import Settings, as_bytes
from pardal._ranks import Ranks
from pardal._session import Session

if TYPE_CHECKING:
    from pardal._result import Result

# A gap of 1e-6 can leave a coefficient wrong in its fourth digit. On a small matrix the rest cost a
# step or two, so a fit aims at the rounding floor, unless its tol asks for a rough answer.
MOST_FINE_TOL, SMALL_TOL = 1e-6, 4e-15
MOST_SMALL_ENTRIES = {"solve": 2**18, "path": 2**16, "cv": 2**16}  # a path pays at every lambda


def as_record(
    coefficients: Array, intercept: Any, sharing: Ranks, names: Array | None = None
) -> Record:
    """Each of `sharing` gives the coefficients of its own columns: a vector, or a row for each
    output."""
    coefficients = coefficients.T
    support = np.flatnonzero(coefficients if coefficients.ndim == 1 else coefficients.any(axis=1))
    own_names = None if names is None else names[support].tolist()
    parts = sharing.gather((len(coefficients), support, coefficients[support], own_names))
    lengths, supports, values, named = zip(*parts, strict=True)
    firsts = np.cumsum([0, *lengths])
    columns = np.concatenate([each + first for each, first in zip(supports, firsts, strict=False)])
    texts = None if None in named else [name for each in named for name in each]
    return Record.of_fit(int(firsts[-1]), columns, np.concatenate(values), intercept, texts)


class Problem:
    def __init__(
        self, session: Session, handle: ctypes.c_void_p, settings: Settings, local: int | None
    ) -> None:
        """`local` counts the caller's own columns. It is None for a file, which all ranks share."""
        self.session, self._as_parameter_, self.settings = session, handle, settings
        self.is_file = local is None
        self.describe()
        self.sharing = Ranks(None) if local is None else session.ranks
        counts = self.sharing.gather(int(self.facts.number("n")) if local is None else local)
        first = sum(counts[: self.sharing.rank])
        self.columns = range(first, first + counts[self.sharing.rank])

    def describe(self) -> None:
        self.facts = Record("problem_describe", self, self.session.options(self.settings))
        self.weights = self.facts.reals("weight")
        is_one = self.settings.keys() & {"target_name", "multi_task"}
        self.targets = 0 if is_one else self.facts.count("num_targets")

    def target(self) -> Array:
        """With a column for each of several."""
        values, m = self.facts.reals("target"), len(self.weights)
        return values if len(values) == m else values.reshape(-1, m).T

    def aim(self, command: str) -> float:
        """The tolerance to run to. A file's result records it, and so keeps the user's."""
        tol, entries = float(self.settings["tol"]), self.facts.number("m") * self.facts.number("n")
        is_small = not self.is_file and entries <= MOST_SMALL_ENTRIES[command]
        is_newton = self.settings.get("method", "dal") == "dal"
        return min(tol, SMALL_TOL) if is_small and is_newton and tol <= MOST_FINE_TOL else tol

    def set_offset(self, offset: Array) -> None:
        call("problem_set_offset", self, offset)
        self.describe()  # a sample that lacks one may be left out

    def weigh(self, weights: Array) -> None:
        call("problem_set_sample_weights", self, weights)
        self.describe()

    def set_folds(self, folds: Array) -> None:
        call("problem_set_fold_ids", self, folds)

    def run(self, command: str, settings: Settings, start: Record | None = None) -> Record:
        options = self.session.options(self.settings | {"tol": self.aim(command)} | settings, start)
        if not self.is_file:  # the caller has only its own columns, and wants only their w
            library().pardal_options_spread_path(options)
        return Record(command, self, options)

    def fit_of(self, record: Record, command: str) -> Fit:
        if record.count("complex"):
            raise ValueError(
                "the file has complex data, which estimators cannot hold; use pardal.reconstruct"
            )
        check_status(record, self.settings["tol"], self.session)
        return Fit.of(record, command != "solve", self.columns, self.session)

    def fit(self, command: str, settings: Settings, start: Record | None = None) -> Fit:
        return self.fit_of(self.run(command, settings, start), command)

    def predictions(self, fit: Fit) -> Array:
        """Lambdas by samples, and by outputs if there are several."""
        record = Record("predict", self, fit.record, self.session.options(self.settings))
        return record.reals("prediction").reshape(len(fit.lambdas), -1, *fit.outputs)

    def result(self, fit: Fit | Record) -> "Result | None":
        """Only a fit to a file knows more than its coefficients: names, alleles, covariates."""
        if not self.is_file:
            return None
        from pardal import Result

        ranks, record = self.session.ranks, fit.record if isinstance(fit, Fit) else fit
        with tempfile.TemporaryDirectory() as folder:
            path = Path(ranks.of_rank_0(folder), "result.h5")
            call("result_write", self.session.comm, as_bytes(path), record)
            return Result(ranks.of_rank_0(path.read_bytes() if ranks.rank == 0 else b""))
