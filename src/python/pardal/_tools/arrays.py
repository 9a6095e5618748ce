"""Reading NumPy, MATLAB and LIBSVM files."""

import argparse
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from pardal._tools.data import (
    BAND_BYTES,
    Array,
    Data,
    Dense,
    Ids,
    Target,
    in_one_byte,
    require_numbers,
)
from pardal._tools.launch import BadInputError
from pardal._tools.reader import decode, read_cells
from pardal._tools.streams import open_bytes, reading

Shape = tuple[int, ...]
Opener = Callable[[], AbstractContextManager[IO[bytes]]]


def as_texts(values: Array) -> list[str]:
    return [decode(v) if isinstance(v, bytes) else str(v) for v in values.tolist()]


def as_target(values: Array, source: Path) -> Target:
    if values.dtype.kind not in "US":
        require_numbers(values.dtype, "the target")
    if values.size != max(values.shape, default=1) or not values.size:
        raise BadInputError(f"the target has the shape {values.shape}; it must be a vector")
    texts = [text.strip() for text in as_texts(values.real.ravel())]
    numbers, kinds = read_cells(texts)
    if values.dtype.kind == "c":
        numbers = values.ravel().astype(complex)
    where = f"(from 0) of the target in {source}"
    return Target(str(source), texts, numbers, kinds, lambda k: f"entry {k} {where}")


def load_target(path: Path) -> Target:
    with open_bytes(path) as stream:
        return as_target(np.load(stream), path)


def in_memory(a: Any) -> Any:
    """An array as a Dense, or a sparse matrix once its indices are known to be sound."""
    if isinstance(a, np.ndarray):
        return Dense(a.shape, a.dtype, lambda: iter([a.T]), by_columns=True)
    if hasattr(a, "check_format"):
        a.check_format(full_check=True)
    return a


def read_header(stream: IO[bytes]) -> tuple[Shape, bool, np.dtype[Any]]:
    npy = np.lib.format
    first_version = npy.read_magic(stream) == (1, 0)
    read = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, by_columns, dtype = read(stream)
    return shape, by_columns, dtype


def streamed(path: Path, opener: Opener) -> Dense:
    """A .npy array, in the order of its storage."""

    def bands() -> Iterator[Array]:
        rows, width = shape[::-1] if by_columns else shape
        step = max(1, BAND_BYTES // (width * 8))
        with opener() as stream:
            read_header(stream)
            for first in range(0, rows, step):
                size = min(step, rows - first) * width * dtype.itemsize
                if len(data := stream.read(size)) < size:
                    raise BadInputError(f"{path} is truncated; copy or save it again")
                yield np.frombuffer(data, dtype).reshape(-1, width)

    with opener() as stream:
        shape, by_columns, dtype = read_header(stream)
    return Dense(shape, dtype, bands, by_columns)


def pick(shapes: Mapping[str, Shape], given: str | None, option: str) -> str:
    """The variable for --matrix or --target: the one given, else A/X or b/y, else the only one."""
    listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items()) or "nothing"
    if given in shapes:
        return str(given)
    vectors = {name for name, shape in shapes.items() if sum(size > 1 for size in shape) <= 1}
    if option == "matrix":
        fitting, usual = [name for name in shapes if name not in vectors], ("a", "x")
    else:
        fitting = [name for name in vectors - {"sample_ids", "names"} if np.prod(shapes[name]) > 1]
        usual = ("b", "y")
    found = [name for name in fitting if name.lower() in usual] or fitting
    if given or len(found) != 1:
        raise BadInputError(f"cannot tell the {option}; the file holds {listed}. Give --{option}")
    return found[0]


def read_npy(path: Path, _options: argparse.Namespace, _wants_target: bool) -> Data:
    return Data(streamed(path, lambda: open_bytes(path)))


def read_npz(path: Path, options: argparse.Namespace, wants_target: bool) -> Data:
    @contextmanager
    def member(name: str) -> Iterator[IO[bytes]]:
        with reading(path, ".npz file"), zipfile.ZipFile(path) as zip_, zip_.open(name) as stream:
            yield stream

    with reading(path, ".npz file"), np.load(path) as archive:
        if {"format", "shape", "data"} <= set(archive):
            from scipy.sparse import load_npz

            return Data(in_memory(load_npz(path)))
        shapes = {name: read_header(archive.zip.open(f"{name}.npy"))[0] for name in archive}
        matrix = pick(shapes, options.matrix, "matrix")
        data = Data(streamed(path, lambda: member(f"{matrix}.npy")))
        if wants_target:
            data.target = as_target(archive[pick(shapes, options.target, "target")], path)
        samples, features = (
            [Ids(name, as_texts(archive[name].ravel()))] if name in shapes else []
            for name in ("sample_ids", "names")
        )
    for data.ids in (samples, features), (features, samples):
        sizes = zip(data.ids, data.matrix.shape, strict=True)
        if all(len(ids[0].texts) == size for ids, size in sizes if ids):
            data.axis = int(data.ids[0] is features) if samples or features else None
            return data
    raise BadInputError(f"sample_ids or names in {path} do not fit the matrix; save them again")


def read_mat(path: Path, options: argparse.Namespace, wants_target: bool) -> Data:
    from scipy.io import loadmat, whosmat

    def read(name: str) -> Any:
        return loadmat(path, variable_names=[name], appendmat=False)[name]

    with reading(path, "MATLAB file"):
        shapes = {name: shape for name, shape, _ in whosmat(path, appendmat=False)}
        data = Data(in_memory(read(pick(shapes, options.matrix, "matrix"))))
        if wants_target:
            b = read(pick(shapes, options.target, "target"))
            data.target = as_target(
                b if isinstance(b, np.ndarray) else in_memory(b).toarray(), path
            )
    return data


def read_libsvm(path: Path, options: argparse.Namespace, wants_target: bool) -> Data:
    from sklearn.datasets import load_svmlight_file

    with open_bytes(path) as stream, reading(path, "LIBSVM file"):
        a, labels = load_svmlight_file(stream, n_features=options.columns)
    if wants_target and options.target:
        raise BadInputError(f"there is no file {options.target} for --target; check the path")
    a.data = in_one_byte(a.data)
    return Data(a, as_target(labels, path) if wants_target else None, axis=0)
