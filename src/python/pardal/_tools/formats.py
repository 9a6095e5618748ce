"""Telling a file's format from its contents, and opening those that are tables."""

import argparse
import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

import h5py

from pardal._tools.expression import find_gct, find_series_matrix
from pardal._tools.launch import BadInputError
from pardal._tools.reader import read_blocks, read_lines, read_pieces
from pardal._tools.spreadsheet import sheet_as_text
from pardal._tools.streams import archive_members, first_bytes, plain_name
from pardal._tools.table import Table, settings_of

TABLES = ("csv", "xlsx", "gct", "geo")
MAGIC = {b"\x93NUMPY": "npy", b"MATLAB": "mat"}
TEXT_FORMATS = {
    "mtx": r"\A%%?matrixmarket",
    "gct": r'\A"?#1\.[23]"?[\s,;]',
    "geo": r'^"?!(series|sample)_(?!matrix_table_end)',
    "libsvm": r"^[-+.\de]+[ \t]+(qid:\d+[ \t]+)?\d+:[-+.\de]+(\s|$)",
}
FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an .xls or encrypted workbook; save it as .xlsx or CSV",
    b"\x6c\x1b": "a PLINK binary file; write a table with 'plink2 --export A'",
    b"^DATABASE": "a GEO SOFT file; take the study's series matrix",
    b"PAR1": "a Parquet file; save it from pandas with to_hdf",
    b"CDF\x01": "a classic netCDF file; convert it with 'nccopy -k nc4'",
    b"CDF\x02": "a classic netCDF file; convert it with 'nccopy -k nc4'",
    b"RDX": "R data; save it with hdf5r, rhdf5 or write.csv",
    b"X\n\0\0": "R data; save it with hdf5r, rhdf5 or write.csv",
    b"##fileformat=VCF": "a VCF file; write a table with 'plink2 --vcf FILE --export A'",
    b"\x89HDF": "a compressed HDF5 file; unpack it",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it with 'zstd -d'",
}


def find_format(path: Path) -> str:
    if not path.is_file():
        raise BadInputError(f"there is no file {path}; check the path")
    if h5py.is_hdf5(path):
        return "hdf5"
    members = archive_members(path)
    if "[Content_Types].xml" in members:
        return "xlsx"
    if "content.xml" in members:
        raise BadInputError(f"{path} is an OpenDocument file; save it as .xlsx or CSV")
    if members and all(name.endswith(".npy") for name in members):
        return "npz"
    start = first_bytes(path)
    for magic, what in FOREIGN.items():
        if start.startswith(magic):
            raise BadInputError(f"{path} is {what}")
    text = ""
    with contextlib.suppress(BadInputError):  # if it is no text, its own reader will say so
        text = next(read_pieces(path, [start], {"text": 1})).text("text") or ""
    found = [name for magic, name in MAGIC.items() if start.startswith(magic)]
    found += [name for name, form in TEXT_FORMATS.items() if re.search(f"(?im){form}", text)]
    by_name = {".mat": "mat", ".cls": "cls"}.get(plain_name(path).suffix.lower(), "csv")
    return found[0] if found else by_name


def open_table(path: Path, kind: str, options: argparse.Namespace, is_matrix: bool) -> Table:
    """A matrix is read in pieces, and a target's table whole."""
    settings = settings_of(options, is_matrix)
    if kind in ("gct", "geo") and not options.skip_lines:
        find = find_gct if kind == "gct" else find_series_matrix
        return find(path, options.encoding, {key: settings[key] for key in ("decimal", "missing")})
    if kind == "xlsx":
        text = sheet_as_text(path, options, "--sheet" if is_matrix else "--target-sheet")
        return Table(path, lambda: [text], settings | {"separator": "\t"}, whole=True)
    if (options.delimiter or "").isascii():
        return Table(path, lambda: read_blocks(path, options.encoding), settings, not is_matrix)

    def with_one_byte_separator() -> Iterator[bytes]:
        for line in read_lines(path, options.encoding):
            yield line.replace(options.delimiter, "\x1f").encode()

    return Table(path, with_one_byte_separator, settings | {"separator": "\x1f"}, not is_matrix)
