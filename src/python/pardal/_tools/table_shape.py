"""Where a table's title, header and rows are."""

import argparse
import itertools
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from pardal._tools.cells import is_missing, is_number, is_text
from pardal._tools.data import Ids
from pardal._tools.dialect import Dialect, Row
from pardal._tools.headers import (
    TARGET_NAMES,
    Cells,
    column_of,
    continues_header,
    is_header,
    merge_header,
)
from pardal._tools.id_columns import are_measured, is_id_name, names_features
from pardal._tools.launch import BadInputError, note

SUMMARY_NAMES = {"total", "totals", "sum", "mean", "average", "grand total"}
MOST_HEADER_ROWS = 4
GEO_END = "!series_matrix_table_end"  # people cut off what precedes the table, and leave this


@dataclass(frozen=True)
class Table:
    dialect: Dialect
    width: int
    header: Cells | None
    first_line: int  # of the data
    body: list[Cells] = field(default_factory=list)  # its first rows
    margin: int = 0  # empty columns on the left, which are not part of it
    # What GCT and GEO files state. Their rows are features.
    annotation_columns: int = 0
    annotations: Mapping[str, tuple[int, Cells]] = field(default_factory=dict)  # by sample
    stated_rows: int | None = None
    needs_end_marker: bool = False

    def name(self, column: int) -> str:
        return self.header[column] if self.header else ""

    def column_text(self, column: int) -> str:
        name = f" ({self.name(column)})" if self.name(column) else ""
        return f"column {self.margin + column + 1}{name}"

    def place(self, line: int, column: int) -> str:
        return f"{self.dialect.path}, line {line}, {self.column_text(column)}"

    def find(self, name: str) -> int | None:
        """A column by its name, its number or 'last'."""
        header = self.header or []
        matches = [k for k, each in enumerate(header) if each == name]
        matches = matches or [k for k, each in enumerate(header) if each.lower() == name.lower()]
        if len(matches) > 1:
            raise BadInputError(
                f"{len(matches)} columns are called '{name}'; give a number instead"
            )
        if matches:
            return matches[0]
        number = (
            self.width if name == "last" else int(name) - self.margin if name.isdecimal() else 0
        )
        return number - 1 if 1 <= number <= self.width else None

    def require(self, name: str, option: str) -> int:
        column = self.find(name)
        if column is None:
            raise BadInputError(
                f"{option} names '{name}', which is no column of {self.dialect.path} "
                f"({self.beginning()}); give a name from the header, or a number"
            )
        return column

    def beginning(self) -> str:
        return f"the header begins {', '.join(self.header[:8])}" if self.header else "no header"

    def id_columns(self) -> list[int]:
        """Those that a name or their text shows to be IDs. Row numbers come last."""
        named = [
            k
            for k, name in enumerate(self.header or [])
            if is_id_name(name) and not are_measured(column_of(self.body, k))
        ]
        named.sort(key=lambda k: self.name(k).lower() != "iid")
        first = column_of(self.body, 0)
        unnamed = self.header and (not self.header[0] or names_features(self.header[0]))
        if 0 not in named and (unnamed or 2 * sum(map(is_text, first)) > len(first)):
            named.append(0)
        return named if self.width > 1 else []

    def ids(self, texts: Mapping[int, Cells]) -> list[Ids]:
        """From the ID columns' cells. Those that tell all rows apart come first."""
        named = {self.name(column).lower(): cells for column, cells in texts.items()}
        found = [Ids(self.name(k) or self.column_text(k), cells) for k, cells in texts.items()]
        found.sort(key=lambda ids: len(set(ids.texts)) < len(ids.texts))
        if {"fid", "iid"} <= set(named):
            found = [ids for ids in found if ids.name.lower() != "fid"]
            found.insert(0, Ids("FID and IID", named["iid"], named["fid"]))
        return found

    def check(self, line: int, cells: Cells) -> None:
        where = f"{self.dialect.path}, line {line}"
        if len(cells) < self.width or any(cells[self.width :]):
            raise BadInputError(
                f"{where} has {used_width(cells)} cells, but the table has {self.width}; "
                "mend or remove the line, or check --delimiter"
            )
        if cells[0].lower() in SUMMARY_NAMES and self.width > 1 and not self.annotation_columns:
            raise BadInputError(f"{where} is a '{cells[0]}' row, not data; remove it")
        if any(self.dialect.delimiter in cell.partition("\n")[2] for cell in cells[:2]):
            raise BadInputError(f"{where} ends a quote that has taken in other rows; close it")

    def is_comment(self, cells: Cells) -> bool:
        marked = cells[0].startswith("# ") or (cells[0][:1] == "#" and len(cells) < self.width)
        return marked and not is_data(cells)

    def rows(self) -> Iterator[Row]:
        count, ended = 0, False
        for line, cells in self.dialect.rows():
            if line < self.first_line or self.is_comment(cells):
                continue
            if ended or any(cells[: self.margin]):
                raise BadInputError(f"line {line} of {self.dialect.path} lies outside the table")
            if ended := cells[0] == GEO_END:
                continue
            cells = cells[self.margin :]
            self.check(line, cells)
            count += 1
            yield line, cells[: self.width]
        if self.needs_end_marker and not ended:
            raise BadInputError(
                f"{self.dialect.path} is cut short, with no {GEO_END}; copy it again"
            )
        if self.stated_rows not in (None, count):
            raise BadInputError(
                f"{self.dialect.path} has {count} rows, but its second line says "
                f"{self.stated_rows}; copy it again, or mend that line"
            )


