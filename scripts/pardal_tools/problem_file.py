"""Writing a problem file, which appears whole or not at all."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from pardal_tools.launch import BadInputError

Array = NDArray[Any]
LAYOUTS = ("samples-by-features", "features-by-samples")


@contextmanager
def replacing(path: Path) -> Iterator[h5py.File]:
    partial = path.with_name(f".pardal-{os.getpid()}.part")
    try:
        with h5py.File(partial, "w") as file:
            yield file
        partial.replace(path)
    except RuntimeError as error:  # how h5py reports a disk that fills as the file closes
        raise OSError(f"cannot write {path}: {error}") from error
    finally:
        partial.unlink(missing_ok=True)


def require_real(dtype: np.dtype[Any], role: str) -> None:
    if dtype.kind not in "fiub":
        kind = {"c": "complex", "U": "text", "S": "text"}.get(dtype.kind, f"of type {dtype}")
        raise BadInputError(f"{role} is {kind}; pardal needs real numbers")


def require_finite(values: Array, role: str, first_row: int = 0) -> None:
    if not np.isfinite(values).all():
        row, *column = np.argwhere(~np.isfinite(values))[0]
        place = f"row {first_row + row}" + (f", column {column[0]}" if column else "")
        raise BadInputError(f"{role} has NaN or Inf at {place} (from 0); fill it in or remove it")


def as_target(values: Array) -> Array:
    require_real(values.dtype, "the target")
    if values.size != max(values.shape, default=1):
        raise BadInputError(f"the target has the shape {values.shape}; it must be a vector")
    require_finite(values.ravel(), "the target")
    return values.ravel().astype(np.float64)


def sample_axis(shape: Sequence[int], m: int, layout: str | None) -> int:
    """The axis of the user's matrix that runs over samples."""
    axis = LAYOUTS.index(layout) if layout else int(shape[0] != m)
    if shape[axis] != m:
        raise BadInputError(
            f"the sizes disagree: the target has {m} entries, but the matrix is "
            f"{shape[0]} x {shape[1]}; give one entry per sample"
        )
    return axis


def finish(file: h5py.File, b: Array | None, axis: int, names: Sequence[str] | None = None) -> None:
    """Adds all but the matrix, whose stored `axis` runs over samples."""
    file["A"].attrs["layout"] = LAYOUTS[axis]
    if b is not None:
        file["b"] = b
    if names:
        file.create_dataset("names", data=list(names), dtype=h5py.string_dtype())
