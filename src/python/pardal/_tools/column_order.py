"""Writing a matrix in column order from tiles in any order, with little memory and no scratch file.

The dataset is cut into panels of whole columns. Each tile first goes into its panels as one run of
bytes apiece, and each panel is then put in order where it lies.
"""

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, Any

import h5py
import numpy as np

from pardal._tools.data import BAND_BYTES, LAYOUTS, Array

PAGE_BYTES = 4096


def aligned(user_block: int = 0) -> dict[str, int]:
    """For h5py.File: a large dataset starts on a page, as far as a user block allows."""
    interval = min(PAGE_BYTES, user_block or PAGE_BYTES)
    return {"alignment_threshold": 16 * PAGE_BYTES, "alignment_interval": interval}


def create_columns(group: h5py.Group, name: str, m: int, n: int, dtype: Any) -> h5py.Dataset:
    plan = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    plan.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)  # so that it has a place in the file
    dataset = group.create_dataset(name, (n, m), dtype, dcpl=plan)
    dataset.attrs["layout"] = LAYOUTS[1]
    return dataset


@dataclass
class ColumnWriter:
    file: IO[bytes]
    start: int  # of the dataset, in bytes
    m: int
    n: int
    dtype: np.dtype[Any]
    band_starts: set[int] = field(default_factory=set)

    @property
    def panel_width(self) -> int:
        return max(1, BAND_BYTES // (self.m * self.dtype.itemsize))

    def seek(self, entry: int) -> None:
        self.file.seek(self.start + entry * self.dtype.itemsize)

    def put(self, row: int, column: int, tile: Array) -> None:
        """Samples by features. Tiles side by side must have the same rows."""
        self.band_starts.add(row)
        step, end = self.panel_width, column + tile.shape[1]
        for panel in range(column - column % step, end, step):
            first, width = max(column, panel), min(step, self.n - panel)
            self.seek(panel * self.m + row * width + (first - panel) * len(tile))
            piece = tile[:, first - column : panel + width - column]
            self.file.write(np.ascontiguousarray(piece.T, self.dtype).data)

    def sort_panels(self) -> None:
        bands = list(itertools.pairwise([*sorted(self.band_starts), self.m]))
        if len(bands) == 1 or self.panel_width == 1:
            return
        for panel in range(0, self.n, self.panel_width):
            width = min(self.panel_width, self.n - panel)
            self.seek(panel * self.m)
            pieces = np.frombuffer(self.file.read(width * self.m * self.dtype.itemsize), self.dtype)
            columns = np.empty((width, self.m), self.dtype)
            for first, end in bands:
                columns[:, first:end] = pieces[first * width : end * width].reshape(width, -1)
            self.seek(panel * self.m)
            self.file.write(columns.data)


@contextlib.contextmanager
def writing_columns(dataset: h5py.Dataset) -> Iterator[ColumnWriter]:
    """For one from `create_columns`, all of which must be put."""
    dataset.file.flush()
    n, m = dataset.shape
    with open(dataset.file.filename, "r+b") as file:
        writer = ColumnWriter(file, dataset.id.get_offset(), m, n, dataset.dtype)
        yield writer
        writer.sort_panels()
