"""Objective and duality gap from the data alone, written from the definition of the problem."""

from dataclasses import dataclass

import numpy as np
from running import write_file
from scipy import optimize, sparse, special


def block_conjugate(c, room, a, b, r):
    """The most of c'u - a |u|_1 - b |u|_2 - r |u|^2 / 2 for 0 <= u <= room."""
    left = np.maximum(c - a, 0)
    if r == 0:
        assert np.linalg.norm(left[np.isinf(room)]) <= b + 1e-8 * (a + b)
    if np.linalg.norm(left) <= b + (r == 0) * 1e-8 * (a + b) * np.isinf(room).all():
        return 0

    def maximiser(log_t):
        return np.minimum(room, left / (r + np.exp(log_t)))

    def excess(log_t):
        return np.exp(log_t) * np.linalg.norm(maximiser(log_t)) - b

    log_t = -100 if excess(-100) >= 0 else optimize.brentq(excess, -100, 100, xtol=1e-14)
    u = maximiser(log_t)
    rest = left - np.exp(log_t) * u * (b > 0)
    return np.sum((u * (rest - r * u / 2))[np.isfinite(room) | (r > 0)])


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
    tau: float = 0
    lower: np.ndarray | float = -np.inf
    upper: np.ndarray | float = np.inf

    def save(self, path="problem.h5"):
        """Writes the problem, and returns the arguments that describe it."""
        extras = {
            name: getattr(self, name) for name in ("s", "p", "groups", "covariates", "offset")
        }
        bounds = {"lower": self.lower, "upper": self.upper}
        extras |= {name: bound for name, bound in bounds.items() if np.ndim(bound)}
        write_file(path, A=self.a, b=self.b, **extras)
        arguments = [path, "--layout", "samples-by-features"]
        arguments += ["--loss", self.loss, "--l1-ratio", self.rho]
        arguments += ["--group-l1-ratio", self.tau] if self.tau else []
        for name, bound in bounds.items():
            if np.ndim(bound) or np.isfinite(bound):
                arguments += [f"--{name}", name if np.ndim(bound) else bound]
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
        self.sizes = sizes
        self.down = np.zeros(n) if self.nonnegative else np.zeros(n) - self.lower
        self.up = np.zeros(n) + self.upper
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
        u = np.where(counted, self.scale, 0) * w
        size = self.lengths(u)
        norm = (
            self.tau * np.bincount(self.block, abs(u)) / np.sqrt(self.sizes) + (1 - self.tau) * size
        )
        terms = self.penalty[size > 0] @ (self.rho * norm + (1 - self.rho) / 2 * size**2)[size > 0]
        assert (-self.down <= w).all() and (w <= self.up).all()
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
        if self.covariates is not None:
            seen = self.covariates - self.intercept * self.covariates[used][0]
            assert (abs(theta @ seen) <= 1e-11 * size * np.linalg.norm(seen, axis=0)).all()
        s, t = self.weights[used], theta[used]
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
        return value - self.conjugate(theta, lam)

    def conjugate(self, theta, lam):
        """Of the penalty, at A' theta."""
        products = theta @ self.seen
        weight = np.where(np.isinf(self.penalty), np.inf, lam * np.minimum(self.penalty, 1e300))
        is_free = weight[self.block] == 0
        slack = np.zeros(len(products))
        slack[is_free] = np.linalg.norm(self.seen[:, is_free] + 1e-3 * self.mean[is_free], axis=0)
        scale = np.where(is_free, 1, self.scale)
        room = np.where(products > 0, self.up, self.down)
        moves = (
            (room > 0)
            & (abs(products) > 1e-11 * np.linalg.norm(theta) * slack)
            & np.isfinite(scale)
        )
        pull = np.where(moves, abs(products) / scale, 0)
        room = room * np.where(moves, scale, 1)
        least = self.rho * (self.tau / np.sqrt(self.sizes) + 1 - self.tau)
        cost = 0
        for g in np.flatnonzero(self.lengths(pull) > least * np.minimum(weight, 1e300)):
            own = moves & (self.block == g)
            shares = [
                self.rho * self.tau / np.sqrt(self.sizes[g]),
                self.rho * (1 - self.tau),
                1 - self.rho,
            ]
            cost += block_conjugate(pull[own], room[own], *weight[g] * np.array(shares))
        return cost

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
