"""The Python package of the checkout, with the library of the build under test."""

import os
import re
import sys
from pathlib import Path

import numpy as np
from running import BUILD, MPIEXEC, ROOT, run

SOURCE, LIBRARY = ROOT / "src" / "python", BUILD / "libpardal.so"
os.environ["PARDAL_LIBRARY"] = str(LIBRARY)
sys.path.insert(0, str(SOURCE))
import pardal  # noqa: E402

__all__ = ["pardal"]


def regression(m=40, n=60, seed=0):
    """Columns and target far from centred, so that a wrong intercept shows."""
    random = np.random.default_rng(seed)
    X = random.standard_normal((m, n)) + random.uniform(-2, 2, n)
    return X, X[:, :4] @ [2, -1, 1, 0.5] + 3 + 0.5 * random.standard_normal(m)


def close(actual, expected, tolerance=1e-4):
    assert np.shape(actual) == np.shape(expected)
    np.testing.assert_allclose(actual, expected, rtol=tolerance, atol=tolerance)


def run_client(name, ranks=0):
    """Runs a script of clients/: under mpirun, or else with no setting of MPI or OpenMP."""
    script = [sys.executable, "-B", Path(__file__).with_name("clients") / name]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(SOURCE), str(Path(__file__).parent)])
    }
    if ranks:
        # mpi4py's wheel would otherwise take the system's default MPI.
        linked = re.search(r"libmpi(?:ch)?\.so\S* => (\S+)", run(["ldd", LIBRARY]).stdout)[1]
        return run([MPIEXEC, "-n", ranks, *script], env=environment | {"MPI4PY_LIBMPI": linked})
    kept = {k: v for k, v in environment.items() if not k.startswith(("OMP", "OPENBLAS", "HWLOC"))}
    return run(script, env=kept | {"PATH": "/nowhere"})
