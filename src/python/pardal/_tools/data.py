"""What a reader finds in an input, whatever its format."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pardal._tools.launch import BadInputError
from pardal._tools.reader import OTHER_MARK, UNCLEAR_MARK, Piece

Array = NDArray[Any]
LAYOUTS = ("samples-by-features", "features-by-samples")
BAND_BYTES = 2**25


@dataclass(frozen=True)
class Ids:
    """One way to name the rows or the columns."""

    name: str  # its heading; none for an index or a header
    texts: Sequence[str]
    families: Sequence[str] | None = None  # PLINK's FID, where `texts` are its IID


@dataclass(frozen=True)
class Target:
    source: str
    texts: Sequence[str]
    numbers: Array
    kinds: Array
    place: Callable[[int], str]  # of an entry, for messages
    table: Piece | None = None  # a row for each entry, with its IDs
    column: int = -1  # of that table, if it holds the entries too
    name: str = ""  # of its column
    is_plink: bool = False
    # Once it is in the samples' order: those that it lacks, and what pardal says of them.
    absent: Array | None = None
    remark: str | None = None


def why_no_number(text: str, kind: int) -> str:
    if kind == UNCLEAR_MARK:
        return f"holds '{text[:40]}', where the mark may be a decimal one or group thousands"
    fault = (
        "has another decimal mark than the rest" if kind == OTHER_MARK else "is not a finite number"
    )
    return f"holds '{text[:40]}', which {fault}"


@dataclass(frozen=True)
class Dense:
    """A matrix that is read a band of rows at a time, or with `by_columns` a band of columns."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    bands: Callable[[], Iterator[Array]]
    by_columns: bool = False


def place_by_index(row: int, column: int) -> str:
    return f"row {row}, column {column} (from 0) of the matrix"


@dataclass
class Data:
    matrix: Any  # Dense, or one of SciPy's sparse matrices
    target: Target | None = None  # one that came with the matrix
    axis: int | None = None  # the one that runs over samples, if the input tells
    likely_axis: int = 0  # if neither the input nor the target tells
    ids: tuple[Sequence[Ids], Sequence[Ids]] = ((), ())  # of the rows and the columns, best first
    place: Callable[[int, int], str] = place_by_index
    missing_codes: tuple[float, ...] = ()
    is_plink: bool = False
    companions: list[Path] = field(default_factory=list)  # other files that were read

    def __post_init__(self) -> None:
        require_numbers(self.matrix.dtype, "the matrix")
        if len(self.matrix.shape) != 2 or min(self.matrix.shape) < 1:
            raise BadInputError(
                f"the matrix has the shape {self.matrix.shape}; it must be 2-D and not empty"
            )


def require_numbers(dtype: np.dtype[Any], role: str, kinds: str = "fiubc") -> None:
    if dtype.kind not in kinds:
        kind = {"c": "complex", "U": "text", "S": "text"}.get(dtype.kind, f"of type {dtype}")
        raise BadInputError(f"{role} is {kind}; pardal needs numbers")


def require_stored_numbers(dtype: np.dtype[Any], role: str) -> None:
    """MATLAB and Octave store a complex number as a record."""
    if dtype.names != ("real", "imag"):
        require_numbers(dtype, role)


def in_one_byte(values: Array) -> Array:
    """As int8 or uint8 where that is exact. For text, which has no type of its own."""
    low, high = values.min(initial=0), values.max(initial=0)
    for kind in (np.int8, np.uint8):
        if np.iinfo(kind).min <= low and high <= np.iinfo(kind).max:
            narrow = values.astype(kind)
            return narrow if np.array_equal(narrow, values) else values
    return values
