"""Fits under threadpoolctl's limits."""

import os

from joblib import cpu_count
from package import pardal, regression
from running import write_file
from threadpoolctl import threadpool_info, threadpool_limits

X, Y = regression(100, 3000)
PATH = write_file("problem.h5", A=X, b=Y)


def threads(**options):
    return pardal.Lasso(0.3).fit(PATH, **options).result_["threads"]


with threadpool_limits(1):  # before the library is loaded
    assert threads() == 1
unlimited = threads()
assert unlimited > 1 or cpu_count() == 1
for api in ["openmp"] + ["blas"] * (cpu_count(only_physical_cores=True) > 1):
    with threadpool_limits(1, api):
        before = threadpool_info()
        assert threads() == 1 and threads(threads=unlimited) == unlimited
        assert threadpool_info() == before
    assert threads() == unlimited
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # which is meant for NumPy, and no limit of threadpoolctl
with threadpool_limits({"libscipy_openblas": 1}):
    assert threads() == unlimited
print("obeyed")
