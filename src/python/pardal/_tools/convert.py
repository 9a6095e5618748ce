"""Turns a table (CSV, TSV, .xlsx, PLINK .raw, GCT, GEO series matrix) or a matrix (.npy, .npz,
MATLAB, .mtx, LIBSVM) into a pardal problem file, or rewrites an HDF5 file: for HDF5 1.10, or with
its matrix in column order."""

import argparse
import tempfile
from pathlib import Path
from typing import IO

import h5py
import numpy as np

from pardal._tools import arrays
from pardal._tools.column_order import aligned
from pardal._tools.data import LAYOUTS, Data, Target
from pardal._tools.formats import TABLES, find_format, open_table
from pardal._tools.launch import BadInputError, printable
from pardal._tools.matching import axis_without_target, find_axis, match
from pardal._tools.matrix_market import read_mtx
from pardal._tools.missing import missing_codes
from pardal._tools.output import check_output, replacing
from pardal._tools.problem_file import Plan, write_problem
from pardal._tools.response import Response, as_response, samples_in_use
from pardal._tools.rewrite import rewrite
from pardal._tools.streams import plain_name
from pardal._tools.tables import read_table
from pardal._tools.target_file import read_target, split_target

MATRICES = {
    "npy": arrays.read_npy,
    "npz": arrays.read_npz,
    "mat": arrays.read_mat,
    "mtx": read_mtx,
    "libsvm": arrays.read_libsvm,
}
MOST_SAMPLES = 2**30

EXAMPLES = """examples:
  pardal-convert table.csv -o problem.h5 --target age --drop site
  pardal-convert genes.gct -o problem.h5 --target traits.csv:status --positive-class tumour
  pardal-convert A.npy -o problem.h5 --target b.npy
  pardal-convert old.mat -o problem.h5 --matrix Phi --target y
  pardal-convert chunked.h5 -o problem.h5 --by-columns"""


def count(text: str) -> int:
    if int(text) < 0:
        raise ValueError(text)
    return int(text)


def encoding(name: str) -> str:
    try:
        "".encode(name)
    except LookupError as error:
        raise BadInputError(f"{error}; check --encoding") from error
    return name


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pardal-convert",
        description=__doc__,
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("input", type=Path)
    add("-o", "--output", type=Path, help="the file to write; default: NAME.h5 in this folder")
    add(
        "--target", help="b: a column (name, or number from 1), row, variable, file or TABLE:COLUMN"
    )
    add("--no-target", action="store_true", help="write A alone, for predict")
    add("--positive-class", metavar="LABEL", help="this label against all others")
    add("--matrix", help="the variable that is A, in an .npz, .mat or HDF5 file")
    add(
        "--by-columns",
        action="store_true",
        help="HDF5: store the matrix in column order, uncompressed, as other dense input always is",
    )
    add("--layout", choices=LAYOUTS, help="what the rows are, where the target does not tell")
    add("--dtype", choices=("float64", "float32"), help="the stored type of A")
    add("--format", choices=[*TABLES, *MATRICES], help="default: told from the contents")
    add("--columns", type=count, help="LIBSVM: the number of features; default: the largest index")
    add = parser.add_argument_group("missing values; by default they are refused").add_argument
    add("--drop-missing", action="store_true", help="leave out samples whose target is missing")
    add("--impute", choices=("none", "mean"), help="mean: fill A with each column's mean")
    add("--keep-missing", action="store_true", help="store them as NaN, for pardal's own options")
    add("--missing", action="append", default=[], metavar="VALUE", help="one more, such as -999")
    add("--not-missing", action="append", default=[], metavar="VALUE", help="one less, such as -9")
    add = parser.add_argument_group("tables; each is detected if it is not given").add_argument
    add("--drop", action="append", default=[], metavar="COLUMN", help="leave a column out")
    add("--keep", action="append", default=[], metavar="COLUMN", help="it is a feature, not an ID")
    add("--id-column", metavar="COLUMN", help="the column that names the rows")
    add("--delimiter", help="one character, or 'tab'")
    add("--decimal", choices=(".", ","), metavar=".|,", help="the decimal mark")
    add("--encoding", type=encoding, help="such as cp1251")
    add("--header", choices=("yes", "no"), help="whether the first row names the columns")
    add("--header-rows", type=count, metavar="N", help="how many rows the header has")
    add("--skip-lines", type=count, default=0, metavar="N", help="ignore the first N lines")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--target-decimal", choices=(".", ","), metavar=".|,", help="if the target's file differs")
    add("--target-sheet", metavar="NAME", help="the sheet of the workbook in --target")
    return parser


