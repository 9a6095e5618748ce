"""Reading the target from a file of its own: --target FILE or TABLE:COLUMN."""

import argparse
import os
import re
from dataclasses import replace
from pathlib import Path

from pardal._tools.arrays import load_target
from pardal._tools.cells import is_text
from pardal._tools.data import Ids, Target
from pardal._tools.expression import read_cls
from pardal._tools.formats import TABLES, find_format, open_table, open_text
from pardal._tools.headers import TARGET_NAMES, column_of
from pardal._tools.id_columns import distinct_whole_numbers
from pardal._tools.launch import BadInputError
from pardal._tools.streams import plain_name
from pardal._tools.table_shape import Table
from pardal._tools.tables import annotated_target, target_in_column, target_in_row

FAM = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"]
FILE_NAME = re.compile(r"(?i)(.*\.(npy|[ct]sv|txt|xlsx|cls|fam|pheno|gz|zip))(:.*)?")


def split_target(target: str) -> tuple[Path | None, str | None]:
    """Files and columns may both have colons in their names, so the file system decides."""
    for end in reversed([k for k, letter in enumerate(target + ":") if letter == ":"]):
        if os.path.isfile(target[:end]):
            return Path(target[:end]), target[end + 1 :] or None
    if match := FILE_NAME.fullmatch(target):
        raise BadInputError(f"there is no file {match[1]} for --target; check the path")
    return None, target


def has_decimal_commas(table: Table, options: argparse.Namespace) -> bool:
    """Whether lines such as 12,5 are one number, and not an ID and a number."""
    if table.dialect.delimiter != "," or table.width > 2 or (table.header and all(table.header)):
        return False
    if table.header and table.dialect.sample()[0][1][0] == "":
        return False  # as pandas and R write an index
    if not all(re.fullmatch(r"[-+]?\d+(,\d+([eE][-+]?\d+)?)?", ",".join(c)) for c in table.body):
        return False
    if options.decimal is None:
        example = max(table.body, key=len)
        raise BadInputError(
            f"is '{','.join(example)}' in {table.dialect.path} one number? If so "
            "give --decimal , and if it is an ID and a number give --decimal ."
        )
    return bool(options.decimal == ",")


def open_target_table(path: Path, kind: str, name: str | None, given: argparse.Namespace) -> Table:
    """The options that describe the input's text do not describe this file's."""
    own = dict.fromkeys(("encoding", "delimiter", "header", "header_rows"))
    own |= {"skip_lines": 0, "target": name, "sheet": given.target_sheet}
    own["decimal"] = given.target_decimal or given.decimal
    options = argparse.Namespace(**vars(given) | own)
    is_fam = plain_name(path).suffix == ".fam"
    options.header = "no" if is_fam else None
    table = open_table(path, kind, options, "--target-sheet")
    if has_decimal_commas(table, options):
        options.delimiter = ";"
        table = open_table(path, kind, options, "--target-sheet")
    if table.header or table.width < 3:
        return table
    # PLINK's tables need no header. They begin with FID and IID.
    first, second = column_of(table.body, 0), column_of(table.body, 1)
    own_names = len(set(second)) == len(second) > 1 and all(map(is_text, second))
    if is_fam or own_names or first == second:
        return replace(
            table, header=(FAM[: 6 if is_fam else 2] + [""] * table.width)[: table.width]
        )
    return table


def choose_column(table: Table, name: str | None, ids: list[int]) -> int:
    if name:
        return table.require(name, "--target")
    others = [k for k in range(table.width) if k not in ids]
    usual = [k for k in others if table.name(k).lower() in (*TARGET_NAMES, "phenotype")]
    if len(usual or others) != 1:
        raise BadInputError(
            f"{table.dialect.path} has {len(others)} columns of values ({table.beginning()}); "
            f"choose one with --target {table.dialect.path}:COLUMN"
        )
    return (usual or others)[0]


def read_annotation(table: Table, name: str | None) -> Target:
    columns = list(range(table.annotation_columns, table.width))
    target = annotated_target(table, name, columns)
    if not target:
        raise BadInputError(
            f"the samples have {', '.join(table.annotations) or 'no annotations'}; choose with "
            f"--target {table.dialect.path}:NAME"
        )
    return replace(target, ids=[Ids("the header", [table.name(k) for k in columns])])


def read_column(table: Table, name: str | None) -> Target:
    ids = table.id_columns()
    if len(table.body) == 1 and not name and table.width - len(ids) > 1:
        [(line, cells)] = table.rows()
        columns = [k for k in range(table.width) if k not in ids]
        names = [Ids("the header", [table.name(k) for k in columns])] if table.header else []
        return replace(target_in_row(table, line, [cells[k] for k in columns], columns), ids=names)
    if not ids and table.width > 1 and distinct_whole_numbers(row[0] for _, row in table.rows()):
        ids = [0]
    column = choose_column(table, name, ids)
    lines, texts = [], {k: list[str]() for k in (*ids, column)}
    for line, cells in table.rows():
        lines.append(line)
        for k, each in texts.items():
            each.append(cells[k])
    target = target_in_column(table, lines, texts.pop(column), column)
    return replace(target, ids=table.ids(texts))


def with_own_remedy(message: str, path: Path) -> str:
    """The table's reader advises options that describe the input alone."""
    cause, _, remedy = message.rpartition(";")
    if cause and re.search("--(header|skip-lines|delimiter|encoding)", remedy):
        return f"{cause}; save {path} in UTF-8, with a header of names and rows of equal length"
    return message.replace("--decimal", "--target-decimal")


def read_target(path: Path, name: str | None, options: argparse.Namespace) -> Target:
    kind = find_format(path)
    if kind in TABLES:
        try:
            table = open_target_table(path, kind, name, options)
            return (read_annotation if table.annotation_columns else read_column)(table, name)
        except BadInputError as error:
            raise BadInputError(with_own_remedy(str(error), path)) from error
    if kind == "hdf5":
        raise BadInputError(
            f"the target {path} is HDF5; convert with --no-target, and give pardal that --target"
        )
    if name or kind not in ("npy", "cls"):
        raise BadInputError(
            f"--target cannot take {options.target}; give a table, TABLE:COLUMN, .npy or .cls"
        )
    plain = argparse.Namespace(encoding=None, skip_lines=0, missing=[])
    return load_target(path) if kind == "npy" else read_cls(open_text(path, plain))
