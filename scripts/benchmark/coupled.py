"""The objectives that are not a sum of terms of one prediction each: K outputs, and Cox's.

They are fitted to all rows, with an l1 ratio of 1.
"""

import numpy as np
from scipy.special import entr, gammaln, logsumexp

from benchmark.cases import Case
from benchmark.objective import Answer, Objective, column_blocks
from benchmark.storage import Array, Matrix


class OutputsObjective(Objective):
    """b is m classes from 0, or m x K targets. Entry j K + k of w is output k of column j."""

    @property
    def targets(self) -> Array:
        return np.eye(self.case.classes)[self.b.astype(int)] if self.case.classes else self.b

    def norms(self, w: Array) -> Array:
        """Of each penalised block, along the last axis, over the block's weight."""
        if not self.case.multi_task:
            return np.abs(w)
        blocks = w.reshape(*w.shape[:-1], -1, self.case.group_size * self.targets.shape[1])
        return np.asarray(np.linalg.norm(blocks, axis=-1) / np.sqrt(self.case.group_size))

    def values(self, answer: Answer, rows: Array, lambdas: Array) -> Array:
        y, values = self.targets, []
        for point, (stored, lam) in enumerate(zip(answer.w, lambdas, strict=True)):
            w = stored.toarray().reshape(-1, y.shape[1])
            used = np.flatnonzero(w.any(axis=1))
            z = self.a[:, used] @ w[used]
            if answer.intercepts is not None:
                z += answer.intercepts[point]
            if self.case.classes:
                loss = logsumexp(z, axis=1).sum() - np.vdot(z, y)
            else:
                loss = np.sum((z - y) ** 2) / 2
            values.append(loss + lam * self.case.group_size * self.norms(w.ravel()).sum())
        return np.array(values)

    def lower_bounds(self, duals: Array, rows: Array, lambdas: Array) -> Array:
        y = self.targets
        theta, largest = duals.reshape(len(lambdas), *y.shape), lambdas
        if self.case.intercept and np.abs(theta.sum(axis=1)).max() > 1e-10 * len(y):
            return np.full(len(lambdas), -np.inf)
        for block in column_blocks(self.a, self.a.shape[1], self.case.group_size):
            products = self.a[:, block].T.astype(np.float64) @ theta
            largest = np.maximum(largest, self.norms(products.reshape(len(theta), -1)).max(axis=1))
        theta = theta * (lambdas / largest)[:, None, None]
        if not self.case.classes:
            return np.asarray((theta * (y - theta / 2)).sum(axis=(1, 2)))
        p = np.maximum(y - theta, 0)
        return np.asarray(
            np.where(np.abs(p.sum(axis=2) - 1) < 1e-12, entr(p).sum(axis=2), -np.inf).sum(axis=1)
        )


class CoxObjective(Objective):
    """b is times and events, side by side. The loss is Efron's, less its least possible value."""

    def loss_and_residual(self, z: Array) -> tuple[float, Array]:
        place, died = np.unique(self.b[:, 0], return_inverse=True)[1], self.b[:, 1] > 0
        z, times = z - z.max(), place.max() + 1
        risk, when = np.exp(z), np.sort(place[died])
        at_risk = np.cumsum(np.bincount(place, risk)[::-1])[::-1]
        tied_risk, tied = np.bincount(place, risk * died), np.bincount(when, minlength=times)
        share = (np.arange(len(when)) - np.searchsorted(when, when)) / tied[when]
        sums = at_risk[when] - share * tied_risk[when]
        hazard = np.cumsum(np.bincount(when, 1 / sums, times))
        spared = np.bincount(when, share / sums, times)
        loss = np.log(sums).sum() - z[died].sum() - gammaln(tied + 1).sum()
        return float(loss), died - risk * (hazard[place] - died * spared[place])

    def values(self, answer: Answer, rows: Array, lambdas: Array) -> Array:
        losses = [self.loss_and_residual(z)[0] for z in self.predictions(Answer(answer.w), rows)]
        return np.asarray(losses + lambdas * np.ravel(abs(answer.w).sum(axis=1)))

    def lower_bounds(self, duals: Array, rows: Array, lambdas: Array) -> Array:
        """`duals` are linear predictors. The bound is by the loss's tangent at each."""
        losses, theta = map(np.array, zip(*map(self.loss_and_residual, duals), strict=True))
        largest = lambdas
        for block in column_blocks(self.a, self.a.shape[1]):
            products = theta @ self.a[:, block].astype(np.float64)
            largest = np.maximum(largest, np.abs(products).max(axis=1))
        return np.asarray(lambdas / largest * (losses + (theta * duals).sum(axis=1)))


def objective_of(case: Case, a: Matrix, b: Array) -> Objective:
    return (Objective if case.separable else CoxObjective if case.cox else OutputsObjective)(
        case, a, b
    )
