"""Reading Matrix Market files.

Not with SciPy's mmread, which ends the process on some damaged files.
"""

import argparse
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pardal._tools.arrays import in_memory
from pardal._tools.data import Array, Data, Ids, in_one_byte
from pardal._tools.launch import BadInputError, note
from pardal._tools.reader import read_lines
from pardal._tools.streams import plain_name, reading

BANNER = re.compile(
    r"%%?matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|(?:unsigned-)?integer|pattern)"
    r"\s+(general|symmetric|skew-symmetric)"
)
MIRROR_SIGNS = {"general": 0, "symmetric": 1, "skew-symmetric": -1}


def read_entries(text: Iterator[str], fields: list[tuple[str, str]], count: int) -> Array:
    lines = (line.replace("NA", "nan").replace("nanN", "nan") for line in text)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that there are none
        entries = np.loadtxt(lines, np.dtype(fields), comments="%", ndmin=1)
    if len(entries) != count:
        raise ValueError(f"it has {len(entries)} entries, and its sizes call for {count}")
    return entries


def read_coordinates(text: Iterator[str], sizes: list[int], has_values: bool, sign: int) -> Any:
    from scipy.sparse import coo_matrix

    fields = [("row", "i8"), ("column", "i8"), ("value", "f8")]
    entries = read_entries(text, fields if has_values else fields[:2], sizes[2])
    rows, columns = entries["row"] - 1, entries["column"] - 1
    values = entries["value"] if has_values else np.ones(len(entries))
    if sign:
        off = rows != columns
        if (rows < columns).any() and (rows > columns).any():
            raise ValueError("it is called symmetric, but has entries on both sides")
        rows, columns = np.r_[rows, columns[off]], np.r_[columns, rows[off]]
        values = np.r_[values, sign * values[off]]
    return coo_matrix((values, (rows, columns)), sizes[:2])


def read_array(text: Iterator[str], rows: int, columns: int, sign: int) -> Array:
    """By columns; if it is mirrored, the lower triangle alone."""
    count = rows * (rows + sign) // 2 if sign else rows * columns
    values = read_entries(text, [("value", "f8")], count)["value"]
    if not sign:
        return values.reshape(columns, rows).T
    a, upper = np.zeros((rows, rows)), np.triu_indices(rows, int(sign < 0))
    a[upper], a.T[upper] = sign * values, values
    return a


def read_matrix(text: Iterator[str]) -> Any:
    banner = BANNER.match(next(text, "").lower())
    if not banner:
        raise ValueError("its first line does not name a real, integer or pattern matrix")
    line = next((line for line in text if line.strip() and not line.startswith("%")), "")
    sizes, sign = list(map(int, line.split())), MIRROR_SIGNS[banner[3]]
    is_sparse = banner[1] == "coordinate"
    if len(sizes) != 2 + is_sparse or min(sizes) < 0 or (sign and sizes[0] != sizes[1]):
        raise ValueError(f"its sizes are '{line.strip()[:40]}'")
    if not is_sparse:
        return in_one_byte(read_array(text, sizes[0], sizes[1], sign))
    a = read_coordinates(text, sizes, banner[2] != "pattern", sign)
    a.sum_duplicates()
    a.data = in_one_byte(a.data)
    return a


def add_10x_names(path: Path, data: Data) -> None:
    """Cell Ranger puts the genes' and the cells' names in files beside matrix.mtx."""
    prefix = re.fullmatch(r"(.*)matrix\.mtx", plain_name(path).name)
    ids: tuple[list[Ids], list[Ids]] = [], []
    for axis, stems in enumerate((("features", "genes"), ("barcodes",)) if prefix else ()):
        names = (f"{prefix and prefix[1]}{stem}.tsv{end}" for stem in stems for end in ("", ".gz"))
        if not (found := next(filter(Path.is_file, map(path.with_name, names)), None)):
            continue
        rows = (line.strip().split("\t") for line in read_lines(found) if line.strip())
        texts = [
            cells[: 2 - axis][-1].strip('" ') for cells in rows
        ]  # a gene's symbol follows its ID
        if len(texts) != data.matrix.shape[axis]:
            raise BadInputError(
                f"{found} has {len(texts)} lines, but {path} has {data.matrix.shape[axis]} "
                f"{('genes', 'cells')[axis]}; use the files of one run, or rename the matrix"
            )
        note(f"the {('features', 'samples')[axis]} are named by {found}")
        ids[axis].append(Ids(found.name, texts))
        data.companions.append(found)
        data.axis, data.ids = 1, ids


def read_mtx(path: Path, _options: argparse.Namespace, _wants_target: bool) -> Data:
    with reading(path, "Matrix Market file"):
        data = Data(in_memory(read_matrix(read_lines(path))))
    add_10x_names(path, data)
    return data
