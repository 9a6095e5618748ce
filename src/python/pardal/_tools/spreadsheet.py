"""A sheet of an Excel workbook, as the rows of text that it would be in a CSV file."""

import argparse
import itertools
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pardal._tools.cells import is_number
from pardal._tools.dialect import Dialect, Row, has_decimal_comma, own_words
from pardal._tools.launch import BadInputError, note
from pardal._tools.streams import reading

Grid = list[list[str]]


class Numeral(str):
    """From a true number, which takes the decimal mark of those that were typed as text."""


@dataclass(frozen=True)
class Sheet(Dialect):
    grid: tuple[list[str], ...] = ()

    def split_lines(self) -> Iterator[Row]:
        width = max(map(len, self.grid), default=0)
        for line, cells in itertools.islice(enumerate(self.grid, 1), self.skip, None):
            if self.decimal == ",":
                cells = [c.replace(".", ",") if isinstance(c, Numeral) else c for c in cells]
            yield line, cells + [""] * (width - len(cells))


def cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if not (abs(value) < 1e15 and value == int(value)):
        return Numeral(repr(value))
    # An ID such as 007 is often the number 7, shown in the format 000.
    padded = re.fullmatch("0+", cell.number_format or "")
    return str(int(value)).zfill(len(padded[0]) if padded else 0)


def read_grid(sheet: Any, most: int | None = None) -> Grid:
    sheet.reset_dimensions()  # some writers record too few
    return [list(map(cell_text, row)) for row in itertools.islice(sheet.iter_rows(), most)]


def choose_sheet(path: Path, sheets: dict[str, Any], name: str | None, option: str) -> Any:
    if name in sheets:
        return sheets[str(name)]
    found = list(sheets)
    if len(found) > 1:
        found = [
            title
            for title, sheet in sheets.items()
            if sheet.sheet_state == "visible"
            and sum(any(map(is_number, row)) for row in read_grid(sheet, 200)) > 1
        ]
    if name or len(found) != 1:
        raise BadInputError(f"{path} has the sheets {', '.join(sheets)}; choose with {option}")
    if len(sheets) > 1:
        note(f"of {path}, the sheet '{found[0]}' is read; {option} chooses another")
    return sheets[found[0]]


def open_sheet(path: Path, options: argparse.Namespace, option: str) -> Sheet:
    from openpyxl import load_workbook

    with reading(path, "Excel workbook"), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions that it does not know
        book = load_workbook(file, read_only=True, data_only=True)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        grid = tuple(read_grid(choose_sheet(path, sheets, options.sheet, option)))
    sheet = Sheet(path, "", "\t", ".", options.skip_lines, own_words(options.missing), grid=grid)
    commas = any(has_decimal_comma(cell) for _, cells in sheet.sample() for cell in cells)
    decimal = options.decimal or ("," if commas else ".")
    return replace(sheet, decimal=decimal, decimal_is_certain=bool(options.decimal))
