"""SPGL1 and restarted FISTA, stopped as soon as their own products certify the lasso."""

import contextlib
import logging
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator

from benchmark.signals_problems import Array, Signal


class StopError(Exception):
    pass


@dataclass
class Referee:
    """Every A w bounds the optimum from above, and every product with the adjoint from below.

    So a peer pays nothing for its certificate. The referee's time is not counted.
    """

    signal: Signal
    tol: float
    limit: float
    products: int = 0
    seconds: float = 0
    primal: float = np.inf
    dual: float = 0
    resumed: float = 0

    @property
    def gap(self) -> float:
        return 1 - self.dual / self.primal

    def watched(
        self, product: Callable[[Array], Array], judge: Callable[[Array, Array], None], given: Array
    ) -> Array:
        out = product(given)
        self.products += 1
        self.seconds += time.process_time() - self.resumed
        judge(given, out)
        if self.gap <= self.tol or self.seconds > self.limit:
            raise StopError
        self.resumed = time.process_time()
        return out

    def judge_primal(self, w: Array, z: Array) -> None:
        loss = np.linalg.norm(z - self.signal.b) ** 2 / 2
        self.primal = min(self.primal, float(loss + self.signal.lam * abs(w).sum()))

    def judge_dual(self, theta: Array, products: Array) -> None:
        along, squares = np.vdot(self.signal.b, theta).real, np.vdot(theta, theta).real
        if squares > 0:
            scale = min(abs(along) / squares, self.signal.lam / abs(products).max())
            self.dual = max(self.dual, scale * abs(along) - scale**2 * squares / 2)

    def run(self, solve: Callable[[LinearOperator, Signal], object]) -> "Referee":
        signal = self.signal
        operator = LinearOperator(
            (len(signal.b), signal.n),
            lambda w: self.watched(signal.apply, self.judge_primal, w),
            lambda v: self.watched(signal.adjoint, self.judge_dual, v),
            dtype=signal.b.dtype,
        )
        self.resumed = time.process_time()
        with contextlib.suppress(StopError):
            solve(operator, signal)
        return self


def fista(a: LinearOperator, signal: Signal) -> None:
    """With the exact step, and the gradient restart. An iteration takes two products."""
    step, momentum = 1 / signal.squared_norm, 1.0
    w = ahead = np.zeros(signal.n, signal.b.dtype)
    z = z_ahead = np.zeros_like(signal.b)
    while True:
        moved = ahead + step * a.rmatvec(signal.b - z_ahead)
        new = moved * (1 - step * signal.lam / np.maximum(abs(moved), step * signal.lam))
        z_new = a.matvec(new)
        if np.vdot(ahead - new, new - w).real > 0:
            momentum = 1
        following = (1 + np.sqrt(1 + 4 * momentum**2)) / 2
        share, momentum = (momentum - 1) / following, following
        ahead, z_ahead = new + share * (new - w), z_new + share * (z_new - z)
        w, z = new, z_new


def spgl1(**given: float) -> Callable[[LinearOperator, Signal], object]:
    """`given` has tau or sigma, as they are at the optimum."""
    import spgl1 as peer

    logging.getLogger("spgl1").setLevel(logging.ERROR)
    return lambda a, signal: peer.spgl1(a, signal.b, iscomplex=np.iscomplexobj(signal.b), **given)


UNTIL_STOPPED = {"iter_lim": 10**7} | dict.fromkeys(("opt_tol", "bp_tol", "ls_tol"), 1e-14)
