"""What all estimators share: starting a fit, and applying its coefficients."""

import contextlib
import copy
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, clone
from sklearn.utils import assert_all_finite
from sklearn.utils.validation import check_is_fitted, validate_data

from pardal._array_file import arrays_in_a_file
from pardal._fit import Fit
from pardal._inputs import as_matrix, as_offset, is_path
from pardal._job import Job
from pardal._library import Array, Record, library, make
from pardal._options import Settings, as_bytes, check_options
from pardal._problem import Problem, as_record
from pardal._ranks import Ranks
from pardal._session import Session

if TYPE_CHECKING:
    from pardal._result import Result

DEFAULT_TOL = 1e-6
DEFAULT_MAX_ITER = 1000


@dataclass(frozen=True)
class Origin:
    """What predicting must know of the fit."""

    results: "list[Result]"  # of a fit to a file, one for each row of coefficients
    is_split: bool  # each rank has the coefficients of its own columns
    has_own_target: bool  # the target came from a file
    needs_file: bool  # it has covariates or an offset
    means: Array | None = None  # of a fit that imputes: what fills a gap, shaped as the rows
    needs_offset: bool = False  # it was fitted to a matrix in memory, with one


# Of an estimator whose coefficients the user has set.
UNKNOWN = Origin([], is_split=False, has_own_target=False, needs_file=False)


def without_target(session: Session, file: bytes, settings: Settings) -> Settings:
    """Hides the file's own target, which the library would hold against a fit to another."""
    # A file that has none cannot be inspected. If anything else is wrong, reading it says so.
    with contextlib.suppress(ValueError), arrays_in_a_file(session, settings) as named:
        report = Record("inspect", session.comm, file, session.options(named))
        return settings | {"target": np.zeros(int(report.number("m")))}
    return settings


def means_of(fits: Sequence[Fit | None], n: int) -> Array | None:
    """A row for each fit, with 0 outside its support; None unless they impute."""
    if not any(fit and fit.means for fit in fits):
        return None
    rows = np.zeros((len(fits), n))
    for fit, row in zip(fits, rows, strict=True):
        if fit and fit.means:
            fit.scatter(*fit.means, row)
    return rows


def product(matrix: Any, rows: Array, means: Array | None) -> Any:
    """X times each row of coefficients. With `means`, they stand for missing entries."""
    is_sparse = sparse.issparse(matrix)
    if means is None and (is_sparse or matrix.dtype == np.float64):
        return matrix @ rows.T
    support = np.flatnonzero(rows.any(axis=0))  # so that few columns are converted
    matrix, rows = (matrix.tocsc() if is_sparse else matrix)[:, support], rows[:, support]
    if means is None:
        return matrix @ rows.T
    gaps = matrix != matrix
    np.nan_to_num(matrix.data if is_sparse else matrix, copy=False)
    return matrix @ rows.T + gaps @ (rows * means[:, support]).T


