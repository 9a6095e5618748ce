"""libpardal through ctypes: finding it, its prototypes, its errors and its results."""

import ctypes
import functools
import math
import os
import weakref
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from ctypes import POINTER, byref, c_char_p, c_double, c_int, c_int64, c_uint, c_void_p
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pardal._commands import native_file

Array = NDArray[Any]

SONAME = "libpardal.so.0"
WARNING, PROGRESS, ITERATION = 1, 2, 3
ERRORS: dict[int, type[BaseException]] = {
    1: OSError,
    2: ValueError,
    3: MemoryError,
    4: KeyboardInterrupt,
}
# Puts a message into the words of whoever calls the library.
WORDING: ContextVar[Callable[[str], str]] = ContextVar("wording", default=str)


class Event(ctypes.Structure):
    _fields_ = (
        ("kind", c_int),
        ("text", c_char_p),
        *((name, c_double) for name in ("done", "total", "seconds", "lam", "objective", "gap")),
        *((name, c_double) for name in ("working_set_gap", "eta")),
        *((name, c_int64) for name in ("nonzeros", "working_set", "newton_steps")),
    )


Monitor = ctypes.CFUNCTYPE(c_int, POINTER(Event), c_void_p)


class Filter(ctypes.Structure):
    _fields_ = (("monitor", Monitor), ("context", c_void_p), ("kinds", c_uint), ("stop", c_int))


# A result type and then the arguments': code or int, long, double, text, pointer, void. An MPI_Comm
# is a pointer or an int, and either travels in the register of a pointer.
TYPES = {"i": c_int, "l": c_int64, "d": c_double, "t": c_char_p, "p": c_void_p, "v": None}
PROTOTYPES = {
    "version": "t",
    "error_message": "t",
    "start_alone": "ip",
    "transpose": "iplliplpp",
    "option_field": "tit",
    "options_create": "ip",
    "options_destroy": "vp",
    "options_set": "iptt",
    "options_set_monitor": "vppp",
    "options_set_warm_start": "vpp",
    "options_spread_path": "vp",
    "options_check": "ipt",
    "problem_create": "iplliplpp",
    "problem_create_from_rows": "iplliplpp",
    "problem_create_sparse": "ipllipipppp",
    "problem_create_operator": "ipllippppp",
    "problem_read": "iptpp",
    "problem_read_support": "iptppp",
    "problem_describe": "ippp",
    "problem_destroy": "vp",
    "problem_set_sample_weights": "ipp",
    "problem_set_fold_ids": "ipp",
    "problem_set_offset": "ipp",
    "problem_set_survival": "ipppp",
    "problem_set_targets": "iplpp",
    "problem_set_bounds": "ippp",
    "problem_set_complex_target": "ipp",
    "problem_set_groups": "ipp",
    "problem_set_penalty_weights": "ipp",
    "solve": "ippp",
    "path": "ippp",
    "cv": "ippp",
    "predict": "ipppp",
    "inspect": "iptpp",
    "result_create": "illpppdp",
    "result_create_outputs": "illlppppp",
    "result_join": "ilpp",
    "result_target": "ppl",
    "result_destroy": "vp",
    "result_number": "dpt",
    "result_text": "tpt",
    "result_reals": "pptp",
    "result_integers": "pptp",
    "result_texts": "pptp",
    "result_read": "iptp",
    "result_write": "iptp",
}


def library_path() -> str:
    """The one that is named, the one that pip built, the one of this CMake prefix, or any."""
    if found := os.environ.get("PARDAL_LIBRARY") or native_file("libpardal.so"):
        return found
    folder = Path(__file__).resolve().parents[1]
    in_prefix = folder.match("share/pardal/python") and folder.parents[2].glob(f"lib*/{SONAME}")
    return str(next(iter(in_prefix or []), SONAME))


