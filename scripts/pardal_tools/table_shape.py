"""What the rows and columns of a text table are: title, header, labels, numbers."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from pardal_tools.dialect import Dialect, Row, is_number, is_text
from pardal_tools.launch import BadInputError, note

TARGET_NAMES = ("y", "b", "target", "response", "label", "outcome")
ID_NAMES = {"id", "index", "sample", "sample_id", "sampleid", "sample id", "unnamed: 0", "row"}
SUMMARY_NAMES = {"total", "totals", "sum", "mean", "average", "grand total"}


@dataclass(frozen=True)
class Table:
    dialect: Dialect
    width: int
    header: list[str] | None
    first_line: int  # of the data
    labelled: bool  # its first column names the rows

    def column_text(self, column: int) -> str:
        name = f" ({self.header[column]})" if self.header else ""
        return f"column {column + 1}{name}"

    def rows(self) -> Iterator[Row]:
        for line, cells in self.dialect.rows():
            if line < self.first_line or (cells[0].startswith("#") and not is_data(cells)):
                continue
            if len(cells) < self.width or any(cells[self.width :]):
                raise BadInputError(
                    f"line {line} has {used_width(cells)} cells, but the table has {self.width}; "
                    "mend or remove the line, or check --delimiter"
                )
            if self.labelled and cells[0].lower() in SUMMARY_NAMES:
                raise BadInputError(f"line {line} is a '{cells[0]}' row, not data; remove it")
            yield line, cells[: self.width]


def used_width(cells: list[str]) -> int:
    return next(k + 1 for k in reversed(range(len(cells))) if cells[k])


def is_data(cells: list[str]) -> bool:
    return 2 * sum(map(is_number, cells)) >= used_width(cells)


def is_header(cells: list[str], later: list[list[str]], target: str | None) -> bool:
    numeric = [
        k for k in range(len(cells)) if any(is_number(row[k]) for row in later if k < len(row))
    ]
    words = [cells[k] for k in numeric if is_text(cells[k])]
    counting = [str(k) for k in range(len(cells))]
    if len(cells) > 3 and counting in (cells, [*cells[1:], counting[-1]]):
        return True  # as pandas names columns
    if not words:
        return (
            not cells[0]
            or cells[0].lower() in ID_NAMES
            or any(c == target for c in cells if is_text(c))
        )
    if 2 * len(words) >= len(numeric) or any(
        w == target or w.lower() in TARGET_NAMES for w in words
    ):
        return True
    raise BadInputError(
        f"the first row is numbers but for '{words[0]}'; if it is a header give --header yes, "
        "and otherwise mend that cell"
    )


def find_table(dialect: Dialect, header: str | None, target: str | None) -> Table:
    sample = dialect.sample()
    data = [cells for _, cells in sample if is_data(cells)] or [cells for _, cells in sample]
    if not data:
        raise BadInputError(f"{dialect.path} is empty; give a table of numbers")
    width = Counter(map(used_width, reversed(data))).most_common(1)[0][0]
    # A title is short, unlike even R's header, which leaves out the column of row names.
    start = next(
        k
        for k, (_, cells) in enumerate(sample)
        if used_width(cells) >= max(width - 1, min(width, 2))
        or sum(map(is_number, cells)) > max(1, used_width(cells) / 2)
    )
    below = sample[start + 1][1] if start + 1 < len(sample) else []
    if used_width(sample[start][1]) < width <= sum(map(is_text, below)):
        start += 1
    if start:
        note(f"skipped {start} line(s) above the table, from '{sample[0][1][0][:40]}'")
    (line, first), later = sample[start], [cells for _, cells in sample[start + 1 :]]
    row_names = len(first) == width - 1 and not is_data(first) and bool(later)
    first = ["", *first] if row_names else [first[0].lstrip("# "), *first[1:]]
    has_header = header == "yes" if header else bool(later) and is_header(first, later, target)
    if not later and not is_data(first):
        raise BadInputError(
            f"{dialect.path} has no rows of numbers; check the file and --delimiter"
        )
    if has_header and used_width(first) < width:
        raise BadInputError(
            f"the header on line {line} has {used_width(first)} names, but rows have {width} "
            "cells; name every column, or give --skip-lines or --delimiter"
        )
    width = max(width, used_width(first))
    body = later if has_header else [first, *later]
    labelled = width > 1 and (
        2 * sum(is_text(cells[0]) for cells in body) > len(body)
        or (has_header and first[0].lower() in ID_NAMES | {""})
    )
    return Table(dialect, width, first[:width] if has_header else None, line + has_header, labelled)
