"""The limits that threadpoolctl, and so joblib, put on the process's OpenMP and BLAS libraries."""

import contextlib
import functools
import os
from collections.abc import Iterator
from typing import Any

from joblib import cpu_count
from threadpoolctl import ThreadpoolController

from pardal._library import library
from pardal._options import usable_cores

MOST_BLAS_THREADS = 64  # NumPy's OpenBLAS is built for no more
OMP_PAUSE_SOFT = 1
Counts = dict[Any, int]  # by threadpoolctl's controller of each library


@functools.cache
def pools() -> list[Any]:
    """Looking for them takes longer than a small fit, so it is done once."""
    if hasattr(library(), "omp_pause_resource_all"):
        # libgomp hangs in the child of a thread that has a team, as the caller's has after a fit
        # under an MPI that allows no other thread.
        os.register_at_fork(before=lambda: library().omp_pause_resource_all(OMP_PAUSE_SOFT))
    return list(ThreadpoolController().lib_controllers)


def thread_counts(user_api: str) -> Counts:
    """Those of "openmp" belong to the calling thread, and those of "blas" to the process."""
    return {pool: pool.num_threads or 1 for pool in pools() if pool.user_api == user_api}


def set_thread_counts(counts: Counts) -> None:
    for pool, count in counts.items():
        if pool.num_threads != count:
            pool.set_num_threads(count)


def is_lowered(pool: Any, count: int) -> bool:
    """Whether it is below what the library would have taken by itself."""
    for name in (pool.internal_api.upper(), "OMP"):
        asked = os.environ.get(f"{name}_NUM_THREADS", "").partition(",")[0]
        if asked.isdecimal() and 0 < int(asked) <= count:
            return False
    if count >= usable_cores():
        return False
    if pool.user_api == "blas":  # MKL takes no more than the physical cores
        return count < min(MOST_BLAS_THREADS, cpu_count(only_physical_cores=True))
    return bool(count < cpu_count())


@contextlib.contextmanager
def keeping_blas_threads() -> Iterator[Counts]:
    """A fit sets those of its own BLAS, which may be NumPy's too."""
    blas = thread_counts("blas")
    try:
        yield blas
    finally:
        set_thread_counts(blas)


@contextlib.contextmanager
def limited_as(callers: Counts) -> Iterator[int | None]:
    """Takes on the OpenMP counts of the calling thread, and gives the limit in force, if any."""
    set_thread_counts(callers)
    with keeping_blas_threads() as blas:
        yield min((n for pool, n in (callers | blas).items() if is_lowered(pool, n)), default=None)
