"""Writing the samples in use to a problem file, with missing entries refused, filled or kept."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np

from pardal._tools.column_order import create_columns, writing_columns
from pardal._tools.data import LAYOUTS, Array, Data, Dense
from pardal._tools.launch import BadInputError, note
from pardal._tools.missing import find_missing
from pardal._tools.response import Response


@dataclass(frozen=True)
class Plan:
    data: Data
    axis: int  # of the input's matrix, over samples
    used: Array  # a mask over its samples
    treatment: str  # of a missing entry: "none", "mean" or "keep"
    codes: Sequence[float]
    dtype: str | None

    def shape(self) -> tuple[int, int]:
        return int(self.used.sum()), self.data.matrix.shape[1 - self.axis]

    def place(self, sample: int, feature: int) -> str:
        """`sample` counts those in use."""
        index = int(np.flatnonzero(self.used)[sample]), int(feature)
        return self.data.place(index[self.axis], index[1 - self.axis])

    def refusal(self, sample: int, feature: int, value: float) -> BadInputError:
        """`value` is as the input has it."""
        if not find_missing(np.array([value]), self.codes)[0]:
            return BadInputError(
                f"{self.place(sample, feature)} is infinite, or too large for "
                f"{self.dtype or 'float64'}; mend it, or rescale the column"
            )
        if np.iscomplexobj(value):
            return BadInputError(f"{self.place(sample, feature)} is NaN; fill it in")
        code = f"{value:.10g}, unless --not-missing names that"
        spelling = "NaN, NA or empty" if np.isnan(value) else code
        return BadInputError(
            f"{self.place(sample, feature)} is missing ({spelling}); fill it in, or give "
            "--impute mean, or --keep-missing to leave that to pardal"
        )

    def stored_type(self, missing: int) -> np.dtype[Any]:
        own: np.dtype[Any] = self.data.matrix.dtype.newbyteorder("=")
        if missing:
            done = "stay missing" if self.treatment == "keep" else "became their column's mean"
            note(f"{missing} missing entries of the matrix {done}")
        if own.kind == "c":
            return np.result_type(self.dtype or ("f4" if own.itemsize == 8 else "f8"), np.complex64)
        if self.dtype or own.itemsize > 8:
            return np.dtype(self.dtype or "float64")
        if not missing or own == np.float32:
            return own
        return np.result_type(own, np.float32 if self.treatment == "keep" else np.float64)

    def fillings(self, sums: Array, missing: Array) -> Array:
        """For each feature. One with no value at all becomes 0, and so gets no coefficient."""
        if self.treatment != "mean":
            return np.full(len(sums), np.nan)
        return np.asarray(sums / np.maximum(1, self.shape()[0] - missing))

    def filled(
        self, values: Array, missing: Array, filling: Any, dtype: Any
    ) -> tuple[Array, Array]:
        """The values as they are stored, and a mask of those that must be refused."""
        with np.errstate(over="ignore"):
            stored = np.where(missing, filling, values) if missing.any() else values
            if self.treatment != "none" or not missing.any():
                stored = stored.astype(dtype, copy=False)
        return stored, np.isinf(stored) | (missing & (self.treatment == "none"))


def blocks(plan: Plan) -> Iterator[tuple[slice, slice, Array]]:
    """The bands as samples in use by features, each with its place among both."""
    by_features, read, written = plan.axis ^ plan.data.matrix.by_columns, 0, 0
    for band in plan.data.matrix.bands():
        used = plan.used if by_features else plan.used[read : read + len(band)]
        block = band.T if by_features else band
        block = block if used.all() else block[used]
        if by_features:
            yield slice(0, len(block)), slice(read, read + len(band)), block
        elif len(block):
            yield slice(written, written + len(block)), slice(0, block.shape[1]), block
        read, written = read + len(band), written + len(block)


def write_dense(file: h5py.File, plan: Plan) -> None:
    m, n = plan.shape()
    surveyed = n if plan.treatment != "none" else 0
    sums, counts = np.zeros(surveyed), np.zeros(surveyed, np.int64)
    for _, features, block in blocks(plan) if surveyed else ():
        missing = find_missing(block, plan.codes)
        sums[features] += block.sum(0, np.float64, where=~missing & np.isfinite(block))
        counts[features] += missing.sum(0)
    fillings, dtype = plan.fillings(sums, counts), plan.stored_type(counts.sum())
    with writing_columns(create_columns(file, "A", m, n, dtype)) as writer:
        for samples, features, block in blocks(plan):
            missing, filling = (
                find_missing(block, plan.codes),
                fillings[features] if surveyed else 0,
            )
            values, faulty = plan.filled(block, missing, filling, dtype)
            if faulty.any():
                i, j = np.unravel_index(faulty.argmax(), faulty.shape)
                raise plan.refusal(samples.start + i, features.start + j, block[i, j])
            writer.put(samples.start, features.start, values)


def write_sparse(file: h5py.File, plan: Plan) -> None:
    a = (plan.data.matrix.T if plan.axis else plan.data.matrix).tocsc()
    a = a if plan.used.all() else a[np.flatnonzero(plan.used)]
    a.sum_duplicates()
    missing, filling = find_missing(a.data, plan.codes), np.zeros(1)
    if missing.any():
        n = a.shape[1]
        columns = np.repeat(np.arange(n), np.diff(a.indptr))
        sums = np.bincount(columns, np.where(missing | np.isinf(a.data), 0, a.data), n)
        filling = plan.fillings(sums, np.bincount(columns, missing, n))[columns]
    dtype = plan.stored_type(0 if plan.treatment == "none" else missing.sum())
    values, faulty = plan.filled(a.data, missing, filling, dtype)
    if faulty.any():
        k = faulty.argmax()
        raise plan.refusal(a.indices[k], int(np.searchsorted(a.indptr, k, "right")) - 1, a.data[k])
    group = file.create_group("A")
    group.attrs.update({"encoding-type": "csc_matrix", "encoding-version": "0.1.0"})
    group.attrs.update({"shape": a.shape, "layout": LAYOUTS[0]})
    group.update({"data": values, "indices": a.indices, "indptr": a.indptr})


def write_texts(group: h5py.Group, name: str, texts: Sequence[str], used: Any = ...) -> None:
    group.create_dataset(name, data=np.array(texts, object)[used], dtype=h5py.string_dtype())


def write_response(file: h5py.File, b: Response, used: Array) -> None:
    file["b"] = b.values[used]
    if b.classes:
        codes = " and ".join(f"{k} = {name}" for k, name in enumerate(b.classes))
        note(f"the target's classes are {codes}")
        write_texts(file, "classes", b.classes)
        file["b"].attrs["categories"] = file["classes"].ref  # as AnnData 0.7 names its codes


def write_problem(file: h5py.File, plan: Plan, b: Response | None) -> None:
    (write_dense if isinstance(plan.data.matrix, Dense) else write_sparse)(file, plan)
    if b is not None:
        write_response(file, b, plan.used)
    for ids in plan.data.ids[1 - plan.axis][:1]:
        write_texts(file, "names", ids.texts)
    for ids in plan.data.ids[plan.axis][:1]:
        write_texts(file, "sample_ids", ids.texts, plan.used)
        if ids.families:
            write_texts(file, "family_ids", ids.families, plan.used)
