"""Reading the matrix out of a table, a few rows at a time."""

import argparse
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import IO, Any

import numpy as np

from pardal._tools.data import (
    BAND_BYTES,
    LAYOUTS,
    Array,
    Data,
    Dense,
    Ids,
    Target,
    in_one_byte,
    why_no_number,
)
from pardal._tools.launch import BadInputError, note
from pardal._tools.matching import share_known
from pardal._tools.missing import PLINK_MISSING
from pardal._tools.reader import (
    OTHER_MARK,
    UNCLEAR_MARK,
    WORD,
    Piece,
    as_text,
    read_cells,
    read_pieces,
    table_of,
)
from pardal._tools.table import Table

TARGET_NAMES = {"y", "b", "target", "response", "label", "outcome"}
PEDIGREE = ["iid", "pat", "mat", "sex", "phenotype"]


@dataclass
class Spool:
    """Keeps rows in a scratch file until their number, type and use are known."""

    file: IO[bytes]
    waiting: list[Array] = field(default_factory=list)
    bands: list[tuple[int, np.dtype[Any]]] = field(default_factory=list)

    def add(self, rows: Array) -> None:
        self.waiting.append(rows)
        if sum(each.nbytes for each in self.waiting) >= BAND_BYTES:
            self.flush()

    def flush(self) -> None:
        if any(map(len, self.waiting)):
            band = in_one_byte(np.concatenate(self.waiting))
            self.file.write(np.ascontiguousarray(band).data)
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


def pedigree_columns(table: Table) -> list[int]:
    """PAT, MAT, SEX and PHENOTYPE, if this is PLINK's .raw table."""
    names = [name.lower() for name in table.header[:7] if name.lower() not in ("fid", "sid")]
    return [table.require(name, "PLINK") for name in PEDIGREE[1:]] if names[:5] == PEDIGREE else []


def find_target_column(table: Table, options: argparse.Namespace) -> int | None:
    if options.layout == LAYOUTS[1] or table.annotation_columns:
        return None
    if options.target:
        return table.find(options.target)
    found = table.with_role("t")
    if len(found) > 1:
        names = ", ".join(table.column_text(k) for k in found)
        raise BadInputError(f"the target could be {names}; choose with --target")
    return next(iter(found or pedigree_columns(table)[-1:]), None)


def numbers_its_rows(table: Table, given: Target | None) -> bool:
    """Whether a first column of distinct whole numbers holds IDs. If that is unclear, says so."""
    if table.roles[0] not in "sd":
        return False
    # The first piece's rows are too few to tell, so the first columns are judged again, whole.
    columns, rows = range(min(4, table.width)), list[tuple[str, ...]]()
    for piece in table.read_again():
        rows += zip(*(table.column(piece, k) for k in columns), strict=True)
    settings = {"separator": "\t", "header": "no", "matrix": 1}
    role = (next(read_pieces(table.path, [as_text(rows)], settings, True)).text("roles") or "")[0]
    if role not in "sd":
        return False
    first_column = Ids("first", [row[0] for row in rows])
    if role == "s" or (given and share_known(first_column, given) > 0.5):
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
    found = [k for k in table.with_role("ifngr") if k not in taken]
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
    if given and given.name and given.name in table.header and not given.name.isdecimal():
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
    for k in table.with_role("x") if not table.annotation_columns else []:
        if k not in {*kept, *left_out, target}:
            note(
                f"warning: {table.column_text(k)} is named like an ID but holds fractions, and is "
                "taken as a feature; give --id-column or --drop if it is not, or --keep to confirm"
            )
    if not columns:
        raise BadInputError("the table has no columns of features; check the file and --delimiter")
    if table.header and columns[-1] == table.width - 1 > 0 and not table.header[-1]:
        raise BadInputError(
            f"the last column of {table.path} has no heading; name it, or give --drop last"
        )
    return ids[:1] if options.id_column else ids, columns


def target_in_row(
    table: Table, line: int, texts: list[str], values: Sequence[Array], columns: list[int]
) -> Target:
    names = table.names(columns)
    ids = table_of(table.path, ["ID"], zip(names)) if names else None
    numbers, kinds = values
    return Target(
        str(table.path), texts, numbers, kinds, lambda k: table.place(line, columns[k]), ids
    )


def row_as_target(table: Table, piece: Piece, row: int, columns: list[int]) -> Target:
    cells, line = table.row(piece, row), piece.integers("lines")[row]
    values = [each.reshape(-1, table.width)[row, columns] for each in piece.values()]
    return target_in_row(table, line, [cells[k] for k in columns], values, columns)


def target_in_column(
    table: Table, lines: list[int], texts: list[str], values: Sequence[Array], column: int
) -> Target:
    numbers, kinds = values
    target = Target(str(table.path), texts, numbers, kinds, lambda k: table.place(lines[k], column))
    return replace(target, name=table.name(column), is_plink=bool(table.first.count("is_plink")))


