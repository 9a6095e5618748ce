"""The dense matrix of an HDF5 file, which --by-columns stores again in column order."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import h5py

from pardal._tools.column_order import create_columns, writing_columns
from pardal._tools.data import BAND_BYTES, LAYOUTS, require_stored_numbers
from pardal._tools.hdf5_parts import check_is_written, read_part, text_attribute
from pardal._tools.launch import BadInputError, note
from pardal._tools.stored_sparse import StoredSparse, is_sparse


def is_matrix(item: Any) -> bool:
    is_dense = isinstance(item, h5py.Dataset) and item.ndim == 2 and min(item.shape) > 1
    return is_dense or is_sparse(item)


def find_matrix(file: h5py.File, given: str | None) -> Any:
    names: list[str] = []
    file.visititems(lambda name, item: names.append(name) if is_matrix(item) else None)
    usual = [name for name in file if name.lower() in ("a", "x", "matrix")]
    usual = [name for name in usual if getattr(file.get(name), "ndim", 2) == 2]
    found = [given] if given else usual or names
    if len(found) != 1 or found[0] not in file:
        raise BadInputError(
            f"cannot tell the matrix; {file.filename} has the matrices "
            f"{', '.join(names[:12]) or '(none)'}. Give --matrix, as 'pardal info' names it"
        )
    item = file[found[0]]
    is_virtual = getattr(item, "is_virtual", False)
    if not is_matrix(item) or is_virtual or "pandas_type" in item.parent.attrs:
        raise BadInputError(
            f"--by-columns takes one dense dataset or AnnData's sparse matrix, and {item.name} is "
            "a frame, a virtual dataset or something else; give the file to pardal as it is"
        )
    return item


def find_layout(matrix: h5py.Dataset) -> str:
    """By the format, the target's length or a mark, in the order in which pardal takes them."""
    root, stated = matrix.file, text_attribute(matrix, "layout")
    stated = stated if stated in LAYOUTS else ""
    for tables, layout in ((("obs", "var"), LAYOUTS[0]), (("col_attrs", "row_attrs"), LAYOUTS[1])):
        if all(table in root for table in tables):
            return stated or layout
    targets = [matrix.parent.get(name) for name in matrix.parent if name.lower() in ("b", "y")]
    lengths = {target.size for target in targets if isinstance(target, h5py.Dataset)}
    fitting = [LAYOUTS[axis] for axis, size in enumerate(matrix.shape) if size in lengths]
    if len(fitting) == 1:
        return fitting[0]
    if not stated:
        raise BadInputError(
            f"cannot tell whether the rows of {matrix.name} {matrix.shape} are samples or "
            "features; give --layout, as 'pardal info' shows it"
        )
    return stated


@dataclass(frozen=True)
class StoredMatrix:
    item: h5py.Dataset
    by_rows: bool  # its rows are samples, so the copy is its transpose

    def create_copy(self, parent: h5py.Group, name: str) -> None:
        m, n = self.item.shape if self.by_rows else self.item.shape[::-1]
        dtype = self.item.dtype
        create_columns(parent, name, m, n, dtype if dtype.isnative else dtype.newbyteorder("="))
        note(f"{self.item.name}, of {m} samples x {n} features, is now stored as {LAYOUTS[1]}")

    def tiles(self) -> Iterator[tuple[slice, slice]]:
        """Of whole chunks, so that each is decoded once."""
        rows, columns = self.item.shape
        down, across = self.item.chunks or (1, 1)
        entries = BAND_BYTES // max(2, self.item.dtype.itemsize)
        width = min(columns, across * max(1, entries // (down * across)))
        height = down * max(1, entries // (down * width))
        for row in range(0, rows, height):
            for column in range(0, columns, width):
                yield slice(row, row + height), slice(column, column + width)

    def write(self, copy: h5py.Dataset) -> None:
        self.describe_copy(copy)
        with writing_columns(copy) as writer:
            for rows, columns in self.tiles():
                tile = read_part(self.item, (rows, columns))
                if self.by_rows:
                    writer.put(rows.start, columns.start, tile)
                else:
                    writer.put(columns.start, rows.start, tile.T)

    def describe_copy(self, copy: h5py.Dataset) -> None:
        """Mends the attributes that it inherited, and that speak of its axes."""
        copy.attrs["layout"] = LAYOUTS[1]
        if not self.by_rows:
            return
        # pardal then looks for AnnData's obs and var, and loom's tables, along the other axis.
        if copy.attrs.pop("transposed", None) is None:
            copy.attrs["transposed"] = 1
        scales = {copy.file[ref] for axis in copy.attrs.get("DIMENSION_LIST", ()) for ref in axis}
        for scale in (scale for scale in scales if "REFERENCE_LIST" in scale.attrs):
            users = scale.attrs["REFERENCE_LIST"]
            datasets, axes = (users[name] for name in users.dtype.names)
            axes ^= [copy.file[ref] == copy for ref in datasets]
            scale.attrs.modify("REFERENCE_LIST", users)
        for name in {"DIMENSION_LIST", "DIMENSION_LABELS", "_Netcdf4Coordinates"} & set(copy.attrs):
            kind = copy.attrs.get_id(name).dtype
            copy.attrs.create(name, copy.attrs[name][::-1].copy(), dtype=kind)


def find_stored(
    file: h5py.File, name: str | None, layout: str | None
) -> StoredMatrix | StoredSparse:
    item = find_matrix(file, name)
    if is_sparse(item):
        return StoredSparse.of(item, layout)
    require_stored_numbers(item.dtype, item.name)
    check_is_written(item)
    return StoredMatrix(item, (layout or find_layout(item)) == LAYOUTS[0])
