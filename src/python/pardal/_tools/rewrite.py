"""Copying an HDF5 file, with all that it refers to, into one that HDF5 1.10 reads.

HDF5's own copy would keep each object's newer encoding, so objects are made anew.
"""

import argparse
import contextlib
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pardal._tools.column_order import aligned
from pardal._tools.data import BAND_BYTES
from pardal._tools.hdf5_parts import read_attribute, read_part
from pardal._tools.launch import BadInputError, note
from pardal._tools.stored_matrix import StoredMatrix, find_stored
from pardal._tools.stored_sparse import StoredSparse
from pardal._tools.streams import reading

SOURCES = "virtual_sources"  # the group for datasets that only a virtual dataset refers to
MOST_LINKS = 16  # in a row, as in HDF5


def locate(name: str, origin: Path, variable: str) -> Path:
    """Another file, looked for where HDF5 looks."""
    prefixes = filter(None, os.environ.get(variable, "").split(":"))
    folders = [Path(each.replace("${ORIGIN}", str(origin.parent))) for each in prefixes]
    folders += [origin.parent, Path(), origin.resolve().parent]
    tails = [name, Path(name).name] if Path(name).is_absolute() else [name]
    found = next(filter(Path.is_file, (f / tail for tail in tails for f in folders)), None)
    if not found:
        raise BadInputError(f"{origin} refers to {name}, which is missing; put it beside the file")
    return found


def open_hdf5(path: Path) -> h5py.File:
    try:
        return h5py.File(path, "r")
    except OSError as error:
        if isinstance(error, BlockingIOError) or "already open" in str(error):
            raise BadInputError(f"{path} is open in a program that writes it; close it") from error
        raise BadInputError(
            f"HDF5 {h5py.version.hdf5_version} cannot open {path} ({error}); copy it again or, "
            "if a newer HDF5 wrote it, 'pip install --upgrade h5py'"
        ) from error


def raw_files(dataset: h5py.Dataset) -> Iterator[Path]:
    """Those that hold its bytes. HDF5 would read zeros past their ends."""
    origin, left = Path(dataset.file.filename), dataset.nbytes
    prefix = os.environ.get("HDF5_EXTFILE_PREFIX", "").replace("${ORIGIN}", str(origin.parent))
    for name, offset, size in dataset.external or []:
        path, needed = Path(prefix, name), min(size, left)
        if needed and (not path.is_file() or path.stat().st_size < offset + needed):
            raise BadInputError(
                f"{dataset.name} is stored in {path}, which is missing or cut short; copy it "
                "again, or run in its folder"
            )
        left -= needed
        yield path


