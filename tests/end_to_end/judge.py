"""Objective and duality gap from the data alone, written from the definition of the problem."""

from dataclasses import dataclass

import numpy as np
from running import write_file
from scipy import sparse, special


@dataclass
class Model:
    a: np.ndarray
    b: np.ndarray
    loss: str = "squared"
    intercept: bool = False
    standardize: bool = False
    nonnegative: bool = False
    rho: float = 1
    s: np.ndarray | None = None
    p: np.ndarray | None = None
    groups: np.ndarray | None = None
    covariates: np.ndarray | None = None
    offset: np.ndarray | None = None

    def save(self, path="problem.h5"):
        """Writes the problem, and returns the arguments that describe it."""
        extras = {
            name: getattr(self, name) for name in ("s", "p", "groups", "covariates", "offset")
        }
        write_file(path, A=self.a, b=self.b, **extras)
        arguments = [path, "--layout", "samples-by-features"]
        arguments += ["--loss", self.loss, "--l1-ratio", self.rho]
        switches = ["intercept", "standardize", "nonnegative"]
        arguments += [f"--{name}" for name in switches if getattr(self, name)]
        for option, name in (
            ("sample-weights", "s"),
            ("penalty-weights", "p"),
            ("groups", "groups"),
            ("covariates", "covariates"),
            ("offset", "offset"),
        ):
            arguments += [] if getattr(self, name) is None else [f"--{option}", name]
        return arguments

    def __post_init__(self):
        m, n = self.a.shape
        self.weights = np.ones(m) if self.s is None else self.s
        used = self.weights > 0
        labels = np.arange(n) if self.groups is None else self.groups
        _, self.block, sizes = np.unique(labels, return_inverse=True, return_counts=True)
        self.penalty = np.sqrt(sizes) if self.p is None else self.p
        self.y = np.where(self.b == self.b[used].max(), 1.0, -1.0)
        a = self.a.astype(np.float64)
        self.mean = np.average(a, axis=0, weights=self.weights)
        self.seen = a - self.mean * self.intercept
        spread = np.sqrt(np.average((a - self.mean) ** 2, axis=0, weights=self.weights))
        self.constant = np.ptp(a[used], axis=0) == 0
        self.scale = np.where(self.constant, np.inf, spread) if self.standardize else np.ones(n)

    def lengths(self, values):
        return np.sqrt(np.bincount(self.block, values**2))

    def predictions(self, w, c):
        return self.seen @ w + (c + self.intercept * self.mean @ w)

    def beside(self, c, coefficients):
        """What the linear predictor has beside A w."""
        share = 0 if self.covariates is None else self.covariates @ coefficients
        return c + share + (0 if self.offset is None else self.offset)

    def losses(self, z):
        if self.loss == "poisson":
            apart = z - np.log(np.where(self.b > 0, self.b, 1))
            return np.where(self.b > 0, self.b * (np.expm1(apart) - apart), np.exp(z))
        return (self.b - z) ** 2 / 2 if self.loss == "squared" else np.logaddexp(0, -self.y * z)

    def residual(self, z):
        if self.loss == "poisson":
            return self.weights * (self.b - np.exp(z))
        slope = self.b - z if self.loss == "squared" else self.y * special.expit(-self.y * z)
        return self.weights * slope

    def objective(self, w, c, lam):
        counted = (w != 0) & (self.penalty[self.block] > 0)
        size = self.lengths(np.where(counted, self.scale, 0) * w)
        terms = self.penalty[size > 0] @ (self.rho * size + (1 - self.rho) / 2 * size**2)[size > 0]
        assert not self.nonnegative or (w >= 0).all()
        return self.weights @ self.losses(self.predictions(w, c)) + lam * terms

    def ratios(self, theta):
        """Per penalised block, the lambda below which theta breaks its constraint."""
        products = theta @ self.seen / self.scale
        polar = self.lengths(np.maximum(products, 0) if self.nonnegative else products)
        return polar[self.penalty > 0] / (self.rho * self.penalty[self.penalty > 0])

    def lower_bound(self, theta, lam):
        """Asserts that theta is feasible, but for rounding."""
        used, size = self.weights > 0, np.linalg.norm(theta)
        assert (theta[~used] == 0).all()
        assert not self.intercept or abs(theta.sum()) <= 1e-11 * size
        free = self.seen[:, self.penalty[self.block] == 0]
        slack = (
            1e-11
            * size
            * np.linalg.norm(free + 1e-3 * self.mean[self.penalty[self.block] == 0], axis=0)
        )
        assert (theta @ free <= slack).all() and (
            self.nonnegative or (theta @ free >= -slack).all()
        )
        if self.covariates is not None:
            seen = self.covariates - self.intercept * self.covariates[used][0]
            assert (abs(theta @ seen) <= 1e-11 * size * np.linalg.norm(seen, axis=0)).all()
        ratios, s, t = self.ratios(theta), self.weights[used], theta[used]
        if self.loss == "squared":
            value = t @ (self.b[used] - self.intercept * self.b[used].mean()) - t @ (t / s) / 2
        elif self.loss == "poisson":
            b = self.b[used].astype(np.longdouble)
            mean = b - t / s
            assert (mean >= -1e-15 * b).all()
            count, fitted = (x * np.log(np.where(x > 0, x, 1)) - x for x in (b, mean))
            value = float(s @ (count - fitted))
        else:
            chance = self.y[used] * t / s
            value = s @ (special.entr(chance) + special.entr(1 - chance))
        value -= 0 if self.offset is None else theta @ self.offset
        if self.rho == 1:
            assert ratios.max(initial=0) <= lam * (1 + 1e-8)
            return value
        over = ratios > lam
        excess = self.penalty[self.penalty > 0][over] @ (self.rho * (ratios[over] - lam)) ** 2
        return value - excess / (2 * lam * (1 - self.rho))

    def check(self, result, tol=1e-6):
        """Each solution's objective and gap are as recorded, and the gap is within `tol`."""
        assert np.array_equal(result["support"], np.flatnonzero(result["w"]))
        solutions = [
            [result[name] for name in ("w", "intercept", "dual", "lambda", "objective", "gap")]
        ]
        if "path/lambda" in result:
            names = ("intercept", "dual", "lambda", "objective", "gap")
            solutions += zip(
                path_of(result), *(result[f"path/{name}"] for name in names), strict=True
            )
        shares = [result.get("covariates/coefficients")]
        shares += list(result.get("path/covariates", [None] * (len(solutions) - 1)))
        for (w, c, theta, lam, objective, gap), share in zip(solutions, shares, strict=True):
            primal = self.objective(w, self.beside(c, share), lam)
            assert abs(primal - objective) <= 1e-9 * primal
            assert -1e-9 <= 1 - self.lower_bound(theta, lam) / primal <= gap + 1e-9
            assert gap <= tol


def path_of(result):
    parts = tuple(result[f"path/w/{name}"] for name in ("data", "indices", "indptr"))
    return sparse.csr_matrix(parts, shape=(len(result["path/lambda"]), result["n"])).toarray()
