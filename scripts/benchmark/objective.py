"""A model's objective and a lower bound on its optimum, from the data and with NumPy alone."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import entr, xlogy

from benchmark.cases import Case
from benchmark.storage import Array, Matrix

BLOCK_ENTRIES = 2**22


@dataclass(frozen=True)
class Answer:
    w: sparse.csr_matrix  # one row per lambda
    intercepts: Array | None = None  # None after a fit to centred data


def column_blocks(a: Matrix, count: int, group_size: int = 1) -> Iterator[slice]:
    height = a.shape[0] if isinstance(a, np.ndarray) else 100
    width = group_size * max(1, BLOCK_ENTRIES // (height * group_size))
    return (slice(first, first + width) for first in range(0, count, width))


@dataclass(frozen=True)
class Objective:
    case: Case
    a: Matrix
    b: Array  # ±1 for the logistic loss

    def predictions(self, answer: Answer, rows: Array) -> Array:
        """For every row of A, though `rows` were fitted. Reads only the columns in use."""
        used = np.unique(answer.w.indices)
        w = answer.w[:, used].toarray().astype(np.float64)
        z = np.zeros((len(w), self.a.shape[0]))
        for block in column_blocks(self.a, len(used)):
            z += w[:, block] @ self.a[:, used[block]].T.astype(np.float64, copy=False)
        if answer.intercepts is not None:
            z += answer.intercepts[:, None]
        elif self.case.intercept:
            z += np.mean(self.b - z, axis=1, keepdims=True, where=rows)
        return z

    def losses(self, answer: Answer, rows: Array) -> Array:
        z = self.predictions(answer, rows)
        if self.case.poisson:
            return np.asarray(np.exp(z) - self.b * (z + 1) + xlogy(self.b, self.b))
        loss = np.logaddexp(0, -self.b * z) if self.case.logistic else (z - self.b) ** 2 / 2
        return np.asarray(loss)

    def values(self, answer: Answer, rows: Array, lambdas: Array) -> Array:
        size, rho = self.case.group_size, self.case.l1_ratio
        penalties = []
        for w in answer.w.astype(np.float64):
            squares = np.bincount(np.unique(w.indices // size, return_inverse=True)[1], w.data**2)
            norms = rho * np.sqrt(squares).sum() + (1 - rho) / 2 * squares.sum()
            penalties.append(np.sqrt(size) * norms)
        return np.asarray(self.losses(answer, rows) @ rows + lambdas * np.array(penalties))

    def held_out_errors(self, answer: Answer, rows: Array) -> Array:
        """The mean squared error or mean deviance on the other rows."""
        return np.asarray(2 * self.losses(answer, rows)[:, ~rows].mean(axis=1))

    def lower_bounds(self, duals: Array, rows: Array, lambdas: Array) -> Array:
        """The dual objective at each of `duals`, once it is made feasible."""
        size, rho = self.case.group_size, self.case.l1_ratio
        alpha = balanced(duals * rows) if self.case.intercept else duals * rows
        limits = lambdas[:, None] * np.sqrt(size)
        largest, conjugate = np.ones(len(alpha)), np.zeros(len(alpha))
        for block in column_blocks(self.a, self.a.shape[1], size):
            products = alpha @ self.a[:, block].astype(np.float64, copy=False)
            norms = np.linalg.norm(products.reshape(len(alpha), -1, size), axis=2) / limits
            if rho == 1:
                largest = np.maximum(largest, norms.max(axis=1))
            else:
                conjugate += (limits * np.maximum(norms - rho, 0) ** 2).sum(axis=1) / (2 - 2 * rho)
        alpha = alpha / largest[:, None]
        if self.case.logistic:
            terms = entr(self.b * alpha) + entr(1 - self.b * alpha)
        elif self.case.poisson:
            terms = entr(self.b - alpha) - entr(self.b) - alpha
        else:
            terms = alpha * (self.b - alpha / 2)
        return np.asarray(terms.sum(axis=1) - conjugate)


def balanced(alpha: Array) -> Array:
    """Shrinks the entries of one sign until each row sums to zero, as an intercept demands."""
    above, below = np.maximum(alpha, 0), np.maximum(-alpha, 0)
    up, down = above.sum(axis=1, keepdims=True), below.sum(axis=1, keepdims=True)
    return np.asarray(np.minimum(up, down) * (above / up - below / down))
