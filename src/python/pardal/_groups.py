"""The ways to give a group lasso its groups."""

from numbers import Integral
from typing import Any

import numpy as np

from pardal._inputs import is_path
from pardal._options import Settings, count, is_text
from pardal._ranks import Ranks
from pardal._series import ids_of, in_order_of, index_of, with_ids
from pardal._session import Session


def labels_of_lists(groups: Any) -> Any:
    columns = np.concatenate([np.asarray(group).ravel() for group in groups])
    is_partition = columns.dtype.kind in "iu" and (np.sort(columns) == range(len(columns))).all()
    if not is_partition:
        raise ValueError("groups must list each column's index exactly once, and none may be empty")
    labels = np.empty(len(columns), np.int64)
    labels[columns] = np.repeat(np.arange(len(groups)), [np.size(group) for group in groups])
    return labels


def width_of(X: Any) -> int:
    return int(np.shape(X if hasattr(X, "shape") else np.asarray(X))[-1])


def are_sizes(groups: Any, X: Any) -> bool:
    """As celer takes them. A list with an entry for each column has labels."""
    if is_path(X) or index_of(groups) is not None or not 0 < len(groups) < width_of(X):
        return False
    sizes = np.asarray(groups)
    if sizes.dtype.kind in "iu" and (sizes > 0).all() and sizes.sum() == width_of(X):
        return True
    raise ValueError(
        f"groups has shape {sizes.shape}, but X has {width_of(X)} features; give a label for each, "
        "or sizes that add up to that"
    )


def own_labels(groups: Any, X: Any) -> tuple[Any, bool]:
    """One for each column, and whether they count from 0 on each rank."""
    if groups is None or is_text(groups):
        if groups is None:
            raise ValueError(
                "groups is None; give a size, their sizes, a label per column, or lists of columns"
            )
        return groups, False
    if isinstance(groups, Integral):
        if is_path(X):
            raise ValueError(
                "beside a file, give groups as a label per column, or say where those are"
            )
        n, size = width_of(X), count("groups", groups)
        if n % size:
            raise ValueError(
                f"{n} features do not make whole groups of {size}; give a label per column"
            )
        return np.arange(n) // size, True
    if len(groups) and np.ndim(next(iter(groups))) > 0:
        return labels_of_lists(groups), True
    if are_sizes(groups, X):
        return np.repeat(np.arange(len(groups)), groups), True
    labels = np.asarray(in_order_of(getattr(X, "columns", None), groups, "groups", "columns of X"))
    if any(label is None or label != label for label in set(labels.tolist())):
        raise ValueError("groups has a missing label; give every column one")
    return labels, False


def numbered(labels: Any, are_local: bool, X: Any, ranks: Ranks) -> Any:
    """Whole numbers in the order of the groups. Collective."""
    sharing = Ranks(None) if is_path(X) else ranks
    distinct = sharing.gather(np.unique(labels))
    if are_local:
        return labels + sum(map(len, distinct[: sharing.rank]))
    known = np.unique(np.concatenate([each for each in distinct if len(each)] or distinct))
    return np.searchsorted(known, labels).astype(np.int64)


def group_settings(groups: Any, weights: Any, X: Any, session: Session) -> Settings:
    """The options groups and penalty_weights. Collective."""
    with session.ranks.agreeing():
        labels, are_local = own_labels(groups, X)
        if not is_text(labels) and index_of(weights) is not None:
            weights = in_order_of(np.unique(labels), weights, "weights", "groups").to_numpy()
    if not is_text(labels):
        labels = numbered(labels, are_local, X, session.ranks)
        labels = with_ids(labels, ids_of(groups) if is_path(X) and not are_local else None)
    return {"groups": labels} | ({} if weights is None else {"penalty_weights": weights})


def optional_groups(groups: Any, X: Any, session: Session, options: Settings) -> Settings:
    """For a model that may have no groups. Collective."""
    if groups is None:
        return {}
    return group_settings(groups, options.get("penalty_weights"), X, session)
