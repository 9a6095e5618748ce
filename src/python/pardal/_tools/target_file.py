"""Reading the target from a file of its own: --target FILE or TABLE:COLUMN."""

import argparse
import os
import re
from dataclasses import replace
from pathlib import Path

from pardal._tools.arrays import load_target
from pardal._tools.data import Target
from pardal._tools.expression import read_cls
from pardal._tools.formats import TABLES, find_format, open_table
from pardal._tools.launch import BadInputError
from pardal._tools.reader import WORD
from pardal._tools.table import Table
from pardal._tools.tables import annotated_target, row_as_target, target_in_column

FILE_NAME = re.compile(r"(?i)(.*\.(npy|[ct]sv|txt|xlsx|cls|fam|pheno|gz|zip))(:.*)?")


def split_target(target: str) -> tuple[Path | None, str | None]:
    """Files and columns may both have colons in their names, so the file system decides."""
    for end in reversed([k for k, letter in enumerate(target + ":") if letter == ":"]):
        if os.path.isfile(target[:end]):
            return Path(target[:end]), target[end + 1 :] or None
    if match := FILE_NAME.fullmatch(target):
        raise BadInputError(f"there is no file {match[1]} for --target; check the path")
    return None, target


def open_target_table(path: Path, kind: str, name: str | None, given: argparse.Namespace) -> Table:
    """The options that describe the input's text do not describe this file's."""
    own = dict.fromkeys(("encoding", "delimiter", "header", "header_rows"))
    own |= {"skip_lines": 0, "target": name, "sheet": given.target_sheet}
    own["decimal"] = given.target_decimal or given.decimal
    return open_table(path, kind, argparse.Namespace(**vars(given) | own), is_matrix=False)


def choose_column(table: Table, name: str | None) -> int:
    # A .fam has no header, but its sixth column has that name in a .raw.
    if name and (table.header or name.lower() != "phenotype"):
        return table.require(name, "--target")
    usual = table.with_role("t") + [
        k for k, each in enumerate(table.header) if each.lower() == "phenotype"
    ]
    if len(usual) == 1:
        return usual[0]
    if (only := table.first.number("only_column")) >= 0:
        return int(only)
    raise BadInputError(
        f"{table.path} has several columns of values ({table.beginning()}); "
        f"choose one with --target {table.path}:COLUMN"
    )


def read_annotation(table: Table, name: str | None) -> Target:
    columns = list(range(table.annotation_columns, table.width))
    target = annotated_target(table, name, columns)
    if not target:
        raise BadInputError(
            f"the samples have {', '.join(table.annotations) or 'no annotations'}; choose with "
            f"--target {table.path}:NAME"
        )
    return target


def read_column(table: Table, name: str | None) -> Target:
    [piece] = table.pieces()
    lines, (numbers, kinds) = piece.integers("lines").tolist(), piece.values()
    if len(lines) == 1 and not name:
        ids = table.with_role("ifngr") if table.header else [0] * int(kinds[0] == WORD)
        if len(columns := [k for k in range(table.width) if k not in ids]) > 1:
            return row_as_target(table, piece, 0, columns)
    column = choose_column(table, name)
    values = numbers[column :: table.width], kinds[column :: table.width]
    target = target_in_column(table, lines, table.column(piece, column), values, column)
    return replace(target, table=piece, column=column)


def read_target(path: Path, name: str | None, options: argparse.Namespace) -> Target:
    kind = find_format(path)
    if kind in TABLES:
        table = open_target_table(path, kind, name, options)
        return (read_annotation if table.annotation_columns else read_column)(table, name)
    if kind == "hdf5":
        raise BadInputError(
            f"the target {path} is HDF5; convert with --no-target, and give pardal that --target"
        )
    if name or kind not in ("npy", "cls"):
        raise BadInputError(
            f"--target cannot take {options.target}; give a table, TABLE:COLUMN, .npy or .cls"
        )
    return load_target(path) if kind == "npy" else read_cls(path)
