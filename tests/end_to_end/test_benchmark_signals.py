"""The signals of the benchmark, and the referee that stops its peers."""

import sys

import numpy as np
import pytest
from package import pardal
from running import ROOT

sys.path.insert(0, str(ROOT / "scripts"))
from benchmark.signals_peers import Referee, fista
from benchmark.signals_problems import blur, image


@pytest.mark.parametrize("make", [lambda: image(8), lambda: image(8, True), lambda: blur(200)])
def test_fista_is_stopped_at_the_optimum_of_the_same_matrix(make):
    signal = make()
    a = signal.as_matrix().matrix
    assert np.allclose(signal.adjoint(signal.b), a.conj().T @ signal.b)
    assert 0.9 < np.linalg.norm(a, 2) ** 2 / signal.squared_norm < 1 + 1e-12
    optimum = pardal.reconstruct(a, signal.b, lam=signal.lam, tol=1e-10)["objective"]
    referee = Referee(signal, 1e-6, 20).run(fista)
    assert referee.gap <= 1e-6 and referee.dual <= optimum <= referee.primal * (1 + 1e-10)