def stored_parts(dataset: h5py.Dataset) -> Iterator[tuple[slice, ...]]:
    """Selections that cover what was written. The rest stays unwritten, for pardal to judge."""
    if dataset.chunks:
        chunks: list[Any] = []
        if hasattr(dataset.id, "chunk_iter"):
            dataset.id.chunk_iter(chunks.append)
        else:
            chunks += map(dataset.id.get_chunk_info, range(dataset.id.get_num_chunks()))
        for chunk in chunks:
            corner = zip(chunk.chunk_offset, dataset.chunks, strict=True)
            yield tuple(slice(start, start + size) for start, size in corner)
    elif dataset.size and (dataset.external or dataset.id.get_storage_size()):
        step = max(1, BAND_BYTES // (dataset.dtype.itemsize * math.prod(dataset.shape[1:])))
        for first in range(0, dataset.shape[0], step) if dataset.shape else ():
            yield (slice(first, first + step),)
        if not dataset.shape:
            yield ()


def storage_like(dataset: h5py.Dataset) -> dict[str, Any]:
    """Any compression becomes gzip, which needs no plugin."""
    old, new = dataset.id.get_create_plist(), h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    settings: dict[str, Any] = {"dcpl": new}
    if dataset.chunks:
        settings |= {"chunks": dataset.chunks, "maxshape": dataset.maxshape}
    if old.get_nfilters():
        settings |= {"compression": "gzip", "compression_opts": 1, "shuffle": dataset.shuffle}
    if old.fill_value_defined() == h5py.h5d.FILL_VALUE_USER_DEFINED:
        settings["fillvalue"] = dataset.fillvalue
    if old.get_fill_time() == h5py.h5d.FILL_TIME_NEVER:
        new.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
        if h5py.version.version_tuple >= (3, 12):  # which overrides the list's setting
            settings["fill_time"] = "never"
    return settings


@dataclass
class Copier:
    output: h5py.File
    matrix: StoredMatrix | StoredSparse | None  # the one to store in column order
    inputs: list[Path] = field(default_factory=list)
    copies: dict[tuple[Path, int], str] = field(default_factory=dict)  # by file and address
    # The file, name and new name of each object. References are written once all exist.
    objects: list[tuple[Path, str, str]] = field(default_factory=list)

    def copy_all(self, root: h5py.Group) -> None:
        self.record(root, "/")
        self.copy_members(root, self.output)
        for path, name, new_name in self.objects:  # which grows by the sources that it meets
            if new_name not in self.output:
                with self.opened(path, name) as dataset:
                    self.copy_virtual(dataset, new_name)
        for path, name, new_name in self.objects:
            with self.opened(path, name) as item:
                self.fill(item, self.output[new_name])
        if self.matrix:
            self.matrix.write(self.output[self.copies[identity(self.matrix.item)]])

    def is_matrix(self, item: Any) -> bool:
        return self.matrix is not None and identity(item) == identity(self.matrix.item)

    def record(self, item: Any, new_name: str) -> None:
        self.copies[identity(item)] = new_name
        self.objects.append((Path(item.file.filename), item.name, new_name))

    @contextlib.contextmanager
    def opened(self, path: Path, name: str, links: int = 0) -> Iterator[Any]:
        """An object by its name. Notes every file on the way, and keeps them open no longer."""
        self.inputs.append(path)
        with contextlib.ExitStack() as files:
            item = files.enter_context(open_hdf5(path))["/"]
            for part in filter(None, name.split("/")):
                link = item.get(part, getlink=True) if links < MOST_LINKS else None
                if link is None:
                    raise BadInputError(
                        f"{path} lacks {name}, which is referred to; write it again"
                    )
                if isinstance(link, h5py.HardLink):
                    item = item[part]
                else:
                    item = files.enter_context(self.opened(*destination(item, link), links + 1))
            yield item

    def copy(self, item: Any, parent: h5py.Group, name: str) -> None:
        if identity(item) in self.copies:
            parent[name] = h5py.SoftLink(self.copies[identity(item)])
            return
        self.record(item, f"{parent.name.rstrip('/')}/{name}")
        if self.matrix and self.is_matrix(item):
            self.inputs += raw_files(item) if isinstance(item, h5py.Dataset) else ()
            self.matrix.create_copy(parent, name)
        elif isinstance(item, h5py.Group):
            self.copy_members(item, parent.create_group(name))
        elif isinstance(item, h5py.Datatype):
            parent[name] = item.dtype
        elif not item.is_virtual:
            self.inputs += raw_files(item)
            parent.create_dataset(name, item.shape, item.dtype, **storage_like(item))

    def copy_members(self, group: h5py.Group, copy: h5py.Group) -> None:
        links = {name: group.get(name, getlink=True) for name in group}
        is_input = Path(group.file.filename) == self.inputs[0]
        for name, link in links.items():
            if isinstance(link, h5py.HardLink):
                self.copy(group[name], copy, name)
            elif isinstance(link, h5py.SoftLink) and is_input:
                copy[name] = h5py.SoftLink(link.path)
            else:
                with self.opened(*destination(group, link)) as item:
                    self.copy(item, copy, name)

    def copy_virtual(self, dataset: h5py.Dataset, name: str) -> None:
        """It stays virtual, over copies of its sources: reading it would hide what they lack."""
        origin, plan = Path(dataset.file.filename), h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        plan.set_layout(h5py.h5d.VIRTUAL)
        plan.set_fill_value(np.array([dataset.fillvalue], dataset.dtype))
        for region, file, source, selection in dataset.virtual_sources():
            file, source = file.replace("%%", "%"), source.replace("%%", "%")
            path = origin if file == "." else locate(file, origin, "HDF5_VDS_PREFIX")
            with self.opened(path, source) as item:
                if self.is_matrix(item):
                    raise BadInputError(
                        f"{dataset.name} is a view of {item.name}, which therefore cannot be "
                        "stored in another order; save the matrix in a file of its own"
                    )
                if identity(item) not in self.copies:
                    self.copy(item, self.output.require_group(SOURCES), str(len(self.copies)))
                if selection.get_select_type() == h5py.h5s.SEL_ALL:
                    selection = item.id.get_space()
                copied = self.copies[identity(item)].replace("%", "%%").encode()
                plan.set_virtual(region, b".", copied, selection)
        kind = h5py.h5t.py_create(dataset.dtype, logical=True)
        h5py.h5d.create(self.output.id, name.encode(), kind, dataset.id.get_space(), dcpl=plan)

    def redirected(self, value: Any, file: h5py.File) -> Any:
        """With its references, however deep, pointing into the output."""
        if isinstance(value, h5py.Reference) and value:
            copy = self.output[self.copies[identity(file[value])]]
            if isinstance(value, h5py.RegionReference):
                region = h5py.h5r.get_region(value, file.id)
                return h5py.h5r.create(copy.id, b".", h5py.h5r.DATASET_REGION, region)
            return copy.ref
        if isinstance(value, np.ndarray | np.void) and value.dtype.hasobject:
            indices: Any = value.dtype.names or np.ndindex(value.shape)
            for index in indices:
                value[index] = self.redirected(value[index], file)
        return value

    def fill(self, item: Any, copy: Any) -> None:
        for name in item.attrs:
            value = self.redirected(read_attribute(item, name), item.file)
            copy.attrs.create(name, value, dtype=item.attrs.get_id(name).dtype)
        if isinstance(item, h5py.Dataset) and not item.is_virtual and not self.is_matrix(item):
            for part in stored_parts(item):
                copy[part] = self.redirected(read_part(item, part), item.file)


def identity(item: Any) -> tuple[Path, int]:
    return Path(item.file.filename).resolve(), h5py.h5o.get_info(item.id).addr


def destination(group: h5py.Group, link: Any) -> tuple[Path, str]:
    origin = Path(group.file.filename)
    if isinstance(link, h5py.ExternalLink):
        return locate(link.filename, origin, "HDF5_EXT_PREFIX"), link.path
    return origin, link.path if link.path.startswith("/") else f"{group.name}/{link.path}"


def rewrite(path: Path, output: Path, options: argparse.Namespace) -> list[Path]:
    """Returns every file that it read."""
    with contextlib.suppress(ImportError):
        import hdf5plugin  # noqa: F401
    with reading(path, "HDF5 file"), open_hdf5(path) as source:
        block = source.userblock_size  # MATLAB's header
        matrix = None
        if options.by_columns:
            matrix = find_stored(source, options.matrix, options.layout)
        settings = {"libver": ("v108", "v110"), "userblock_size": block} | aligned(block)
        with h5py.File(output, "w", **settings) as file:
            copier = Copier(file, matrix, [path])
            copier.copy_all(source["/"])
    with path.open("rb") as original, output.open("r+b") as copy:
        copy.write(original.read(block))
    if not matrix:
        note(f"{path} is HDF5 already; it is copied whole, in the format of HDF5 1.10")
    return copier.inputs
