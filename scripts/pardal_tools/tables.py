"""Converting a CSV or TSV file, a few rows at a time."""

import argparse
from dataclasses import dataclass, field
from pathlib import Path

import h5py
import numpy as np

from pardal_tools.dialect import MISSING, find_dialect, is_text
from pardal_tools.launch import BadInputError, note
from pardal_tools.problem_file import LAYOUTS, Array, finish, sample_axis
from pardal_tools.table_shape import ID_NAMES, TARGET_NAMES, Table, find_table


def open_table(path: Path, options: argparse.Namespace) -> Table:
    choices = options.encoding, options.delimiter, options.decimal, options.skip_lines
    return find_table(find_dialect(path, *choices), options.header, options.target)


def parse_cell(table: Table, cell: str, line: int, column: int) -> float:
    place = f"line {line}, {table.column_text(column)}"
    if cell.lower() in MISSING:
        raise BadInputError(f"{place} is missing or infinite ('{cell}'); fill it in or remove it")
    try:
        value = table.dialect.number(cell)
    except ValueError:
        raise BadInputError(
            f"{place} holds '{cell[:40]}', which is not a number with the decimal mark "
            f"'{table.dialect.decimal}'; mend it, or give --drop or --decimal"
        ) from None
    if not np.isfinite(value):
        raise BadInputError(f"{place} holds {cell}, too large for float64; rescale the column")
    return value


def parse_row(table: Table, cells: list[str], line: int, columns: list[int]) -> Array:
    joined = "|".join(cells[k] for k in columns)
    comma = table.dialect.decimal == ","
    if "_" not in joined and not (comma and "." in joined):
        try:
            values = np.array((joined.replace(",", ".") if comma else joined).split("|"), float)
            if len(values) == len(columns) and np.isfinite(values).all():
                return values
        except ValueError:
            pass  # the slow way finds the cell
    return np.array([parse_cell(table, cells[k], line, k) for k in columns])


def parse_target(table: Table, cells: list[tuple[str, int, int]]) -> Array:
    """From (text, line, column). Two words become the classes 0 and 1."""
    if not all(is_text(cell) for cell, _, _ in cells):
        return np.array([parse_cell(table, *cell) for cell in cells])
    classes = sorted({cell for cell, _, _ in cells})
    if len(classes) != 2:
        raise BadInputError(f"the target is text with {len(classes)} values; give numbers or two")
    note(f"the target's classes are 0 = {classes[0]} and 1 = {classes[1]}")
    return np.array([classes.index(cell) for cell, _, _ in cells], float)


def read_vector(path: Path, options: argparse.Namespace) -> Array:
    plain = {"encoding": None, "delimiter": None, "skip_lines": 0, "header": None}
    table = open_table(path, argparse.Namespace(**vars(options) | plain))
    if table.width == 2 and options.decimal is None and table.dialect.delimiter == ",":
        if not table.labelled:  # one column with decimal commas, or else two columns
            raise BadInputError(f"{path} has two numbers a line; keep one, or give --decimal ,")
    elif table.dialect.delimiter == table.dialect.decimal:
        table = open_table(path, argparse.Namespace(**vars(options) | plain | {"delimiter": ";"}))
    columns = range(table.labelled, table.width)
    cells = [(row[k], line, k) for line, row in table.rows() for k in columns]
    if len(columns) not in (1, len(cells)):
        raise BadInputError(f"{path} has {len(columns)} columns; a target is one column or row")
    return parse_target(table, cells)


def find_column(table: Table, name: str) -> int | None:
    header = table.header or []
    matches = [k for k, each in enumerate(header) if each == name]
    matches = matches or [k for k, each in enumerate(header) if each.lower() == name.lower()]
    if len(matches) > 1:
        raise BadInputError(f"{len(matches)} columns are called '{name}'; give its number instead")
    if matches:
        return matches[0]
    number = table.width if name == "last" else int(name) if name.isdecimal() else 0
    return number - 1 if 1 <= number <= table.width else None


