"""Turns CSV, TSV, .npy, .npz, MATLAB (before v7.3) or LIBSVM data into a pardal problem file."""

import argparse
import codecs
import re
from pathlib import Path

import h5py
import numpy as np

from pardal_tools import arrays, tables
from pardal_tools.dialect import open_bytes
from pardal_tools.launch import BadInputError, printable
from pardal_tools.problem_file import LAYOUTS, Array, as_target, replacing

CONVERTERS = {
    "csv": tables.convert_table,
    "npy": arrays.convert_npy,
    "npz": arrays.convert_npz,
    "mat": arrays.convert_mat,
    "libsvm": arrays.convert_libsvm,
}

EXAMPLES = """examples:
  pardal-convert table.csv -o problem.h5 --target age --drop site
  pardal-convert A.npy -o problem.h5 --target b.npy
  pardal-convert old.mat -o problem.h5 --matrix Phi --target y"""


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="pardal-convert",
        description=__doc__,
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("input", type=Path)
    add("-o", "--output", type=Path, help="the file to write; default: NAME.h5 in this folder")
    add("--target", help="b: a column's name or number (from 1), a row's name, a variable, a file")
    add("--no-target", action="store_true", help="write A alone, for predict")
    add("--matrix", help="the variable that is A, in an .npz or .mat file")
    add("--layout", choices=LAYOUTS, help="what the rows are, where the target does not tell")
    add("--dtype", choices=("float64", "float32"), help="the stored type of A")
    add("--format", choices=list(CONVERTERS), help="default: told from the contents")
    add("--columns", type=int, help="LIBSVM: the number of features; default: the largest index")
    add = parser.add_argument_group("text tables; each is detected if it is not given").add_argument
    add("--drop", action="append", default=[], metavar="COLUMN", help="leave a column out")
    add("--delimiter", help="one character, or 'tab'")
    add("--decimal", choices=(".", ","), metavar=".|,", help="the decimal mark")
    add("--encoding", type=lambda name: codecs.lookup(name).name, help="such as cp1251")
    add("--header", choices=("yes", "no"), help="whether the first row names the columns")
    add("--skip-lines", type=int, default=0, metavar="N", help="ignore the first N lines")
    try:
        return parser.parse_args()
    except LookupError as error:
        raise BadInputError(f"{error}; check --encoding") from error


def find_format(path: Path) -> str:
    if not path.is_file():
        raise BadInputError(f"there is no file {path}; check the path")
    if h5py.is_hdf5(path):
        raise BadInputError(f"{path} is HDF5 already; give it to pardal as it is")
    with arrays.reading(path, "file"), open_bytes(path) as file:
        start = file.read(4096)
    for magic, name in ((b"\x93NUMPY", "npy"), (b"PK\x03\x04", "npz"), (b"MATLAB", "mat")):
        if start.startswith(magic):
            return name
    if re.search(rb"^[-+.\deE]+[ \t]+(qid:\d+[ \t]+)?\d+:[-+.\deE]+(\s|$)", start, re.MULTILINE):
        return "libsvm"
    return "mat" if path.suffix.lower() == ".mat" else "csv"


def read_target_file(options: argparse.Namespace) -> Array | None:
    path = Path(options.target or "")
    if not path.is_file():
        if path.suffix in (".npy", ".csv", ".tsv", ".txt"):
            raise BadInputError(f"there is no file {path} for --target; check the path")
        return None
    if find_format(path) != "npy":
        return tables.read_vector(path, options)
    with arrays.reading(path, ".npy file"):
        return as_target(np.load(path))


def main() -> None:
    options = parse_options()
    convert = CONVERTERS[options.format or find_format(options.input)]
    output = options.output or Path(options.input.name.removesuffix(".gz")).with_suffix(".h5")
    for source in (options.input, Path(options.target or options.input)):
        if output.exists() and source.exists() and output.samefile(source):
            raise BadInputError(f"the output {output} is an input; choose another with -o")
    if output.is_dir() or not output.parent.is_dir():
        raise BadInputError(f"cannot write {output}; name a file in an existing folder with -o")
    b = read_target_file(options)
    with replacing(output) as file:
        convert(options, file, b)
        matrix = file["A"]
        shape = matrix.shape if isinstance(matrix, h5py.Dataset) else matrix.attrs["shape"]
        m, n = shape[:: -1 if matrix.attrs["layout"] == LAYOUTS[1] else 1]
    print(printable(f"{output}: {m} samples x {n} features"))
