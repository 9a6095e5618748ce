"""Checking X, y and weights, and giving X the form that the library takes."""

import os
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array, column_or_1d

from pardal._library import Array, call
from pardal._options import Settings
from pardal._session import Session

# The pardal_type of each dtype that needs no conversion.
TYPES = {np.dtype(name): code for code, name in enumerate(("f8", "f4", "i1", "u1"))}
TYPES[np.dtype(bool)] = TYPES[np.dtype("u1")]
INDEX_TYPES = {np.dtype("i4"): 0, np.dtype("i8"): 1}
LEAST_THREADED_ENTRIES = 2**18  # NumPy copies fewer in the time that it takes to count the cores
DEAR_BYTES, DEAR_COLUMNS_PER_ROW = 128e6, 128


def is_path(X: object) -> bool:
    return isinstance(X, str | os.PathLike)


def plain(values: Array, dtype: Any = None) -> Array:
    """As C can read them."""
    return np.require(values, dtype, ["CONTIGUOUS", "ALIGNED"])


def unmasked(values: Any) -> Any:
    """What is masked becomes NaN, and so a missing value."""
    return values.astype(np.float64).filled(np.nan) if np.ma.is_masked(values) else values


def as_matrix(X: Any, may_be_empty: bool) -> Any:
    """An array or a sparse matrix. The library checks its entries, in its first pass."""
    if type(X) is np.ndarray and X.ndim == 2 and X.dtype in TYPES and X.size:
        return X
    return check_array(
        unmasked(X),
        accept_sparse=["csc", "csr", "coo"],
        ensure_all_finite=False,
        ensure_min_features=int(not may_be_empty),
        input_name="X",
    )


def as_reals(values: Any, name: str) -> Array:
    if not (type(values) is np.ndarray and values.dtype == np.float64):
        settings = {"ensure_2d": False, "ensure_all_finite": False, "ensure_min_samples": 0}
        values = check_array(unmasked(values), dtype=np.float64, input_name=name, **settings)
    return plain(values)


def as_target(y: Any) -> Array:
    values = as_reals(y, "y")
    return values if values.ndim == 1 else np.ascontiguousarray(column_or_1d(values, warn=True))


def check_length(values: Array, name: str, length: int, unit: str = "samples") -> Array:
    """Gives a vector, also for a single column."""
    if values.shape[1:] not in ((), (1,)):
        raise ValueError(f"{name} has shape {values.shape}; give one value for each of the {unit}")
    if values.shape[:1] != (length,):
        raise ValueError(
            f"{name} has shape {values.shape}, but X has {length} {unit}; inconsistent numbers of "
            f"{unit} cannot be fitted"
        )
    return values.ravel()


def as_offset(offset: Any, m: int) -> Array:
    if is_path(offset):
        raise ValueError("a matrix in memory, and a model fitted to one, take an array for offset")
    values = np.full(m, float(offset)) if np.ndim(offset) == 0 else as_reals(offset, "offset")
    return check_length(values, "offset", m)


def as_labels(labels: Any, name: str, m: int) -> tuple[Array, Array]:
    """The different numbers or names in their order, and each sample's place among them."""
    labels = check_length(np.asarray(labels), name, m)
    if any(label is None or label != label for label in set(labels.tolist())):
        raise ValueError(f"{name} has a missing label; give every sample one")
    distinct, places = np.unique(labels, return_inverse=True)
    return distinct, places.astype(np.int64)


def steps_of(X: Array) -> tuple[int, int]:
    """In entries, down a column and along a row. NumPy's strides mean nothing at length 1."""
    m, n = X.shape
    down, along = (step // X.itemsize if step % X.itemsize == 0 else 0 for step in X.strides)
    return (down if m > 1 else 1), (along if n > 1 else m)


def is_in_rows(X: Any) -> bool:
    """Whether the library can read its rows, though not borrow its columns."""
    if sparse.issparse(X) or X.dtype not in TYPES or not X.flags.aligned:
        return False
    (m, n), (down, along) = X.shape, steps_of(X)
    return along == 1 and down >= n > 0 and not (down == 1 and along >= m)


def is_dear_to_copy(X: Array) -> bool:
    """Whether one solve is faster without the copy, by the rule that holds for a file."""
    m, n = X.shape
    return X.itemsize > 1 and X.nbytes >= DEAR_BYTES and n >= DEAR_COLUMNS_PER_ROW * m


def in_columns(X: Any, session: Session, settings: Settings) -> Any:
    """X itself where the library can borrow it, and else one copy."""
    m, n = X.shape
    rows = None
    with session.ranks.agreeing():
        if sparse.issparse(X):
            X = (X if X.dtype in TYPES else X.astype(np.float64)).tocsc()
            X.check_format(full_check=False)
        elif X.dtype not in TYPES or not X.flags.aligned:
            X = np.array(X, X.dtype if X.dtype in TYPES else np.float64, order="F")
        elif n > 0 and not ((steps := steps_of(X))[0] == 1 and steps[1] >= m):
            if is_in_rows(X) and X.size >= LEAST_THREADED_ENTRIES:
                rows, X = X, np.empty((m, n), X.dtype, order="F")
            else:
                X = np.array(X, order="F")
    if any(session.ranks.gather(rows is not None)):
        shape = (0, 0, None, 0) if rows is None else (n, TYPES[X.dtype], rows, steps_of(rows)[0])
        options = session.options({k: settings[k] for k in ("threads",) if k in settings})
        call("transpose", session.comm, m, *shape, options, None if rows is None else X)
    return X


def creation(X: Any) -> tuple[str, tuple[object, ...]]:
    """The function that makes a problem of X, and its arguments from m up to b."""
    if is_in_rows(X):
        return "problem_create_from_rows", (*X.shape, TYPES[X.dtype], X, steps_of(X)[0])
    if not sparse.issparse(X):
        return "problem_create", (*X.shape, TYPES[X.dtype], X, max(steps_of(X)[1], X.shape[0]))
    index = np.promote_types(X.indices.dtype, X.indptr.dtype)
    rows, starts = (plain(part, index) for part in (X.indices, X.indptr))
    values = plain(X.data)
    return "problem_create_sparse", (
        *X.shape,
        TYPES[X.dtype],
        values,
        INDEX_TYPES[index],
        rows,
        starts,
    )