@dataclass(repr=False, eq=False, kw_only=True)
class LinearModel(BaseEstimator):
    fit_intercept: bool = True
    max_iter: int = DEFAULT_MAX_ITER
    tol: float = DEFAULT_TOL
    random_state: Any = None
    verbose: bool | int = False
    comm: Any = None
    standardize: bool = False
    penalty_weights: Any = None
    lower: Any = None
    upper: Any = None
    preserve_dtype: bool = False

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "coef_")

    def __sklearn_clone__(self) -> Any:
        """A communicator cannot be copied, and need not be."""
        if self.comm is None:
            return super().__sklearn_clone__()
        alone = copy.copy(self)
        alone.comm = None
        return clone(alone).set_params(comm=self.comm)

    def _own_words(self) -> dict[str, str]:
        """For the library's options and terms, where they are not those of `Lasso`."""
        return {}

    def _session(self) -> Session:
        return Session(self.comm, self.verbose, self._own_words())

    def _keeps_float32(self, X: Any) -> bool:
        return bool(self.preserve_dtype) and getattr(X, "dtype", None) == np.float32

    def _keep(
        self,
        job: Job,
        coefficients: Array,
        intercept: Any,
        results: "list[Result | None]",
        means: Array | None,
    ) -> None:
        if self._keeps_float32(job.X):
            coefficients, intercept = coefficients.astype(np.float32), np.float32(intercept)
        self.coef_: Any = coefficients
        self.intercept_: Any = intercept
        self.n_features_in_: int = coefficients.shape[-1]
        self._origin = Origin(
            [result for result in results if result],
            self.comm is not None and not job.is_file,
            job.y is None,
            "covariates" in job.settings or "offset" in job.settings,
            means,
            "offset" in job.row_data,
        )

    @property
    def result_(self) -> "Result":
        """After a fit to a file: the result as the command would write it, with names."""
        results = getattr(self, "_origin", UNKNOWN).results
        if len(results) != 1:
            raise AttributeError(
                "result_ exists after a fit to a file, but not of each class against the rest"
            )
        return results[0]

    def _rows(self) -> tuple[Array, Array]:
        """The coefficients and the intercept of each linear predictor."""
        rows = np.atleast_2d(self.coef_.toarray() if sparse.issparse(self.coef_) else self.coef_)
        return rows, np.broadcast_to(getattr(self, "intercept_", 0.0), len(rows))

    def _start(self, problem: Problem, row: int = 0) -> Record | None:
        """From one row of the last fit, or from all if the problem has several outputs."""
        if not (getattr(self, "warm_start", False) and hasattr(self, "coef_")):
            return None
        rows, intercepts = self._rows()
        if outputs := problem.facts.count("num_outputs"):
            return as_record(rows, intercepts, problem.sharing) if outputs == len(rows) else None
        if row >= len(rows):  # a class that the last fit did not have
            return None
        return as_record(rows[row], intercepts[row], problem.sharing)

    def _linear_predictor(self, X: Any, options: Settings) -> Array:
        """Samples by rows of coefficients."""
        check_is_fitted(self)
        origin, options = getattr(self, "_origin", UNKNOWN), dict(options)
        needs_offset = origin.needs_offset or getattr(self, "_needs_offset", False)  # old pickles
        offset = options.pop("offset", None) if needs_offset or not is_path(X) else None
        if needs_offset and offset is None:
            raise ValueError("the model was fitted with an offset; give one here, or offset=0")
        if is_path(X):
            session, settings = self._session(), check_options(options, "predict")
            z = session.run(lambda: self._apply_to_file(session, X, settings, origin))
        else:
            z = self._apply_to_matrix(X, options, origin)
        if offset is not None:
            z += as_offset(offset, len(z))[:, None]
        return z

    def _apply_to_matrix(self, X: Any, options: Settings, origin: Origin) -> Array:
        ranks = Ranks(self.comm if origin.is_split else None)
        rows, intercepts = self._rows()
        with ranks.agreeing():
            if any(value is not None for value in options.values()) or origin.needs_file:
                raise ValueError(
                    "options, covariates and offsets need X to be the path of a problem file"
                )
            matrix = as_matrix(X, origin.is_split)
            named = X if hasattr(X, "columns") else matrix
            validate_data(self, named, reset=False, skip_check_array=True)
            assert_all_finite(matrix, allow_nan=origin.means is not None, input_name="X")
        if len(set(ranks.gather(matrix.shape[0]))) > 1:
            raise ValueError("the ranks' X differ in their numbers of rows; pass the same samples")
        dtype = np.float32 if self._keeps_float32(matrix) else np.float64
        return np.asarray(ranks.total(product(matrix, rows, origin.means)) + intercepts, dtype)

    def _records(self, session: Session, origin: Origin) -> list[Record]:
        if not origin.results:
            sharing = session.ranks if origin.is_split else Ranks(None)
            names = getattr(self, "feature_names_in_", None)
            return [as_record(w, c, sharing, names) for w, c in zip(*self._rows(), strict=True)]
        records = []
        with tempfile.TemporaryDirectory() as folder:
            for result in origin.results:
                result.save(path := Path(folder, "result.h5"))
                record = Record("result_read", session.comm, as_bytes(path))
                records += record.targets() or [record]
        return records

    def _apply_to_file(
        self, session: Session, path: Any, settings: Settings, origin: Origin
    ) -> Array:
        file, predictions = session.path(path), []
        if not origin.has_own_target and not settings.keys() & {"target", "targets"}:
            settings = without_target(session, file, settings)
        with arrays_in_a_file(session, settings) as named:
            options = session.options(named)
            for fit in self._records(session, origin):
                problem = make("problem_read_support", session.comm, file, fit, options)
                try:
                    found = Record("predict", problem, fit, options).reals("prediction")
                    predictions.append(found.reshape(-1, max(1, fit.count("num_outputs"))))
                finally:
                    library().pardal_problem_destroy(problem)
        return np.column_stack(predictions)
