"""A SciPy or PyLops operator as the two functions that the library calls."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np

from pardal._library import Array

Product = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)


def is_operator(A: object) -> bool:
    return hasattr(A, "matvec")


class Operator:
    """What its functions raise is kept in `error`, since it cannot pass through C."""

    def __init__(self, A: Any, has_complex_b: bool) -> None:
        if not hasattr(A, "rmatvec") or len(getattr(A, "shape", ())) != 2:
            raise TypeError("an operator needs shape, matvec and rmatvec, as in SciPy and PyLops")
        self.shape = m, n = int(A.shape[0]), int(A.shape[1])
        self.is_real = np.dtype(getattr(A, "dtype", None)).kind != "c"
        self.dtype = np.dtype(complex if has_complex_b or not self.is_real else float)
        self.error: BaseException | None = None
        self.apply = self.for_c(A.matvec, "matvec", n, m)
        self.adjoint = self.for_c(A.rmatvec, "rmatvec", m, n)

    def view(self, address: int, count: int) -> Array:
        memory = (ctypes.c_char * (count * self.dtype.itemsize)).from_address(address)
        return np.frombuffer(memoryview(memory), self.dtype)

    def store(self, values: Any, out: Array, name: str) -> None:
        values = np.asarray(values)
        if values.size != out.size:
            raise ValueError(f"A.{name} gave {values.size} values, and A.shape asks for {out.size}")
        if self.is_real and values.dtype.kind == "c":
            raise TypeError(f"A.{name} gave complex values; give the operator a complex dtype")
        out[:] = values.ravel()

    def for_c(self, function: Callable[[Array], Any], name: str, taken: int, given: int) -> Any:
        def product(source: int, target: int, _: object) -> int:
            try:
                x, out = self.view(source, taken), self.view(target, given)
                is_in_parts = self.is_real and self.dtype.kind == "c"
                pairs = [(x.real, out.real), (x.imag, out.imag)] if is_in_parts else [(x, out)]
                for own, into in pairs:
                    self.store(function(own.copy()), into, name)  # it may write over its argument
            except BaseException as error:
                self.error = error
                return 1
            return 0

        return Product(product)
