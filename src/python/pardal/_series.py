"""Values that come with a pandas index, which says what each belongs to."""

import sys
import warnings
from typing import Any

import numpy as np

from pardal._session import depth_in_package


def index_of(values: Any) -> Any:
    """None unless they have labels other than their places."""
    pandas = sys.modules.get("pandas")
    if not (pandas and isinstance(values, pandas.Series | pandas.DataFrame)):
        return None
    index = values.index
    return None if index.name is None and index.equals(pandas.RangeIndex(len(index))) else index


def ids_of(values: Any) -> Any:
    """An index that can name a file's samples or columns; not row numbers that a filter left."""
    index = index_of(values)
    is_numbering = index is None or (index.dtype.kind != "O" and index.name is None)
    return None if is_numbering or not index.is_unique else index


def with_ids(values: Any, ids: Any) -> Any:
    if ids is None:
        return values
    pandas = sys.modules["pandas"]
    return (pandas.Series if np.ndim(values) == 1 else pandas.DataFrame)(values, ids)


def in_order_of(labels: Any, values: Any, name: str, unit: str) -> Any:
    """One for each of `labels`: by name if both sides have names, and else as they stand."""
    index = index_of(values)
    if index is None or labels is None:
        return values
    labels = sys.modules["pandas"].Index(labels)
    if index.equals(labels):
        return values
    found = labels.isin(index)
    if found.all() and index.is_unique:
        return values.iloc[index.get_indexer(labels)]
    if index.dtype.kind != "O" or labels.dtype.kind != "O":
        return values
    if found.any():
        fault = (
            f"repeats the name {index[index.duplicated()][0]!r}"
            if found.all()
            else f"has no entry for {(~found).sum()} of them, such as {labels[~found][0]!r}"
        )
        raise ValueError(
            f"{name} is matched to the {unit} by name, but {fault}; give one entry for each, or "
            f"an array in the order of the {unit}"
        )
    warnings.warn(
        f"{name} names none of the {unit}, so it is taken in their order; give an array if that "
        "is meant",
        stacklevel=depth_in_package(),
    )
    return values


def warn_of_another_order(X: Any, **per_sample: Any) -> None:
    """Beside a matrix in memory, rows go by position, as in scikit-learn."""
    rows = ids_of(X)
    for name, values in per_sample.items():
        ids = None if rows is None else ids_of(values)
        if ids is None or len(ids) != len(rows) or ids.equals(rows):
            continue
        if ids.isin(rows).all():
            warnings.warn(
                f"{name} has the index of X in another order, and is taken by position, as in "
                f"scikit-learn; to match by name, pass {name}.loc[X.index]",
                stacklevel=depth_in_package(),
            )
