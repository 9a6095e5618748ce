"""A sparse matrix as AnnData stores it, which --by-columns compresses by feature.

As for a dense one, each band of the input goes into panels of features, which are then sorted.
"""

import itertools
from dataclasses import dataclass

import h5py
import numpy as np

from pardal._tools.data import BAND_BYTES, LAYOUTS, Array, require_numbers
from pardal._tools.hdf5_parts import check_is_written, read_part, text_attribute
from pardal._tools.launch import BadInputError, note

ENCODINGS = ("csr_matrix", "csc_matrix")  # by the axis that is compressed
PARTS = ("data", "indices", "indptr")
BYTES_PER_ENTRY = 16  # as it is read; sorting takes a few times that


def is_sparse(item: h5py.HLObject) -> bool:
    return isinstance(item, h5py.Group) and text_attribute(item, "encoding-type") in ENCODINGS


def runs(count: int) -> list[slice]:
    step = BAND_BYTES // BYTES_PER_ENTRY
    return [slice(first, min(count, first + step)) for first in range(0, count, step)]


@dataclass(frozen=True)
class StoredSparse:
    item: h5py.Group
    feature_axis: int
    n: int
    starts: Array  # the input's indptr

    @classmethod
    def of(cls, item: h5py.Group, layout: str | None) -> "StoredSparse":
        shape, parts = np.ravel(item.attrs.get("shape", ())), [item.get(name) for name in PARTS]
        if len(shape) != 2 or not all(getattr(part, "ndim", 0) == 1 for part in parts):
            raise corrupt(item)
        for part in parts:
            require_numbers(part.dtype, part.name, "fiubc" if part is parts[0] else "fiub")
            check_is_written(part)
        starts = read_part(parts[2], ()).astype(np.int64)
        if (
            len(starts) != shape[ENCODINGS.index(text_attribute(item, "encoding-type"))] + 1
            or starts[0] != 0
            or (np.diff(starts) < 0).any()
            or starts[-1] > min(len(parts[0]), len(parts[1]))
        ):
            raise corrupt(item)
        axis = int((layout or text_attribute(item, "layout")) != LAYOUTS[1])
        return cls(item, axis, int(shape[axis]), starts)

    @property
    def is_by_feature(self) -> bool:
        return text_attribute(self.item, "encoding-type") == ENCODINGS[self.feature_axis]

    def create_copy(self, parent: h5py.Group, name: str) -> None:
        copy, data, count = parent.create_group(name), self.item["data"], self.starts[-1]
        dtype = data.dtype if data.dtype.isnative else data.dtype.newbyteorder("=")
        copy.create_dataset("data", (count,), dtype).attrs.update(data.attrs)
        is_small = max(self.item.attrs["shape"]) < 2**31
        copy.create_dataset("indices", (count,), np.int32 if is_small else np.int64)
        note(f"{self.item.name}, with {self.n} features, is now compressed by feature")

    def indices(self, run: slice) -> Array:
        found: Array = read_part(self.item["indices"], (run,)).astype(np.int64)
        length = self.item.attrs["shape"][self.feature_axis ^ self.is_by_feature]
        if found.min() < 0 or found.max() >= length:
            raise corrupt(self.item)
        return found

    def write(self, copy: h5py.Group) -> None:
        copy.attrs["encoding-type"] = ENCODINGS[self.feature_axis]
        copy.attrs["layout"] = LAYOUTS[1 - self.feature_axis]
        if not self.is_by_feature:
            self.recompress(copy)
            return
        copy["indptr"] = self.starts
        for run in runs(self.starts[-1]):
            copy["indices"][run] = self.indices(run)
            copy["data"][run] = read_part(self.item["data"], (run,))

    def recompress(self, copy: h5py.Group) -> None:
        """Until a panel is sorted, an index holds the feature's place in it beside the sample."""
        m, counts = len(self.starts) - 1, np.zeros(self.n, np.int64)
        for run in runs(self.starts[-1]):
            counts += np.bincount(self.indices(run), minlength=self.n)
        copy["indptr"] = starts = np.append(0, np.cumsum(counts))
        widest = np.iinfo(copy["indices"].dtype).max // max(1, m)
        by_entries = starts.searchsorted([run.start for run in runs(starts[-1])], "right") - 1
        edges = np.union1d(by_entries, [*range(0, self.n, widest), self.n]).astype(np.int64)
        ends = starts[edges[:-1]]
        for run in runs(self.starts[-1]):
            features, values = self.indices(run), read_part(self.item["data"], (run,))
            samples = self.starts.searchsorted(np.arange(run.start, run.stop), "right") - 1
            panels = edges.searchsorted(features, "right") - 1
            keys, order = (features - edges[panels]) * m + samples, panels.argsort(kind="stable")
            for panel, chosen in enumerate(np.split(order, np.bincount(panels).cumsum()[:-1])):
                if len(chosen):
                    place = slice(ends[panel], ends[panel] + len(chosen))
                    copy["indices"][place], copy["data"][place] = keys[chosen], values[chosen]
                    ends[panel] = place.stop
        for first, end in itertools.pairwise(np.unique(starts[edges])):
            keys, values = copy["indices"][first:end], copy["data"][first:end]
            order = keys.argsort(kind="stable")
            copy["indices"][first:end], copy["data"][first:end] = keys[order] % m, values[order]


def corrupt(item: h5py.Group) -> BadInputError:
    return BadInputError(
        f"the shape, indices and indptr of {item.name} do not make a sparse matrix; write it again"
    )
