"""A plain script, with no launcher and no settings."""

import ctypes
import itertools
import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pardal

assert "numpy" not in sys.modules and len(os.listdir("/proc/self/task")) == 1

import numpy as np  # noqa: E402
from package import close, regression  # noqa: E402
from sklearn.model_selection import GridSearchCV  # noqa: E402

X, Y = regression(150, 2000)


def environment():
    entries = ctypes.POINTER(ctypes.c_char_p).in_dll(ctypes.CDLL(None), "environ")
    return sorted(itertools.takewhile(bool, map(entries.__getitem__, itertools.count())))


def coefficients(alpha):
    return pardal.Lasso(alpha).fit(X, Y).coef_


def interrupt_when_fitting():
    """This thread runs only if the fit has released the GIL, and the fit ends only if it does."""
    while not any(frame.f_code.co_name == "call" for frame in sys._current_frames().values()):
        time.sleep(0.001)
    os.kill(os.getpid(), signal.SIGINT)


model, before = pardal.Lasso(0.3), environment()
assert "libpardal" not in Path("/proc/self/maps").read_text()
expected = model.fit(X, Y).coef_
assert environment() == before

with multiprocessing.get_context("fork").Pool(2) as pool:
    close(pool.map(coefficients, [0.3, 0.3]), [expected] * 2)
with ThreadPoolExecutor(2) as threads:
    close(list(threads.map(coefficients, [0.3, 0.3])), [expected] * 2)
search = GridSearchCV(model, {"alpha": [0.3, 30]}, cv=2, n_jobs=2, error_score="raise").fit(X, Y)
close(search.best_estimator_.coef_, expected)

endless = pardal.Lasso(1e-9, fit_intercept=False, tol=0, max_iter=10**9)
threading.Thread(target=interrupt_when_fitting).start()
try:
    endless.fit(np.asfortranarray(X), Y, method="sparsa")
except KeyboardInterrupt:
    assert not hasattr(endless, "coef_")
    close(coefficients(0.3), expected)
    print("interrupted")
