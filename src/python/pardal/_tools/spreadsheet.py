"""A sheet of an Excel workbook, as the rows of text that it would be in a CSV file."""

import argparse
import itertools
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from pardal._tools.launch import BadInputError, note
from pardal._tools.reader import as_text, read_cells, table_of
from pardal._tools.streams import reading

Grid = list[list[str]]


class Numeral(str):
    """From a true number, which takes the decimal mark of those that were typed as text."""


def cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else " ".join(str(value).splitlines())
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
            and sum(
                np.isfinite(read_cells(row[:200], None)[0]).any() for row in read_grid(sheet, 200)
            )
            > 1
        ]
    if name or len(found) != 1:
        raise BadInputError(f"{path} has the sheets {', '.join(sheets)}; choose with {option}")
    if len(sheets) > 1:
        note(f"of {path}, the sheet '{found[0]}' is read; {option} chooses another")
    return sheets[found[0]]


def has_decimal_commas(path: Path, grid: Grid) -> bool:
    typed = [(cell,) for row in grid[:200] for cell in row if "," in cell]
    return bool(typed and table_of(path, ["cell"], typed).count("has_decimal_commas"))


def sheet_as_text(path: Path, options: argparse.Namespace, option: str) -> bytes:
    from openpyxl import load_workbook

    with reading(path, "Excel workbook"), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions that it does not know
        book = load_workbook(file, read_only=True, data_only=True)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        grid = read_grid(choose_sheet(path, sheets, options.sheet, option))
    if options.decimal == "," or (not options.decimal and has_decimal_commas(path, grid)):
        grid = [[c.replace(".", ",") if isinstance(c, Numeral) else c for c in row] for row in grid]
    width = max(map(len, grid), default=0)
    return as_text(row + [""] * (width - len(row)) for row in grid)