def annotated_target(table: Table, name: str | None, columns: list[int]) -> Target | None:
    names = [each for each in table.annotations if each.lower() == (name or "").lower()]
    if not names:
        return None
    line, cells = table.annotations[name if name in names else names[0]]
    if len(cells) < table.width - table.annotation_columns:
        raise BadInputError(f"line {line} of {table.path} lacks samples; copy it again")
    texts = [cells[k - table.annotation_columns] for k in columns]
    mark = table.decimal or ("," if table.first.count("has_decimal_commas") else ".")
    return target_in_row(table, line, texts, read_cells(texts, str(mark)), columns)


def no_target(table: Table, options: argparse.Namespace) -> BadInputError:
    seen = f"the samples have {', '.join(table.annotations)}" if table.annotations else ""
    return BadInputError(
        f"found no target {options.target or 'called y, b or target'} "
        f"({seen or table.beginning()}); give --target with a name, a column number, 'last', a "
        "file or TABLE:COLUMN, or give --no-target"
    )


def require_numbers(table: Table, piece: Piece, kinds: Array, rows: Array, columns: Array) -> None:
    faulty = (kinds == WORD) | (kinds == OTHER_MARK) | (kinds == UNCLEAR_MARK)
    if faulty.any():
        i, j = divmod(int(faulty.argmax()), faulty.shape[1])
        fault = why_no_number(table.row(piece, rows[i])[columns[j]], kinds[i, j])
        raise BadInputError(
            f"{table.place(piece.integers('lines')[rows[i]], columns[j])} {fault}; mend it, or "
            "give --drop, --decimal, --missing or --header-rows"
        )


def ids_of(table: Table, texts: dict[int, list[str]]) -> list[Ids]:
    """From the ID columns' cells. Those that tell all rows apart come first."""
    by_role = {table.roles[k]: cells for k, cells in texts.items()}
    found = [Ids(table.name(k) if table.header else "ID", cells) for k, cells in texts.items()]
    found.sort(key=lambda ids: len(set(ids.texts)) < len(ids.texts))
    return [Ids("IID", by_role["i"], by_role["f"]), *found] if {"i", "f"} <= set(by_role) else found


def read_table(
    table: Table, options: argparse.Namespace, given: Target | None, scratch: IO[bytes]
) -> Data:
    wanted = given is None and not options.no_target
    column = find_target_column(table, options) if wanted else None
    id_columns, columns = choose_columns(table, options, column, given)
    target = annotated_target(table, options.target, columns) if wanted else None
    # A target that is no column may be a row, and then the features are rows too.
    row_names = {options.target.lower()} if options.target else TARGET_NAMES
    seeks_row = wanted and column is None and target is None
    if seeks_row and (not id_columns or options.layout == LAYOUTS[0]):
        raise no_target(table, options)
    spool, lines, target_values = Spool(scratch), list[int](), []
    texts = {k: list[str]() for k in (*id_columns, column) if k is not None}
    features, to_skip = np.array(columns), table.annotation_rows
    for piece in table.pieces():
        numbers, kinds = (each.reshape(-1, table.width) for each in piece.values())
        cells = {k: table.column(piece, k) for k in texts}
        is_used = np.arange(len(kinds)) >= min(to_skip, len(kinds))
        to_skip -= len(kinds) - int(is_used.sum())
        for row, name in enumerate(cells[id_columns[0]] if seeks_row else ()):
            if name.lower() in row_names and is_used[row]:
                if target:
                    raise BadInputError(f"'{name}' is a second target row; choose with --target")
                target, is_used[row] = row_as_target(table, piece, row, columns), False
        rows = np.flatnonzero(is_used)
        require_numbers(table, piece, kinds[rows].take(features, 1), rows, features)
        spool.add(numbers[rows].take(features, 1))
        lines += piece.integers("lines")[rows].tolist()
        for k, each in texts.items():
            each += itertools.compress(cells[k], is_used)
        if column is not None:
            target_values.append((numbers[rows, column], kinds[rows, column]))
    if seeks_row and not target:
        raise no_target(table, options)
    if not lines:
        raise BadInputError("the table has no rows of numbers; check the file")
    data = Data(spool.matrix(len(columns)), target, 1 if target else None)
    if column is not None:
        values = [np.concatenate(parts) for parts in zip(*target_values, strict=True)]
        data.target, data.axis = target_in_column(table, lines, texts[column], values, column), 0
    data.place = lambda i, j: table.place(lines[i], columns[j])
    names = table.names(columns)
    data.ids = ids_of(table, {k: texts[k] for k in id_columns}), [Ids("", names)] if names else []
    return with_conventions(data, table)


def with_conventions(data: Data, table: Table) -> Data:
    """Adds what the header says of the table's orientation and missing values."""
    data.is_plink = bool(pedigree_columns(table))
    if table.annotation_columns or data.is_plink:
        data.axis = int(not data.is_plink)
    if any(ids.families for ids in data.ids[0]):
        data.missing_codes = (PLINK_MISSING,)
    data.likely_axis = int(table.roles[0] == "g" and bool(data.ids[0]))
    return data