def find_target_column(table: Table, options: argparse.Namespace) -> int | None:
    if options.layout == LAYOUTS[1]:
        return None
    if options.target:
        return find_column(table, options.target)
    found = [k for k, name in enumerate(table.header or []) if name.lower() in TARGET_NAMES]
    if len(found) > 1:
        names = ", ".join(table.column_text(k) for k in found)
        raise BadInputError(f"the target could be {names}; choose with --target")
    return found[0] if found else None


def feature_columns(table: Table, options: argparse.Namespace, target: int | None) -> list[int]:
    labels = {k for k, name in enumerate(table.header or []) if name.lower() in ID_NAMES}
    labels = (labels | ({0} if table.labelled else set())) - {target}
    for column in sorted(labels):
        note(f"{table.column_text(column)} labels the rows, and is not taken as numbers")
    for name in options.drop:
        dropped = find_column(table, name)
        if dropped is None:
            raise BadInputError(f"--drop names '{name}', which is no column; check the header")
        labels.add(dropped)
    columns = [k for k in range(table.width) if k != target and k not in labels]
    if not columns:
        raise BadInputError("the table has no columns of features; check the file and --delimiter")
    return columns


@dataclass
class Appender:
    dataset: h5py.Dataset
    waiting: list[Array] = field(default_factory=list)

    def add(self, row: Array | None) -> None:
        """Rows are written a whole band of chunks at a time, or on None."""
        if row is not None:
            self.waiting.append(row)
        if self.waiting and (row is None or len(self.waiting) == self.dataset.chunks[0]):
            self.dataset.resize(len(self.dataset) + len(self.waiting), axis=0)
            self.dataset[-len(self.waiting) :] = np.stack(self.waiting)
            self.waiting.clear()


def convert_table(options: argparse.Namespace, file: h5py.File, b: Array | None) -> None:
    table = open_table(options.input, options)
    wants_target = b is None and not options.no_target
    target = find_target_column(table, options) if wants_target else None
    columns = feature_columns(table, options, target)
    # A target that is no column may be a row, and then the features are rows too.
    row_names = {options.target.lower()} if options.target else set(TARGET_NAMES)
    seeks_row = wants_target and target is None and table.labelled and options.layout != LAYOUTS[0]
    width = len(columns)
    chunks = max(1, min(256, 2**21 // width)), min(width, 2048)
    shape = {"shape": (0, width), "maxshape": (None, width), "chunks": chunks}
    matrix = Appender(file.create_dataset("A", dtype=options.dtype or "float64", **shape))
    labels: list[str] = []
    target_cells: list[tuple[str, int, int]] = []
    for line, cells in table.rows():
        if seeks_row and cells[0].lower() in row_names:
            if target_cells:
                raise BadInputError(f"line {line} is a second target row; choose with --target")
            target_cells = [(cells[k], line, k) for k in columns]
            continue
        if wants_target and target is None and not seeks_row:
            break
        matrix.add(parse_row(table, cells, line, columns))
        labels += cells[:1] if table.labelled else []
        target_cells += [] if target is None else [(cells[target], line, target)]
    matrix.add(None)
    if wants_target and not target_cells:
        seen = f"the header begins {', '.join(table.header[:6])}" if table.header else "no header"
        raise BadInputError(
            f"found no target {options.target or 'called y, b or target'} ({seen}); give --target "
            "with a name, a column number, 'last' or a file, or give --no-target"
        )
    if len(matrix.dataset) == 0:
        raise BadInputError("the table has no rows of numbers; check the file")
    if wants_target:
        b, axis = parse_target(table, target_cells), int(target is None)
    elif b is None:
        axis = int(options.layout == LAYOUTS[1])
    else:
        axis = sample_axis(matrix.dataset.shape, len(b), options.layout)
    finish(file, b, axis, labels if axis else table.header and [table.header[k] for k in columns])
