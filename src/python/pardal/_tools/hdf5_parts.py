"""Reading the parts of an HDF5 input, with a message for each way in which that fails."""

import math
from typing import Any

import h5py

from pardal._tools.launch import BadInputError


def text_attribute(item: h5py.HLObject, name: str) -> str:
    value = item.attrs.get(name, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def read_part(dataset: h5py.Dataset, part: tuple[slice, ...]) -> Any:
    try:
        return dataset[part]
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
