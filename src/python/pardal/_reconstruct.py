"""Sparse reconstruction as SPGL1's users know it. It needs no scikit-learn."""

import contextlib
import ctypes
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy import sparse

from pardal._library import Array, Record, call, library, make
from pardal._operator import Operator, is_operator
from pardal._options import ARGUMENTS, Settings, as_bytes, is_text, option_table
from pardal._result import Result
from pardal._session import Session

# Each pardal_type that a signal's A may have.
TYPES = {np.dtype("f8"): 0, np.dtype("f4"): 1, np.dtype("c16"): 6, np.dtype("c8"): 7}
WORDS = {name: name for name in [*ARGUMENTS, "A", "b", "lambda_max"]} | {"lambda": "lam"}
# The options that may be arrays, in the order in which the library takes them.
SETTERS = {"groups": np.int64, "penalty_weights": np.float64, "sample_weights": np.float64}


def as_numbers(values: Any, name: str) -> Array:
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries; fill them in, or leave their rows out")
    array = np.asarray(values)
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, and not {array.dtype}")
    return array


def as_vector(values: Any, name: str, length: int | None, dtype: Any) -> Array:
    vector = np.ascontiguousarray(as_numbers(values, name).ravel(), dtype)
    if length is not None and len(vector) != length:
        raise ValueError(f"{name} has {len(vector)} values, but A needs {length}")
    return vector


def with_known_type(A: Any) -> Any:
    return A if A.dtype in TYPES else A.astype(complex if A.dtype.kind == "c" else float)


class Source:
    """A in the form that the library takes. `arguments` run from m up to b."""

    arguments: tuple[Any, ...]

    def __init__(self, A: Any, has_complex_b: bool) -> None:
        self.operator = Operator(A, has_complex_b) if is_operator(A) else None
        if self.operator:
            A, self.maker = self.operator, "problem_create_operator"
            self.arguments = (*A.shape, TYPES[A.dtype], A.apply, A.adjoint, None)
        elif sparse.issparse(A):
            A, self.maker = with_known_type(A).tocsc(), "problem_create_sparse"
            A.check_format(full_check=False)
            rows, starts = (np.ascontiguousarray(part, np.int64) for part in (A.indices, A.indptr))
            values = np.ascontiguousarray(A.data)
            self.arguments = (*A.shape, TYPES[A.dtype], values, 1, rows, starts)
        else:
            A, self.maker = with_known_type(as_numbers(A, "A")), "problem_create"
            if A.ndim != 2:
                raise ValueError(f"A has shape {A.shape}; give a matrix, an operator or a file")
            self.arguments = (*A.shape, TYPES[A.dtype], np.require(A, None, ["F", "A"]), len(A))
        self.shape, self.is_complex = A.shape, A.dtype.kind == "c"