@functools.cache
def library() -> ctypes.CDLL:
    try:
        # Not globally: its HDF5 and BLAS must not replace those in h5py's and NumPy's wheels.
        loaded = ctypes.CDLL(library_path(), ctypes.RTLD_LOCAL)
    except OSError as error:
        raise ImportError(
            f"pardal cannot load its C library ({error}). If libpardal itself is missing, install "
            "pardal with pip, or name the file in PARDAL_LIBRARY. Otherwise install what it needs; "
            "on Debian or Ubuntu: apt-get install libopenmpi-dev libhdf5-openmpi-dev "
            "libscalapack-openmpi-dev libopenblas-openmp-dev liblzf-dev"
        ) from None
    for name, letters in PROTOTYPES.items():
        function = getattr(loaded, f"pardal_{name}")
        function.restype, *arguments = (TYPES[letter] for letter in letters)
        function.argtypes = arguments
    return loaded


def call(name: str, *arguments: object) -> None:
    """Arrays are passed by their address. A failure is raised with the library's message."""
    plain = [each.ctypes.data if isinstance(each, np.ndarray) else each for each in arguments]
    check(getattr(library(), f"pardal_{name}")(*plain))


def check(code: int) -> None:
    if code:
        raise ERRORS[code](WORDING.get()(decoded(library().pardal_error_message())))


def make(name: str, *arguments: object) -> c_void_p:
    """Calls a function whose last argument receives a handle."""
    handle = c_void_p()
    call(name, *arguments, byref(handle))
    return handle


def decoded(text: bytes) -> str:
    return text.decode(errors="replace")


class Record:
    """A pardal_result, made by the function `maker`. What it gives are copies."""

    def __init__(self, maker: str, *arguments: object) -> None:
        self._as_parameter_ = make(maker, *arguments)
        weakref.finalize(self, library().pardal_result_destroy, self._as_parameter_).atexit = False

    @classmethod
    def of_fit(
        cls, n: int, support: Array, values: Array, intercept: Any, names: Sequence[str] | None
    ) -> "Record":
        """With several outputs, `values` has a row for each of `support`."""
        texts = None if names is None else (c_char_p * len(names))(*map(str.encode, names))
        lists = support.astype(np.int64), values.astype(np.float64, order="C")
        if values.ndim == 2:
            sizes = n, values.shape[1], len(support)
            return cls(
                "result_create_outputs", *sizes, *lists, texts, np.array(intercept, np.float64)
            )
        return cls("result_create", n, len(support), *lists, texts, intercept)

    @classmethod
    def joined(cls, fits: "Sequence[Record]") -> "Record":
        handles = (c_void_p * len(fits))(*(fit._as_parameter_ for fit in fits))
        return cls("result_join", len(fits), handles)

    def targets(self) -> "list[Record]":
        """The result of each of many targets; none for a result of one alone."""
        found: list[Record] = []
        while handle := library().pardal_result_target(self, len(found)):
            found.append(TargetRecord(self, handle))
        return found

    def number(self, name: str) -> float:
        """NaN if there is none."""
        return float(library().pardal_result_number(self, name.encode()))

    def count(self, name: str) -> int:
        """0 if there is none."""
        number = self.number(name)
        return 0 if math.isnan(number) else int(number)

    def text(self, name: str) -> str | None:
        text = library().pardal_result_text(self, name.encode())
        return None if text is None else decoded(text)

    def texts(self, name: str) -> list[str]:
        """They are on rank 0 alone."""
        count = c_int64()
        address = library().pardal_result_texts(self, name.encode(), byref(count))
        return list(map(decoded, (c_char_p * count.value).from_address(address))) if address else []

    def reals(self, name: str) -> Array:
        """Flat, and empty if there are none."""
        return self._array(library().pardal_result_reals, name, np.float64)

    def integers(self, name: str) -> Array:
        return self._array(library().pardal_result_integers, name, np.int64)

    def _array(self, getter: Any, name: str, dtype: type) -> Array:
        count = c_int64()
        address = getter(self, name.encode(), byref(count))
        if not count.value:
            return np.zeros(0, dtype)
        return np.array(
            np.frombuffer(memoryview((c_int64 * count.value).from_address(address)), dtype)
        )


class TargetRecord(Record):
    """A part of `whole`, which it keeps alive."""

    def __init__(self, whole: Record, handle: int) -> None:
        self.whole, self._as_parameter_ = whole, c_void_p(handle)
