"""Pairing the matrix's samples with the target's entries: by ID, and else by position."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pardal._tools.cells import is_text
from pardal._tools.data import LAYOUTS, Array, Data, Ids, Target
from pardal._tools.id_columns import count_from
from pardal._tools.launch import BadInputError, note

ABSENT = -1


def keys(ids: Ids) -> Sequence[str]:
    if ids.families is None:
        return ids.texts
    return [f"{family}\t{text}" for family, text in zip(ids.families, ids.texts, strict=True)]


def first_repeat(ids: Ids) -> str | None:
    counts = Counter(filter(None, keys(ids)))
    return next((key.replace("\t", " ") for key, count in counts.items() if count > 1), None)


@dataclass(frozen=True)
class Pairing:
    own: Ids
    targets: Ids
    shared: int

    def merit(self) -> tuple[bool, ...]:
        return (
            self.own.families is not None,
            count_from(self.own.texts) is None or count_from(self.targets.texts) is None,
            not first_repeat(self.own) and not first_repeat(self.targets),
            self.own.name.lower() == self.targets.name.lower(),
        )

    def is_whole(self) -> bool:
        return self.shared == len(self.own.texts) == len(self.targets.texts)

    def counts_rows_differently(self) -> bool:
        starts = {count_from(self.own.texts), count_from(self.targets.texts)}
        return starts == {0, 1} and len(self.own.texts) == len(self.targets.texts)


def best_pairing(own: Sequence[Ids], targets: Sequence[Ids]) -> Pairing | None:
    """Either side may have several columns of IDs."""
    pairings = [
        Pairing(a, b, len(set(keys(a)) & set(keys(b)) - {""})) for a in own for b in targets
    ]
    pairings = [each for each in pairings if each.shared]
    return max(pairings, key=lambda each: (each.merit(), each.shared), default=None)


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
    rows, columns = (best_pairing(ids, target.ids) for ids in data.ids)
    if rows or columns:
        # Both overlap where both are numbered.
        whole = [
            bool(each and (each.is_whole() or each.counts_rows_differently()))
            for each in (rows, columns)
        ]
        return int(not rows or whole == [False, True])
    fitting = [
        k for k in (0, 1) if data.matrix.shape[k] == len(entries(target, data.matrix.shape[k]))
    ]
    if len(fitting) == 2:
        note(
            f"warning: the target fits both ways, and the matrix is read as "
            f"{LAYOUTS[data.likely_axis]}; --layout says otherwise"
        )
    return fitting[0] if len(fitting) == 1 else data.likely_axis


def entries(target: Target, samples: int) -> Array:
    """All of them, but for a first one that can only now be told to be the header of labels."""
    texts = target.texts
    heads = len(texts) == samples + 1 and is_text(texts[0]) and texts[0] not in texts[1:]
    return np.arange(heads and not target.name, len(texts))


def by_position(data: Data, target: Target, axis: int) -> Array:
    shape, own = data.matrix.shape, data.ids[axis]
    found = entries(target, shape[axis])
    strangers = ""
    if own and target.ids:
        strangers = (
            f"the IDs of the matrix ('{own[0].texts[0]}', ...) and of {target.source} "
            f"('{target.ids[0].texts[-len(found)]}', ...) do not correspond"
        )
    if len(found) != shape[axis]:
        raise BadInputError(
            f"{strangers}{' and ' * bool(strangers)}the sizes disagree: the target has "
            f"{len(found)} entries, but the matrix is {shape[0]} x {shape[1]}; give one entry per "
            "sample, or the same IDs to both"
        )
    if strangers:
        note(f"warning: {strangers}, so samples are matched by position")
    elif target.ids and count_from(target.ids[0].texts) is None:
        note(f"warning: {target.source} has IDs and the matrix has none; matched by position")
    return found


def match(data: Data, target: Target, axis: int) -> Array:
    """For each sample, its entry of the target, or ABSENT."""
    pairing = best_pairing(data.ids[axis], target.ids)
    if not pairing or pairing.counts_rows_differently():
        return by_position(data, target, axis)
    for ids, where in ((pairing.own, "the matrix"), (pairing.targets, target.source)):
        if repeat := first_repeat(ids):
            raise BadInputError(
                f"the ID '{repeat}' is repeated in {ids.name} of {where}; give each sample its own"
            )
    note(
        f"matched {pairing.shared} of {len(pairing.own.texts)} samples by ID with "
        f"{pairing.targets.name} of {target.source}, which has {len(target.texts)}"
    )
    position = {key: k for k, key in enumerate(keys(pairing.targets)) if key}
    return np.array([position.get(key, ABSENT) for key in keys(pairing.own)])
