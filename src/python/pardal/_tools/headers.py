"""Telling the rows that name a table's columns from those that are samples."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from pardal._tools.cells import is_missing, is_number, is_text, is_whole
from pardal._tools.dialect import Dialect, Row
from pardal._tools.id_columns import are_measured, is_id_name, squeezed
from pardal._tools.launch import BadInputError, note

Cells = list[str]
TARGET_NAMES = ("y", "b", "target", "response", "label", "outcome")
HEADER_LABELS = re.compile(r"|units?|nm|cm1|mz|ppm|wave(length|number)s?(nm|cm1)?|pos(ition)?")
COMPARED_ROWS, COMPARED_COLUMNS = 20, 2000
TELLING_COLUMNS = 8  # fewer too often look alike by chance
FAR_RANGES = 10  # a value this many ranges outside a column is no ordinary sample


def column_of(rows: Sequence[Cells], column: int) -> Cells:
    return [cells[column] for cells in rows if column < len(cells)]


def numeric_columns(rows: Sequence[Cells], width: int) -> list[int]:
    return [k for k in range(width) if any(is_number(row[k]) for row in rows if k < len(row))]


def is_a_scale(values: Sequence[float]) -> bool:
    """Such as wavelengths: in even steps, or else too many for their order to be chance."""
    steps = [b - a for a, b in itertools.pairwise(values)]
    if len(values) < 5 or not (min(steps) > 0 or max(steps) < 0):
        return False
    return len(values) >= 10 or max(steps) - min(steps) < 0.02 * abs(steps[0])


def numbers_name_columns(dialect: Dialect, cells: Cells, later: Sequence[Cells]) -> bool:
    """Whether a row is a scale or a list of codes, and the rows below it are nothing alike."""
    # The first and the last may be an ID and the target.
    inner = [k for k in range(min(len(cells), COMPARED_COLUMNS)) if is_number(cells[k])]
    inner = inner[1:-1] if len(inner) > 6 else inner
    try:
        rows = [[dialect.number(row[k]) for k in inner] for row in (cells, *later[:COMPARED_ROWS])]
    except (ValueError, IndexError):
        return False
    if len(rows) < 3 or len(set(rows[0])) < max(5, len(inner)):
        return False
    if is_a_scale(rows[0]):
        falling = rows[0][0] > rows[0][-1]
        if not any(row == sorted(row, reverse=falling) for row in rows[1:]):
            return True
    whole = all(is_whole(cells[k]) for k in inner)
    return (
        whole
        and len(inner) >= TELLING_COLUMNS
        and all(are_measured([r[k] for k in inner]) for r in later[:COMPARED_ROWS])
    )


def is_header(dialect: Dialect, cells: Cells, later: Sequence[Cells], target: str | None) -> bool:
    numeric = numeric_columns(later, len(cells))
    words = [cells[k] for k in numeric if is_text(cells[k])]
    counting = [str(k) for k in range(len(cells))]
    if len(cells) > 3 and counting in (cells, [*cells[1:], counting[-1]]):
        return True  # as pandas names columns
    for k, cell in enumerate(cells):
        # A column of alleles or of answers may begin with Y or B too.
        named = cell == target or (cell.lower() in TARGET_NAMES and k in numeric)
        named |= cell.lower() in TARGET_NAMES and not any(map(is_number, cells))
        if named and is_text(cell) and cell not in column_of(later, k):
            return True
    below = column_of(later, 0)
    if is_id_name(cells[0]) or (not cells[0] and all(below) and not are_measured(below)):
        return True
    if words and 2 * len(words) >= len(numeric):
        return True
    if words:
        raise BadInputError(
            f"the first row is numbers but for '{words[0]}'; if it is a header give --header yes, "
            "and otherwise mend that cell"
        )
    if numbers_name_columns(dialect, cells, later):
        raise BadInputError(
            f"the first row of {dialect.path} is numbers, but unlike the rest; if they name the "
            "columns give --header yes, and otherwise --header no"
        )
    return False


def stands_apart(
    dialect: Dialect, cells: Cells, later: Sequence[Cells], columns: list[int]
) -> bool:
    """Whether a row is whole numbers above fractions, or lies far outside the rows below."""
    rows = [cells, *later[:COMPARED_ROWS]]
    columns = [k for k in columns[:COMPARED_COLUMNS] if is_number(cells[k])]
    if len(rows) < 4 or len({cells[k] for k in columns}) < 2:
        return False
    fractions = [k for k in columns if all(are_measured([cell]) for cell in column_of(rows[1:], k))]
    if 2 * len(fractions) > len(columns) and all(is_whole(cells[k]) for k in columns):
        return True
    try:
        first, *rest = np.array([[dialect.number(row[k]) for k in columns] for row in rows])
    except (ValueError, IndexError):
        return False
    with np.errstate(all="ignore"):
        low, high = np.fmin.reduce(rest), np.fmax.reduce(rest)
        far = np.fmax(low - first, first - high) > FAR_RANGES * (high - low)
    return bool(far.mean() > 0.8)


def continues_header(
    dialect: Dialect, header: Cells, row: Row, later: Sequence[Cells], target: str | None
) -> bool:
    """Whether the row under a header holds units, codes or further names, and not a sample."""
    line, cells = row
    numeric = [k for k in numeric_columns(later, min(len(cells), len(header))) if k]
    label, below = cells[0], column_of(later, 0)
    if not numeric or label.lower() in (*TARGET_NAMES, (target or "y").lower()):
        return False
    labels_rows = not header[0] or is_id_name(header[0]) or all(map(is_text, below))
    header_label = (
        labels_rows
        and not any(HEADER_LABELS.fullmatch(squeezed(cell)) for cell in below)
        and bool(HEADER_LABELS.fullmatch(squeezed(label)) or label == header[0])
    )
    if not any(is_number(cells[k]) for k in numeric):
        words = {cells[k] for k in numeric if not is_missing(cells[k])}
        if len(words) == 1:  # which may also be a sample's own word for a missing value
            return header_label or not all(header[1:]) or target in words
        return bool(words) or names_the_index(cells, below)
    is_scale = numbers_name_columns(dialect, cells, later)
    if (header_label and is_scale) or names_the_index(later[0], below[1:]):
        return True
    apart = stands_apart(dialect, cells, later, numeric)
    doubt = (
        f"line {line} of {dialect.path} may be a second header row of numbers; if so give "
        "--header-rows 2, and if it is a sample --header-rows 1"
    )
    odd_label = labels_rows and is_odd_label(label, below)
    if header_label or is_scale or (apart and (odd_label or len(numeric) >= TELLING_COLUMNS)):
        raise BadInputError(doubt)
    if apart or (odd_label and all(is_whole(cells[k]) for k in numeric if cells[k])):
        note(f"warning: {doubt}; it is read as a sample")
    return False


def is_odd_label(label: str, below: Cells) -> bool:
    return not re.search(r"\d", label) and all(re.search(r"\d", each) for each in below)


def names_the_index(cells: Cells, below: Cells) -> bool:
    """pandas puts that name on a line of its own, under a header of several rows."""
    return not any(cells[1:]) and is_text(cells[0]) and is_id_name(cells[0]) and bool(below)


def merge_header(rows: Sequence[Cells]) -> Cells:
    """The names in the row that tells most columns apart, with its gaps filled from the others."""
    best = max(rows, key=lambda cells: len(set(filter(is_text, cells))))
    parts = [list(filter(None, column)) for column in itertools.zip_longest(*rows)]
    names = [
        best[k] if k < len(best) and best[k] else part[-1] if part else ""
        for k, part in enumerate(parts)
    ]
    return names if len(set(names)) == len(names) else ["_".join(part) for part in parts]
