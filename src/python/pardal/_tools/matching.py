"""Which axis of the matrix runs over samples, and the target's entry for each of them."""

from collections.abc import Sequence
from ctypes import c_int64
from dataclasses import replace

import numpy as np

from pardal._tools.data import LAYOUTS, Data, Ids, Target
from pardal._tools.launch import BadInputError, note
from pardal._tools.reader import MISSING, Piece, c_texts, table_of


def share_known(ids: Ids, target: Target) -> float:
    """Of the shorter list. The numbers that pandas gives to rows and columns are no evidence."""
    if not ids.name and all(text == str(k) for k, text in enumerate(ids.texts)):
        return 0
    known = set(target.table.texts("possible_ids") if target.table else ()) - {""}
    return len(known.intersection(ids.texts)) / min(len(ids.texts), len(target.texts))


def best_ids(lists: Sequence[Ids], target: Target) -> Ids | None:
    """A table may have several columns of IDs. FID and IID count together, and come first."""
    if len(lists) < 2 or lists[0].families:
        return next(iter(lists), None)
    return max(lists, key=lambda ids: share_known(ids, target))


def stated_axis(data: Data, layout: str | None) -> int | None:
    if layout and data.axis not in (None, LAYOUTS.index(layout)):
        raise BadInputError(f"the input is {LAYOUTS[data.axis or 0]}; leave out --layout")
    return LAYOUTS.index(layout) if layout else data.axis


def axis_without_target(data: Data, layout: str | None) -> int:
    axis = stated_axis(data, layout)
    if axis is None and data.likely_axis:
        note(f"the rows are read as features; if they are samples give --layout {LAYOUTS[0]}")
    return data.likely_axis if axis is None else axis


def find_axis(data: Data, target: Target, layout: str | None) -> int:
    """The axis that runs over samples: as stated, else as the IDs show, else as the sizes do."""
    if (axis := stated_axis(data, layout)) is not None:
        return axis
    shares = [max((share_known(ids, target) for ids in lists), default=0) for lists in data.ids]
    fitting = [k for k in (0, 1) if data.matrix.shape[k] == len(target.texts)]
    if shares[0] != shares[1] and (max(shares) > 0.5 or len(fitting) != 1):
        return int(shares[1] > shares[0])
    if len(fitting) == 2:
        note(
            f"warning: the target fits both ways, and the matrix is read as "
            f"{LAYOUTS[data.likely_axis]}; --layout says otherwise"
        )
    return fitting[0] if len(fitting) == 1 else data.likely_axis


def match(data: Data, target: Target, axis: int) -> Target:
    """The target in the order of the samples, which are matched as pardal itself matches them."""
    ids, count = best_ids(data.ids[axis], target), data.matrix.shape[axis]
    table = target.table or table_of(target.source, [], [()] * len(target.texts))
    lists = (ids.name.encode(), c_texts(ids.texts), c_texts(ids.families)) if ids else [None] * 3
    found = Piece("table_match", table, c_int64(target.column), c_int64(count), *lists)
    rows = found.integers("rows")
    for warning in (found.text("warnings") or "").splitlines():
        note(f"warning: {warning}")
    if by := found.text("by"):
        note(f"matched {sum(rows >= 0)} of {count} samples by ID with {by}")
    elif found.count("has_ids") and not ids:
        note(f"warning: {target.source} has IDs and the matrix has none; matched by position")
    numbers, kinds = (
        found.values()
        if target.column >= 0
        else (np.append(target.numbers, np.nan)[rows], np.append(target.kinds, MISSING)[rows])
    )
    texts = [target.texts[k] if k >= 0 else "" for k in rows.tolist()]
    matched = replace(target, texts=texts, numbers=numbers, kinds=kinds, absent=rows < 0)
    return replace(matched, place=lambda k: target.place(rows[k]), remark=found.text("remark"))
