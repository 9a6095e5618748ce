"""Converting NumPy, MATLAB and LIBSVM files."""

import argparse
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np

from pardal_tools.launch import BadInputError
from pardal_tools.problem_file import (
    LAYOUTS,
    Array,
    as_target,
    finish,
    require_finite,
    require_real,
    sample_axis,
)

Shape = tuple[int, ...]


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """The libraries that parse these files raise errors of many types."""
    try:
        yield
    except (BadInputError, ImportError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno:
            raise
        raise BadInputError(f"{path} is not a readable {kind} ({error}); save it again") from error


def find_axis(shape: Shape, b: Array | None, options: argparse.Namespace) -> int:
    if len(shape) != 2 or 0 in shape:
        raise BadInputError(f"the matrix has the shape {shape}; it must be 2-D and not empty")
    if b is None and not options.no_target:
        raise BadInputError("there is no target; give --target with a file, or --no-target")
    if b is None:
        return int(options.layout == LAYOUTS[1])
    return sample_axis(shape, len(b), options.layout)


def read_header(stream: IO[bytes]) -> tuple[Shape, bool, np.dtype[Any]]:
    npy = np.lib.format
    first_version = npy.read_magic(stream) == (1, 0)
    read = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, by_columns, dtype = read(stream)
    return shape, by_columns, dtype


def copy_npy(
    stream: IO[bytes], options: argparse.Namespace, file: h5py.File, b: Array | None
) -> None:
    """Copies in the order of storage, 32 MB at a time."""
    shape, by_columns, dtype = read_header(stream)
    require_real(dtype, "the matrix")
    axis = find_axis(shape, b, options) ^ by_columns
    rows, width = shape[::-1] if by_columns else shape
    dataset = file.create_dataset("A", (rows, width), options.dtype or dtype)
    step = max(1, 2**25 // (width * dtype.itemsize))
    for first in range(0, rows, step):
        count = min(step, rows - first)
        data = stream.read(count * width * dtype.itemsize)
        if len(data) < count * width * dtype.itemsize:
            raise BadInputError(f"{options.input} is truncated; copy or save it again")
        band = np.frombuffer(data, dtype).reshape(count, width)
        require_finite(band, "the transposed matrix" if by_columns else "the matrix", first)
        dataset[first : first + count] = band
    finish(file, b, axis)


def write_matrix(a: Any, options: argparse.Namespace, file: h5py.File, b: Array | None) -> None:
    """`a` is an array, or a SciPy sparse matrix, which stays sparse in the file."""
    require_real(a.dtype, "the matrix")
    a = a.T if find_axis(a.shape, b, options) else a
    if isinstance(a, np.ndarray):
        require_finite(a, "the matrix")
        file.create_dataset("A", data=a.T, dtype=options.dtype or a.dtype)
        finish(file, b, 1)
        return
    a = a.tocsc()
    require_finite(a.data, "the list of the matrix's non-zeros")
    group = file.create_group("A")
    group.attrs.update({"encoding-type": "csc_matrix", "shape": a.shape})
    data = a.data.astype(options.dtype or a.dtype)
    group.update({"data": data, "indices": a.indices, "indptr": a.indptr})
    finish(file, b, 0)


def pick(shapes: Mapping[str, Shape], given: str | None, option: str) -> str:
    """The variable for --matrix or --target: the one given, else A/X or b/y, else the only one."""
    listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items()) or "nothing"
    if given in shapes:
        return str(given)
    vectors = {name for name, shape in shapes.items() if sum(size > 1 for size in shape) <= 1}
    if option == "matrix":
        fitting, usual = [name for name in shapes if name not in vectors], ("a", "x")
    else:
        fitting, usual = [name for name in vectors if np.prod(shapes[name]) > 1], ("b", "y")
    found = [name for name in fitting if name.lower() in usual] or fitting
    if given or len(found) != 1:
        raise BadInputError(f"cannot tell the {option}; the file holds {listed}. Give --{option}")
    return found[0]


def convert_npy(options: argparse.Namespace, file: h5py.File, b: Array | None) -> None:
    with reading(options.input, ".npy file"), options.input.open("rb") as stream:
        copy_npy(stream, options, file, b)


def convert_npz(options: argparse.Namespace, file: h5py.File, b: Array | None) -> None:
    with reading(options.input, ".npz file"), zipfile.ZipFile(options.input) as archive:
        members = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
        if "[Content_Types].xml" in archive.namelist():
            raise BadInputError(f"{options.input} is a spreadsheet; save it as CSV first")
        if {"format", "shape", "data"} <= set(members):
            from scipy.sparse import load_npz

            write_matrix(load_npz(options.input), options, file, b)
            return
        shapes = {name: read_header(archive.open(f"{name}.npy"))[0] for name in members}
        matrix = pick(shapes, options.matrix, "matrix")
        if b is None and not options.no_target:
            b = as_target(np.load(archive.open(pick(shapes, options.target, "target") + ".npy")))
        copy_npy(archive.open(f"{matrix}.npy"), options, file, b)


def convert_mat(options: argparse.Namespace, file: h5py.File, b: Array | None) -> None:
    from scipy.io import loadmat, whosmat

    def read(name: str) -> Any:
        return loadmat(options.input, variable_names=[name], appendmat=False)[name]

    with reading(options.input, "MATLAB file"):
        shapes = {name: shape for name, shape, _ in whosmat(options.input, appendmat=False)}
        a = read(pick(shapes, options.matrix, "matrix"))
        if b is None and not options.no_target:
            target = read(pick(shapes, options.target, "target"))
            b = as_target(target if isinstance(target, np.ndarray) else target.toarray())
    write_matrix(a, options, file, b)


def convert_libsvm(options: argparse.Namespace, file: h5py.File, b: Array | None) -> None:
    from sklearn.datasets import load_svmlight_file

    with reading(options.input, "LIBSVM file"):
        a, labels = load_svmlight_file(str(options.input), n_features=options.columns)
    write_matrix(a, options, file, as_target(labels) if b is None else b)
