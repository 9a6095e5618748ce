"""Arrays beside a problem file, where the library reads all other values from files too."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pardal._inputs import as_reals
from pardal._library import Array
from pardal._options import ARGUMENTS, Settings, holds_values
from pardal._series import ids_of
from pardal._session import Session


def as_texts(labels: Any) -> Array:
    return np.array([str(label) for label in labels], object)


def write_pandas(group: Any, values: Array, ids: Any, headings: Any) -> None:
    """In the fixed format of to_hdf, whose index the library matches with the problem's IDs."""
    is_series = values.ndim == 1 or values.shape[1] == 1
    axis = "index" if is_series else "axis1"
    group.attrs.update(pandas_type="series" if is_series else "frame", nblocks=1)
    if is_series:
        group["values"] = values.ravel()
    else:
        group["block0_values"] = values
        group["axis0"] = group["block0_items"] = as_texts(headings)
    if ids.nlevels == 1:
        group[axis] = as_texts(ids)
        group[axis].attrs["name"] = str(ids.name or "")
        return
    for k, (level, codes) in enumerate(zip(ids.levels, ids.codes, strict=True)):
        group[f"{axis}_level{k}"], group[f"{axis}_label{k}"] = as_texts(level), codes


def write_array(file: Any, name: str, given: Any) -> None:
    values = np.asarray(given)
    if values.dtype.kind == "U" or name == "names":
        values = values.astype(object)
    elif values.dtype.kind not in "iuS":
        values = as_reals(given, ARGUMENTS.get(name, name))
    if name == "names" or (ids := ids_of(given)) is None:
        file[name] = values
    else:
        write_pandas(file.create_group(name), values, ids, getattr(given, "columns", None))


@contextlib.contextmanager
def arrays_in_a_file(session: Session, settings: Settings) -> Iterator[Settings]:
    """Gives settings that say where each array is."""
    arrays = {k: v for k, v in settings.items() if holds_values(k, v)}
    if not arrays:
        yield settings
        return
    import h5py

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "arrays.h5")
        with h5py.File(path, "w") as file:
            for name, values in arrays.items():
                write_array(file, name, values)
        places = {name: f"{path}:/{name}" for name in arrays}
        spellings = [*places.values(), *(f"/{name}" for name in arrays)]
        session.wording.paths |= dict.fromkeys(spellings, "the argument") | {
            str(path): "the arguments"
        }
        yield settings | places
