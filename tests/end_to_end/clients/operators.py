"""Each rank passes its own block of an operator. With three ranks, the first has none."""

import numpy as np
import pytest
from mpi4py import MPI
from package import close, pardal
from scipy.sparse.linalg import LinearOperator, aslinearoperator

comm = MPI.COMM_WORLD
random = np.random.default_rng(0)
A = random.standard_normal((30, 70, 2)) @ [1, 1j]
b = A[:, [3, 40, 69]] @ [1, 2j, -1] + 0.05 * random.standard_normal(30)
block = A[:, slice(*[0, 0, 25, 70][comm.rank : comm.rank + 2])]

whole = pardal.reconstruct(A, b, sigma=0.3)
for own in (block, aslinearoperator(block)):
    close(pardal.reconstruct(own, b, sigma=0.3, comm=comm)["w"], whole["w"])


def failing(w):
    if comm.rank == 2 and np.count_nonzero(w) < len(w):  # well into the fit
        raise KeyError("mine")
    return block @ w


broken = LinearOperator(block.shape, failing, lambda v: block.conj().T @ v, dtype=complex)
with pytest.raises(KeyError if comm.rank == 2 else ValueError, match=r"mine|rank 2"):
    pardal.reconstruct(broken, b, lam=5, comm=comm)
with pytest.raises(ValueError, match="29"):
    pardal.reconstruct(block[comm.rank // 2 :], b, lam=5, comm=comm)
if comm.rank == 0:
    print("agreed")
