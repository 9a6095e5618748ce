"""What the plots take from a result file."""

import re
from dataclasses import dataclass

import h5py
import numpy as np

from pardal._tools.data import Array
from pardal._tools.launch import printable

LONGEST_NAME = 24


def decoded(text: str) -> str:
    """Older results hold bytes that are not UTF-8. h5py escapes them, and they are Windows-1252."""

    def character(escape: re.Match[str]) -> str:
        byte = bytes([ord(escape[0]) - 0xDC00])
        return byte.decode("cp1252", "ignore") or byte.decode("latin-1")

    return re.sub("[\udc80-\udcff]", character, text)


def plain_text(text: str) -> str:
    """Short, and with no formula in it."""
    text = printable(decoded(text))
    text = text if len(text) <= LONGEST_NAME else text[: LONGEST_NAME - 1] + "…"
    return text.replace("$", r"\$")


def drawn(coefficients: Array) -> Array:
    """Of complex ones, the moduli."""
    return np.abs(coefficients) if np.iscomplexobj(coefficients) else coefficients


def is_certified(fit: h5py.Group) -> Array:
    return np.asarray(fit["path/gap"][()] <= fit.attrs["tol"])


def is_fitted(fit: h5py.Group) -> Array:
    """A stopped run holds w = 0, or a rough start, for the lambdas that it did not reach."""
    was_stopped = fit.attrs["status"] in ("time_limit", "interrupted", "memory_limit")
    return is_certified(fit) | (not was_stopped)


def has_choice(fit: h5py.Group) -> bool:
    errors = fit.get("cv/mean", fit.get("validation/error"))
    return errors is not None and bool(np.isfinite(errors[()]).any())


def chosen_lambda(fit: h5py.Group) -> float:
    """On the path; a refit has a lambda of its own."""
    return float(fit.attrs.get("validation_lambda", fit.attrs["lambda"]))


def by_column(fit: h5py.Group, entries: Array, values: Array) -> tuple[Array, Array]:
    """With several outputs, a column stands for the norm of its coefficients. Entries ascend."""
    if "num_outputs" not in fit.attrs:
        return entries, values
    columns, places = np.unique(entries // fit.attrs["num_outputs"], return_inverse=True)
    return columns, np.sqrt(np.bincount(places, values**2))


def path_point(fit: h5py.Group, k: int) -> tuple[Array, Array]:
    entries = slice(*fit["path/w/indptr"][k : k + 2])
    return by_column(fit, fit["path/w/indices"][entries], drawn(fit["path/w/data"][entries]))


def coefficient_label(fit: h5py.Group, single: str = "coefficient") -> str:
    if fit.attrs.get("complex"):
        return "modulus of the coefficient"
    kind = "classes" if fit.attrs.get("loss") == "multinomial" else "targets"
    return f"norm over {fit.attrs['num_outputs']} {kind}" if "num_outputs" in fit.attrs else single


@dataclass(frozen=True)
class Point:
    """The coefficients at one lambda."""

    lam: float
    support: Array
    values: Array
    described_in: h5py.Group  # whose support includes this one

    @classmethod
    def shown(cls, fit: h5py.Group) -> "Point":
        """The result's own fit; but of a path that was stopped, the last that it finished."""
        if "path" not in fit or has_choice(fit) or is_fitted(fit)[-1]:
            described_in = fit["path"] if "path/support" in fit else fit
            values = drawn(fit["coefficients"][()])
            if "num_outputs" in fit.attrs:
                values = np.linalg.norm(values.reshape(-1, fit.attrs["num_outputs"]), axis=1)
            return cls(fit.attrs["lambda"], fit["support"][()], values, described_in)
        k = int(np.flatnonzero(is_fitted(fit)).max(initial=0))
        return cls(fit["path/lambda"][k], *path_point(fit, k), fit["path"])

    def known(self, name: str) -> Array:
        """Such as "names" or "positions", of every column that the result describes; or none."""
        dataset = self.described_in.get(f"support_{name}")
        if dataset is None:
            return np.array([])
        is_text = h5py.check_string_dtype(dataset.dtype)
        return np.asarray((dataset.asstr(errors="surrogateescape") if is_text else dataset)[()])

    def own(self, name: str) -> Array:
        """The same, of this support."""
        if not len(values := self.known(name)):
            return values
        return np.asarray(values[np.searchsorted(self.described_in["support"][()], self.support)])

    def largest(self, count: int) -> dict[int, str]:
        """The places in the support of the largest coefficients, with their names."""
        order = np.argsort(-np.abs(self.values), kind="stable")[:count]
        names, chromosomes, positions = map(self.own, ("names", "chromosomes", "positions"))
        if not len(names):
            return {k: f"column {self.support[k]}" for k in order}
        for k in order[names[order] == "."] if len(positions) else ():
            names[k] = f"{chromosomes[k]}:{positions[k]}"
        return {k: plain_text(names[k]) for k in order}

    def count_text(self) -> str:
        return f"{len(self.values):,} non-zero{'' if len(self.values) == 1 else 's'}"
