"""Problem files. A dense A is stored as features by samples, and a sparse one as AnnData's CSC."""

from pathlib import Path
from typing import Any, TypeAlias

import h5py
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[Any]
Matrix: TypeAlias = Array | sparse.csc_matrix
SPARSE_PARTS = ("data", "indices", "indptr")


def write_problem(
    path: Path, a: Matrix, b: Array, lam: float | None = None, event: Array | None = None
) -> None:
    partial = path.with_suffix(".part")
    with h5py.File(partial, "w") as file:
        if isinstance(a, np.ndarray):
            file["A"] = a.T
            file["A"].attrs["layout"] = "features-by-samples"
        else:
            file.update({f"A/{part}": getattr(a, part) for part in SPARSE_PARTS})
            file["A"].attrs.update({"encoding-type": "csc_matrix", "shape": a.shape})
        file["b"] = b
        if event is not None:
            file["event"] = event
        if lam is not None:
            file.attrs["lambda"] = lam
    partial.rename(path)


def mapped(path: Path) -> tuple[Matrix, Array]:
    """A by columns, and b. Of a dense A, only the columns that are used get read."""
    with h5py.File(path) as file:
        stored, b = file["A"], file["b"][()]
        if isinstance(stored, h5py.Group):
            parts = tuple(stored[part][()] for part in SPARSE_PARTS)
            return sparse.csc_matrix(parts, shape=stored.attrs["shape"]), b
        return np.memmap(path, stored.dtype, "r", stored.id.get_offset(), stored.shape).T, b


def stored_bytes(a: Matrix) -> int:
    parts = [a] if isinstance(a, np.ndarray) else [getattr(a, part) for part in SPARSE_PARTS]
    return sum(part.nbytes for part in parts)


def load(path: Path) -> tuple[Matrix, Array]:
    """A in memory by columns, which every peer prefers, and b."""
    with h5py.File(path) as file:
        if isinstance(file["A"], h5py.Group):
            return mapped(path)
        return file["A"][()].T, file["b"][()]
