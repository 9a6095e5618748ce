"""What a user of a peer would run: read the file, solve, and write the coefficients.

Usage: python -m benchmark.peer_script PROBLEM PEER EXPONENT STEPS
"""

import sys
from pathlib import Path

import h5py
import numpy as np
from scipy import sparse

from benchmark.peers import PEERS
from benchmark.problems import load
from benchmark.tasks import Case

if __name__ == "__main__":
    path = Path(sys.argv[1])
    peer, exponent, steps = map(int, sys.argv[2:])
    a, b = load(path)
    with h5py.File(path) as problem:
        lambdas = np.array([problem.attrs["lambda"]])
    if steps > 1:
        lambdas = np.geomspace(np.abs(b @ a).max(), lambdas[0], steps + 1)[1:]
    solve = PEERS[peer].solve
    assert solve
    w = sparse.csr_matrix(solve(Case("", "", 0), a, b, lambdas / len(b), 10.0**-exponent))
    with h5py.File(path.with_name("peer.result.h5"), "w") as result:
        result["w"] = w[-1].toarray().ravel()
