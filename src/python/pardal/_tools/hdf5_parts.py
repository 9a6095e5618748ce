"""Reading the parts of an HDF5 input, with a message for each way in which that fails."""

import math
from typing import Any

import h5py
import numpy as np

from pardal._tools.launch import BadInputError


def text_attribute(item: h5py.HLObject, name: str) -> str:
    value = item.attrs.get(name, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def has_bit_fields(item: h5py.h5a.AttrID | h5py.h5d.DatasetID) -> bool:
    """PyTables' booleans. h5py cannot convert those of one bit, so they are read as stored."""
    is_plain = item.shape is not None and not item.dtype.hasobject
    return is_plain and bool(item.get_type().detect_class(h5py.h5t.BITFIELD))


def read_attribute(item: h5py.HLObject, name: str) -> Any:
    attribute = item.attrs.get_id(name)
    if not has_bit_fields(attribute):
        return item.attrs[name]
    value = np.zeros(attribute.shape, attribute.dtype)
    attribute.read(value, attribute.get_type())
    return value


def read_as_stored(dataset: h5py.Dataset, part: tuple[slice, ...]) -> Any:
    slices = part + (slice(None),) * (dataset.ndim - len(part))
    runs = [range(size)[run] for size, run in zip(dataset.shape, slices, strict=True)]
    shape, selection = tuple(map(len, runs)), dataset.id.get_space()
    if runs:
        selection.select_hyperslab(tuple(run.start for run in runs), shape)
    values = np.zeros(shape, dataset.dtype)
    dataset.id.read(h5py.h5s.create_simple(shape), selection, values, dataset.id.get_type())
    return values


def read_part(dataset: h5py.Dataset, part: tuple[slice, ...]) -> Any:
    try:
        return read_as_stored(dataset, part) if has_bit_fields(dataset.id) else dataset[part]
    except OSError as error:
        raise BadInputError(
            f"cannot read {dataset.name} in {dataset.file.filename} ({error}); copy the file again "
            "or, if its compression needs a plugin, 'pip install hdf5plugin'"
        ) from error


def check_is_written(dataset: h5py.Dataset) -> None:
    """HDF5 reads a fill value for the rest, and the copy would not show it."""
    if dataset.chunks:
        grid = zip(dataset.shape, dataset.chunks, strict=True)
        is_whole = dataset.id.get_num_chunks() >= math.prod(-(-size // step) for size, step in grid)
    else:
        is_whole = bool(dataset.external or dataset.id.get_storage_size())
    if dataset.size and not is_whole:
        raise BadInputError(
            f"some or all of {dataset.name} was never written; write all its values and close the "
            "file"
        )