class Reconstruction:
    """Made inside `session.ranks.agreeing()`, since its checks are local."""

    def __init__(self, session: Session, A: Any, b: Any, settings: Settings) -> None:
        self.session, self.path, self.settings = session, A if is_text(A) else None, settings
        self.arrays: dict[str, Array] = {}
        if self.path and (b is None or is_text(b)):
            settings |= {"target": b} if b else {}
        else:
            dtype = complex if np.iscomplexobj(b) else float
            self.source = None if self.path else Source(A, dtype is complex)
            m = self.source.shape[0] if self.source else None
            is_complex = self.source and self.source.is_complex
            self.arrays["target"] = as_vector(b, "b", m, complex if is_complex else dtype)
        for name, dtype_of_values in SETTERS.items():
            if name in settings and not is_text(settings[name]):
                values = settings.pop(name)
                if name == "groups":
                    values = np.unique(values, return_inverse=True)[1]
                self.arrays[name] = as_vector(values, name, self.length_of(name), dtype_of_values)
        for name, value in settings.items():
            if np.ndim(value) or (option_table()[name].is_data and not self.path):
                raise ValueError(f"{name} must name where its values are, and A must be a file")

    def length_of(self, name: str) -> int | None:
        if self.path or not self.source:
            return None
        if name == "penalty_weights" and "groups" in self.arrays:
            return len(np.unique(self.arrays["groups"]))
        return int(self.source.shape[name != "sample_weights"])

    def read(self, folder: Path) -> ctypes.c_void_p:
        session, path = self.session, folder / "arrays.h5"
        with session.ranks.agreeing():
            if session.ranks.rank == 0:
                with h5py.File(path, "w") as file:
                    file.update(self.arrays)
        named = {name: f"{path}:/{name}" for name in self.arrays}
        options = session.options(self.settings | named)
        return make("problem_read", session.comm, session.path(self.path), options)

    @contextlib.contextmanager
    def open(self, folder: Path) -> Iterator[ctypes.c_void_p]:
        if self.path or not self.source:
            handle, b = self.read(folder), None
        else:
            b = self.arrays["target"]
            comes_later = b.dtype.kind == "c" and not self.source.is_complex
            given = None if comes_later else b
            handle = make(self.source.maker, self.session.comm, *self.source.arguments, given)
        try:
            if b is not None and comes_later:
                call("problem_set_complex_target", handle, b)
            for name in SETTERS:
                if name in self.arrays and not self.path:
                    call(f"problem_set_{name}", handle, self.arrays[name])
            yield handle
        finally:
            library().pardal_problem_destroy(handle)

    def solve(self, handle: ctypes.c_void_p) -> Record:
        try:
            return Record("solve", handle, self.session.options(self.settings))
        except ValueError:
            operator = None if self.path or not self.source else self.source.operator
            if operator and operator.error:
                raise operator.error from None
            raise

    def run(self) -> Result:
        ranks = self.session.ranks
        with tempfile.TemporaryDirectory() as own:
            folder = Path(ranks.of_rank_0(own))
            with self.open(folder) as handle:
                record = self.solve(handle)
            self.judge(record)
            call("result_write", self.session.comm, as_bytes(folder / "fit.h5"), record)
            return Result(ranks.of_rank_0(b"" if ranks.rank else (folder / "fit.h5").read_bytes()))

    def judge(self, record: Record) -> None:
        if (status := record.text("status")) == "interrupted":
            raise KeyboardInterrupt
        if status != "converged":
            self.session.log.notes[
                f"pardal did not converge: it ended as {status!r} with a gap of "
                f"{record.number('gap'):.2e}, and tol is {record.number('tol'):g}"
            ] = RuntimeWarning


def reconstruct(
    A: Any,
    b: Any = None,
    *,
    sigma: float | None = None,
    lam: float | None = None,
    tol: float = 1e-6,
    comm: Any = None,
    verbose: bool = False,
    **options: Any,
) -> Result:
    """Finds a sparse w for which A w is near b, and certifies it to the relative gap `tol`.

    With `sigma` it minimises |w|_1 subject to |A w - b| <= sigma, and 0 is basis pursuit. With
    `lam` it minimises |A w - b|^2 / 2 + lam |w|_1. The result has ["w"], ["dual"] and ["gap"].

    A is an array, a sparse matrix, a SciPy or PyLops operator, or the path of a problem file, which
    may have its own b. A and b may be real or complex. With an mpi4py `comm`, each rank gives its
    own block of columns and all of b, and gets the whole result.

    `options` are those of `pardal solve`, such as nonnegative, lambda_ratio and time_limit.
    penalty_weights, groups and sample_weights may be arrays.
    """
    session = Session(comm, verbose, WORDS)
    with session.ranks.agreeing():
        for name in options:
            if name not in option_table() or "solve" not in option_table()[name].commands:
                raise TypeError(f"unexpected keyword argument {name!r}; see 'pardal solve --help'")
        given = options | {"sigma": sigma, "lambda": lam, "tol": tol}
        settings = {name: value for name, value in given.items() if value is not None}
        if not (is_text(A) or settings.keys() & {"sigma", "lambda", "lambda_ratio"}):
            raise TypeError("give the noise level as sigma, or the penalty's weight as lam")
        reconstruction = Reconstruction(session, os.fspath(A) if is_text(A) else A, b, settings)
    return session.run(reconstruction.run)
