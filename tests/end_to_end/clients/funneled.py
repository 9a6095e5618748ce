"""An MPI that allows only the main thread, so that fits run on it; and then a fork."""

import multiprocessing
import warnings

import mpi4py
from package import close, pardal, regression

mpi4py.rc.thread_level = "funneled"
from mpi4py import MPI  # noqa: E402

X, Y = regression(150, 2000)


def coefficients(alpha):
    return pardal.Lasso(alpha).fit(X, Y, threads=2).coef_


warnings.simplefilter("ignore")  # of two threads on one core
assert MPI.Query_thread() == MPI.THREAD_FUNNELED
expected = coefficients(0.3)
with multiprocessing.get_context("fork").Pool(1) as pool:
    close(pool.apply_async(coefficients, [0.3]).get(60), expected)
close(coefficients(0.3), expected)
print("forked")
