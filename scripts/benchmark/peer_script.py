"""What a user of a peer would run: read the file, solve, and write the coefficients.

Usage: python -m benchmark.peer_script PROBLEM PEER DIGITS STEPS THREADS
"""

import sys
from pathlib import Path

import h5py
import numpy as np
from scipy import sparse

from benchmark.cases import Case
from benchmark.peers import PEERS, Job
from benchmark.storage import load

if __name__ == "__main__":
    path, solve = Path(sys.argv[1]), PEERS[sys.argv[2]].solve
    digits, steps, threads = map(int, sys.argv[3:])
    a, b = load(path)
    with h5py.File(path) as problem:
        lambdas = np.array([problem.attrs["lambda"]])
    if steps > 1:
        lambdas = np.geomspace(np.abs(b @ a).max(), lambdas[0], steps + 1)[1:]
    assert solve
    w, _ = solve(Job(Case("", ""), a, b, lambdas / len(b), 10.0**-digits, threads))
    with h5py.File(path.with_name("peer.result.h5"), "w") as result:
        result["w"] = sparse.csr_matrix(w)[-1].toarray().ravel()