def used_width(cells: Cells) -> int:
    return next((k + 1 for k in reversed(range(len(cells))) if cells[k]), 0)


def is_data(cells: Cells) -> bool:
    return 2 * sum(map(is_number, cells)) >= used_width(cells)


def count_title_rows(rows: list[Cells], width: int) -> int:
    """A title is short, unlike even R's header, which leaves out the column of row names."""
    start = next(
        k
        for k, cells in enumerate(rows)
        if (used_width(cells) >= max(width - 1, min(width, 2)) and not cells[0].startswith("##"))
        or sum(map(is_number, cells)) > max(1, used_width(cells) / 2)
        or (
            (len(cells) >= width or width <= 2)
            and all(is_number(c) or is_missing(c) for c in cells)
        )
        or k == len(rows) - 1
    )
    below = rows[start + 1] if start + 1 < len(rows) else []
    # R's header is short too, and the rows under it may be all text.
    is_wide_header = used_width(rows[start]) < width <= sum(map(is_text, below))
    if is_wide_header and any(map(is_data, rows[start + 2 :])):
        start += 1
    return start


def with_one_heading(dialect: Dialect, sample: list[Row], target: str | None) -> list[Row]:
    """Above a lone column of numbers, a title or a unit is as wide as the header."""
    above = itertools.takewhile(lambda row: not is_number(row[1][0]), sample)
    top = [row for row in above if is_text(row[1][0])]
    rest = sample[sample.index(top[-1]) + 1 :] if top else sample
    if len(top) < 2 or len(rest) < len(top) or any(is_text(cells[0]) for _, cells in rest):
        return sample
    named = [row for row in top if row[1][0] == target or row[1][0].lower() in TARGET_NAMES]
    header = (named or top)[-1]
    note(f"skipped {len(top) - 1} line(s) of text round the header of {dialect.path}")
    return [header, *rest]


def count_header_rows(dialect: Dialect, sample: list[Row], options: argparse.Namespace) -> int:
    rows = [cells for _, cells in sample]
    if options.header_rows is not None:
        return int(options.header_rows)
    if options.header == "no" or len(rows) == 1:
        return 0
    if not options.header and not is_header(dialect, rows[0], rows[1:], options.target):
        return 0
    count = 1
    while count < min(MOST_HEADER_ROWS, len(rows) - 1) and continues_header(
        dialect, rows[0], sample[count], rows[count + 1 :], options.target
    ):
        note(f"line {sample[count][0]} of {dialect.path} is read as part of the header")
        count += 1
    return count


def find_table(dialect: Dialect, options: argparse.Namespace) -> Table:
    sample = dialect.sample()
    sample = sample[:1] + [row for row in sample[1:] if row[1][0] != GEO_END]
    margin = min(next(k for k, cell in enumerate(cells) if cell) for _, cells in sample)
    sample = [(line, cells[margin:]) for line, cells in sample]
    rows = [cells for _, cells in sample]
    data = list(filter(is_data, rows)) or rows
    width = Counter(map(used_width, reversed(data))).most_common(1)[0][0]
    if width == 1:
        sample = with_one_heading(dialect, sample, options.target)
        rows = [cells for _, cells in sample]
    if start := count_title_rows(rows, width):
        note(f"skipped {start} line(s) above the table in {dialect.path}, from '{rows[0][0][:40]}'")
    (line, first), later = sample[start], sample[start + 1 :]
    if len(first) == width - 1 and not is_data(first) and later:
        first = ["", *first]  # R's row names
    named = [first[0].lstrip("# "), *first[1:]]
    count = count_header_rows(dialect, [(line, named), *later], options)
    sample = [(line, named if count else first), *later]
    body = [cells for _, cells in sample[count:]]
    if not body or (not later and not is_data(first)):
        raise BadInputError(
            f"{dialect.path} has no rows of numbers; check the file and --delimiter"
        )
    header = merge_header([cells for _, cells in sample[:count]]) if count else None
    if header and used_width(header) < width:
        raise BadInputError(
            f"the header on line {line} of {dialect.path} has {used_width(header)} names, but rows "
            f"have {width} cells; name every column, or give --skip-lines or --delimiter"
        )
    width = max(width, *map(used_width, [header] if header else body[:1]))
    return Table(dialect, width, header and header[:width], sample[count][0], body, margin)