def read_input(
    kind: str, options: argparse.Namespace, given: Target | None, scratch: IO[bytes]
) -> Data:
    if kind in TABLES:
        table = open_table(options.input, kind, options, is_matrix=True)
        return read_table(table, options, given, scratch)
    if options.drop or options.keep or options.id_column:
        raise BadInputError(f"--drop, --keep and --id-column are for tables, and this is {kind}")
    return MATRICES[kind](options.input, options, given is None and not options.no_target)


def make_plan(
    data: Data, target: Target | None, options: argparse.Namespace
) -> tuple[Plan, Response | None]:
    if target is None and not options.no_target:
        raise BadInputError("there is no target; give --target with a file, or --no-target")
    if target is None:
        axis, b = axis_without_target(data, options.layout), None
        if data.matrix.shape[axis] > MOST_SAMPLES:
            raise BadInputError(f"pardal takes at most {MOST_SAMPLES} samples; check --layout")
        used = np.ones(data.matrix.shape[axis], bool)
    else:
        axis = find_axis(data, target, options.layout)
        target = match(data, target, axis)
        b = as_response(target, options)
        used = samples_in_use(data, axis, target, b, options)
    by_default = "keep" if options.keep_missing else "mean" if data.is_plink else "none"
    if data.matrix.dtype.kind == "c":
        if options.impute == "mean":
            raise BadInputError("--impute mean is for a real matrix; fill in the complex one")
        by_default = "none"
    codes = missing_codes(options, data.missing_codes)
    return Plan(data, axis, used, options.impute or by_default, codes, options.dtype), b


def convert(kind: str, options: argparse.Namespace, output: Path) -> str:
    path, column = split_target(options.target) if options.target else (None, None)
    check_output(output, filter(None, (options.input, path)))
    if path and column and path.samefile(options.input) and not options.target_sheet:
        path, options.target = None, column  # or the target would be a feature too
    given = read_target(path, column, options) if path else None
    with tempfile.TemporaryFile(dir=output.parent) as scratch:
        data = read_input(kind, options, given, scratch)
        check_output(output, data.companions)
        plan, b = make_plan(data, given or data.target, options)
        with replacing(output) as partial, h5py.File(partial, "w", **aligned()) as file:
            write_problem(file, plan, b)
    return "{} samples x {} features".format(*plan.shape())


def main() -> None:
    parser = make_parser()
    options = parser.parse_args()
    if options.no_target and (options.target or options.positive_class):
        raise BadInputError("--no-target contradicts --target and --positive-class; give one")
    if not options.input.is_file():
        raise BadInputError(f"there is no file {options.input}; check the path")
    kind = options.format or find_format(options.input)
    output = options.output or plain_name(options.input).with_suffix(".h5")
    if kind != "hdf5":
        print(printable(f"{output}: {convert(kind, options, output)}"))
        return
    allowed = {"input", "output", "no_target"}
    allowed |= {"by_columns", "matrix", "layout"} if options.by_columns else set()
    for name, value in vars(options).items():
        if name not in allowed and value != parser.get_default(name):
            raise BadInputError(
                f"{options.input} is HDF5 already, and can only be copied whole; leave out "
                f"--{name.replace('_', '-')}, and choose the data with pardal's own options"
            )
    check_output(output, [options.input])
    with replacing(output) as partial:
        check_output(output, rewrite(options.input, partial, options))
    print(printable(f"{output}: written"))
