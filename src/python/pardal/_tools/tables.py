"""Reading the matrix out of a table, a few rows at a time."""

import argparse
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import IO, Any

import numpy as np

from pardal._tools.cells import MISSING
from pardal._tools.data import BAND_BYTES, LAYOUTS, Array, Data, Dense, Ids, Target, in_one_byte
from pardal._tools.headers import TARGET_NAMES, Cells, column_of
from pardal._tools.id_columns import (
    are_serial_numbers,
    distinct_whole_numbers,
    is_id_name,
    names_features,
)
from pardal._tools.launch import BadInputError, note
from pardal._tools.missing import PLINK_MISSING
from pardal._tools.table_shape import Table

PEDIGREE = ["iid", "pat", "mat", "sex", "phenotype"]


@dataclass
class Spool:
    """Keeps rows in a scratch file until their number, type and use are known."""

    file: IO[bytes]
    waiting: list[Array] = field(default_factory=list)
    bands: list[tuple[int, np.dtype[Any]]] = field(default_factory=list)

    def add(self, row: Array) -> None:
        self.waiting.append(row)
        if len(self.waiting) * (row.nbytes + 200) >= BAND_BYTES:
            self.flush()

    def flush(self) -> None:
        if self.waiting:
            band = in_one_byte(np.stack(self.waiting))
            self.file.write(band.data)
            self.bands.append((len(band), band.dtype))
            self.waiting.clear()

    def matrix(self, width: int) -> Dense:
        def read() -> Iterator[Array]:
            self.file.seek(0)
            for rows, dtype in self.bands:
                data = self.file.read(rows * width * dtype.itemsize)
                yield np.frombuffer(data, dtype).reshape(rows, width)

        self.flush()
        counts, types = zip(*self.bands, strict=True)
        return Dense((sum(counts), width), np.result_type(*set(types)), read)


def parse_cell(table: Table, cell: str, line: int, column: int) -> float:
    try:
        return table.dialect.number(cell)
    except ValueError:
        raise BadInputError(
            f"{table.place(line, column)} holds '{cell[:40]}', which is not a number with the "
            f"decimal mark '{table.dialect.decimal}'; mend it, or give --drop, --decimal, "
            "--missing or --header-rows"
        ) from None


def parse_plain(texts: Cells, decimal: str) -> Array | None:
    joined = "|".join(texts)
    # Python reads 1_0 as ten.
    if "_" in joined or (decimal == "," and "." in joined):
        return None
    try:
        values = np.array(joined.replace(",", ".").split("|") if decimal == "," else texts, float)
    except ValueError:
        return None
    return values if len(values) == len(texts) else None


def parse_row(table: Table, cells: Cells, line: int, columns: list[int]) -> Array:
    """Each way is slower than the one before, and reads more."""
    texts, decimal = [cells[k] for k in columns], table.dialect.decimal
    values = parse_plain(texts, decimal)
    if values is None:
        values = parse_plain(["nan" if t.lower() in MISSING else t for t in texts], decimal)
    if values is None:
        values = np.array([parse_cell(table, cells[k], line, k) for k in columns])
    return values


def pedigree_columns(table: Table) -> list[int]:
    """PAT, MAT, SEX and PHENOTYPE, if this is PLINK's .raw table."""
    names = [
        name.lower() for name in (table.header or [])[:7] if name.lower() not in ("fid", "sid")
    ]
    return [table.require(name, "PLINK") for name in PEDIGREE[1:]] if names[:5] == PEDIGREE else []


def find_target_column(table: Table, options: argparse.Namespace) -> int | None:
    if options.layout == LAYOUTS[1] or table.annotation_columns:
        return None
    if options.target:
        return table.find(options.target)
    found = [k for k, name in enumerate(table.header or []) if name.lower() in TARGET_NAMES]
    if len(found) > 1:
        names = ", ".join(table.column_text(k) for k in found)
        raise BadInputError(f"the target could be {names}; choose with --target")
    return next(iter(found or pedigree_columns(table)[-1:]), None)


def numbers_its_rows(table: Table, given: Target | None) -> bool:
    """Whether a first column of distinct whole numbers holds IDs. If that is unclear, says so."""
    numbers = distinct_whole_numbers(cells[0] for _, cells in table.rows())
    if not numbers or table.width < 2:
        return False
    known = {text for ids in (given.ids if given else ()) for text in ids.texts}
    # Among large counts, every column is distinct.
    neighbours = [column_of(table.body, k) for k in range(1, min(4, table.width))]
    among_counts = all(map(distinct_whole_numbers, neighbours)) and not known
    if not among_counts and are_serial_numbers(numbers, known):
        return True
    first = table.margin + 1
    note(
        f"warning: {table.column_text(0)} holds distinct whole numbers, and is taken as a feature; "
        f"give --id-column {first} if they are IDs, or --keep {first} to confirm"
    )
    return False


def find_id_columns(
    table: Table, options: argparse.Namespace, taken: set[int | None], given: Target | None
) -> list[int]:
    if table.annotation_columns:
        return [0]
    found = [k for k in table.id_columns() if k not in taken]
    if options.id_column:
        chosen = table.require(options.id_column, "--id-column")
        found = [chosen, *(k for k in found if k != chosen)]
    elif 0 not in taken and 0 not in found and numbers_its_rows(table, given):
        found.append(0)
    return found


