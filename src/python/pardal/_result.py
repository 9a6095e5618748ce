"""Reading a result file. It needs neither the C library nor scikit-learn."""

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pardal._tools.output import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

# What a fit to genotypes says of each variant, under the names of `pardal info --csv`.
VARIANT_COLUMNS = {
    "chromosome": "support_chromosomes",
    "position": "support_positions",
    "allele": "support_alleles",
    "other_allele": "support_other_alleles",
}


def plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def values_of(dataset: h5py.Dataset) -> Any:
    is_text = h5py.check_string_dtype(dataset.dtype)
    return dataset.asstr(errors="replace")[()] if is_text else dataset[()]


def scalars_of(group: h5py.Group) -> dict[str, Any]:
    return {name: plain(value) for name, value in group.attrs.items()}


class Result:
    """A result of `solve`, `path` or `cv`, held in memory. `read_result` makes one.

    `result["gap"]`, `result["cv/mean"]` and so on give any value by its name in the file.
    A result of many targets has `target_names`, and `target(name)` gives each one's own.
    """

    def __init__(self, contents: bytes) -> None:
        self._contents = contents

    def _open(self) -> h5py.File:
        return h5py.File(io.BytesIO(self._contents))

    def __getitem__(self, name: str) -> Any:
        group, _, key = name.rpartition("/")
        with self._open() as file:
            if isinstance(item := file.get(name), h5py.Dataset):
                return values_of(item)
            if item is not None:
                return scalars_of(item) | {k: self[f"{name}/{k}"] for k in item}
            if (group or "/") in file and key in file[group or "/"].attrs:
                return plain(file[group or "/"].attrs[key])
        raise KeyError(name)

    def __contains__(self, name: str) -> bool:
        group, _, key = name.rpartition("/")
        with self._open() as file:
            return name in file or ((group or "/") in file and key in file[group or "/"].attrs)

    def _groups(self, file: h5py.File) -> dict[str, h5py.Group]:
        groups = (file[f"targets/{k}"] for k in range(file.attrs.get("num_targets", 0)))
        return {group.attrs["name"]: group for group in groups}

    @property
    def target_names(self) -> list[str]:
        """In the order of `--targets`; empty for a result of one target alone."""
        with self._open() as file:
            return list(self._groups(file))

    @property
    def targets(self) -> "DataFrame":
        """A row for each of many targets, by its name, with the scalars of its `summary`."""
        import pandas

        with self._open() as file:
            rows = {name: scalars_of(group) for name, group in self._groups(file).items()}
        return pandas.DataFrame.from_dict(rows, orient="index")

    def target(self, name: str | int) -> "Result":
        """One of many targets, by its name or its place, as a result of its own."""
        contents = io.BytesIO()
        with self._open() as file, h5py.File(contents, "w") as own:
            groups = self._groups(file)
            if isinstance(name, str) and name not in groups:
                raise KeyError(f"there is no target {name!r}; target_names lists them")
            group = groups[name] if isinstance(name, str) else list(groups.values())[name]
            if "w" not in group:
                raise ValueError(f"the target {name!r} has no fit: {group.attrs['reason']}")
            own.attrs.update(group.attrs)
            for key in group:
                group.copy(key, own)
        return Result(contents.getvalue())

    def _require_one_target(self) -> None:
        if "num_targets" in self:
            raise ValueError("the result has many targets; choose one with .target(name)")

    def __repr__(self) -> str:
        if "num_targets" in self:
            return (
                "<pardal.Result of {command}: {status}, {targets_converged} of {num_targets} "
                "targets converged, gap {gap:.1e}>".format(**self.summary)
            )
        return (
            "<pardal.Result of {command}: {status}, {nonzeros} non-zeros of {n} at lambda "
            "{lambda:.4g}, gap {gap:.1e}>".format(**self.summary)
        )

    @property
    def summary(self) -> dict[str, Any]:
        """The scalars, as `--json` prints them: status, gap, lambda, intercept and the rest."""
        with self._open() as file:
            return scalars_of(file)

    @property
    def outputs(self) -> list[str]:
        """The classes of a multinomial fit, or the targets of a multi-task one; otherwise none."""
        return list(self["outputs"]) if "outputs" in self else []

    @property
    def coefficients(self) -> "DataFrame":
        """The fit's non-zeros, indexed by column: name, coefficient, and any variant's alleles.

        With several outputs there is a column for each, such as "coefficient_case".
        """
        import pandas

        self._require_one_target()
        support = self["support"]
        names = self["support_names"] if "support_names" in self else support.astype(str)
        titles = [f"coefficient_{name}" for name in self.outputs] or ["coefficient"]
        values = self["coefficients"].reshape(-1, len(titles)).T
        columns = {"name": names} | dict(zip(titles, values, strict=True))
        columns |= {title: self[name] for title, name in VARIANT_COLUMNS.items() if name in self}
        return pandas.DataFrame(columns, pandas.Index(support, name="index"))

    @property
    def lambdas(self) -> NDArray[np.float64]:
        """One for each row of `path`, in falling order."""
        self._require_one_target()
        return np.atleast_1d(self["path/lambda" if "path" in self else "lambda"])

    @property
    def path(self) -> sparse.csr_matrix:
        """The coefficients, lambdas by features. A result of `solve` has one row.

        With K outputs, output k of feature j is in column j K + k.
        """
        self._require_one_target()
        if "path" not in self:
            return sparse.csr_matrix(self["w"].reshape(1, -1))
        parts = tuple(self[f"path/w/{name}"] for name in ("data", "indices", "indptr"))
        return sparse.csr_matrix(
            parts, shape=(len(self.lambdas), self["n"] * max(1, len(self.outputs)))
        )

    def plot(self, l_curve: bool = False) -> "Figure":
        """Draws what `pardal-plot` does, on a new figure of pyplot."""
        from matplotlib import pyplot

        from pardal._tools.plot import draw

        self._require_one_target()
        with self._open() as file:
            return draw(file, pyplot.figure, l_curve)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the result file, for the command's `verify`, `predict` and `info`."""
        with replacing(Path(path)) as partial:
            partial.write_bytes(self._contents)


def read_result(path: str | os.PathLike[str]) -> Result:
    """Opens a file that `pardal solve`, `path` or `cv` wrote."""
    with open(path, "rb") as stream:
        try:
            with h5py.File(stream) as file:
                is_fit = "format_version" in file.attrs and ("w" in file or "targets/0" in file)
        except OSError as error:
            raise ValueError(f"{path} is not a whole HDF5 file ({error}); give a result") from None
        if not is_fit:
            raise ValueError(f"{path} is no fit; give a result of solve, path or cv")
        stream.seek(0)
        return Result(stream.read())