def choose_columns(
    table: Table, options: argparse.Namespace, target: int | None, given: Target | None
) -> tuple[list[int], list[int]]:
    """The columns of IDs, and those of the matrix."""
    kept = {table.require(name, "--keep") for name in options.keep}
    dropped = {table.require(name, "--drop") for name in options.drop}
    ids = find_id_columns(table, options, {target, *kept, *dropped}, given)
    reasons = dict.fromkeys(pedigree_columns(table), "PLINK's pedigree")
    if given and given.name and given.name in (table.header or []) and not given.name.isdecimal():
        reasons[table.require(given.name, "--target")] = "the target's namesake"
    reasons |= dict.fromkeys(ids, "IDs")
    left_out = set(reasons) - kept - dropped - {target}
    shown = sorted(left_out) if not table.annotation_columns else []
    for reason, alike in itertools.groupby(shown, reasons.get):
        names = ", ".join(map(table.column_text, alike))
        note(f"left out as {reason}: {names}; --keep makes a feature of one")
    left_out |= dropped
    columns = [k for k in range(table.annotation_columns, table.width) if k not in left_out]
    columns = [k for k in columns if k != target]
    for k in columns if not table.annotation_columns else []:
        if k not in kept and is_id_name(table.name(k)):
            note(
                f"warning: {table.column_text(k)} is named like an ID but holds fractions, and is "
                "taken as a feature; give --id-column or --drop if it is not, or --keep to confirm"
            )
    if not columns:
        raise BadInputError("the table has no columns of features; check the file and --delimiter")
    return ids[:1] if options.id_column else ids, columns


def target_in_row(table: Table, line: int, texts: Cells, columns: list[int]) -> Target:
    def place(k: int) -> str:
        return table.place(line, columns[k])

    return Target(str(table.dialect.path), texts, place, table.dialect.number)


def target_in_column(table: Table, lines: list[int], texts: Cells, column: int) -> Target:
    def place(k: int) -> str:
        return table.place(lines[k], column)

    is_plink = "iid" in (name.lower() for name in table.header or [])
    path, name = str(table.dialect.path), table.name(column)
    return Target(path, texts, place, table.dialect.number, name=name, is_plink=is_plink)


def annotated_target(table: Table, name: str | None, columns: list[int]) -> Target | None:
    names = [each for each in table.annotations if each.lower() == (name or "").lower()]
    if not names:
        return None
    line, cells = table.annotations[name if name in names else names[0]]
    if len(cells) < table.width - table.annotation_columns:
        raise BadInputError(f"line {line} of {table.dialect.path} lacks samples; copy it again")
    texts = [cells[k - table.annotation_columns] for k in columns]
    return target_in_row(table, line, texts, columns)


def no_target(table: Table, options: argparse.Namespace) -> BadInputError:
    seen = f"the samples have {', '.join(table.annotations)}" if table.annotations else ""
    return BadInputError(
        f"found no target {options.target or 'called y, b or target'} "
        f"({seen or table.beginning()}); give --target with a name, a column number, 'last', a "
        "file or TABLE:COLUMN, or give --no-target"
    )


def read_table(
    table: Table, options: argparse.Namespace, given: Target | None, scratch: IO[bytes]
) -> Data:
    wanted = given is None and not options.no_target
    column = find_target_column(table, options) if wanted else None
    id_columns, columns = choose_columns(table, options, column, given)
    target = annotated_target(table, options.target, columns) if wanted else None
    # A target that is no column may be a row, and then the features are rows too.
    row_names = {options.target.lower()} if options.target else set(TARGET_NAMES)
    seeks_row = wanted and column is None and target is None
    if seeks_row and (not id_columns or options.layout == LAYOUTS[0]):
        raise no_target(table, options)
    spool, lines, target_cells = Spool(scratch), [], []
    id_cells: dict[int, Cells] = {k: [] for k in id_columns}
    for line, cells in table.rows():
        if seeks_row and cells[id_columns[0]].lower() in row_names:
            if target:
                raise BadInputError(f"line {line} is a second target row; choose with --target")
            target = target_in_row(table, line, [cells[k] for k in columns], columns)
            continue
        spool.add(parse_row(table, cells, line, columns))
        lines.append(line)
        target_cells += [] if column is None else [cells[column]]
        for k, texts in id_cells.items():
            texts.append(cells[k])
    if seeks_row and not target:
        raise no_target(table, options)
    if not lines:
        raise BadInputError("the table has no rows of numbers; check the file")
    data = Data(spool.matrix(len(columns)), target, 1 if target else None)
    if column is not None:
        data = replace(data, target=target_in_column(table, lines, target_cells, column), axis=0)
    data.place = lambda i, j: table.place(lines[i], columns[j])
    names = [Ids("the header", [table.name(k) for k in columns])] if table.header else []
    data.ids = table.ids(id_cells), names
    return with_conventions(data, table)


def with_conventions(data: Data, table: Table) -> Data:
    """Adds what the header says of the table's orientation and missing values."""
    data.is_plink = bool(pedigree_columns(table))
    if table.annotation_columns or data.is_plink:
        data.axis = int(not data.is_plink)
    if any(ids.families for ids in data.ids[0]):
        data.missing_codes = (PLINK_MISSING,)
    data.likely_axis = int(names_features(table.name(0)) and bool(data.ids[0]))
    return data
