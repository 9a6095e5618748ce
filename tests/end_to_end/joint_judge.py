"""Optimality of fits whose loss joins rows or outputs, from the data and the definitions alone."""

from dataclasses import dataclass

import numpy as np
from running import read_file, write_file
from scipy import sparse, special

DATA = {
    "s": "sample-weights",
    "p": "penalty-weights",
    "groups": "groups",
    "covariates": "covariates",
    "offset": "offset",
    "event": "event",
    "start": "start",
    "strata": "strata",
}


@dataclass
class JointModel:
    a: np.ndarray
    b: np.ndarray  # times, labels, or a column for each target
    loss: str = "squared"
    multi_task: bool = False
    intercept: bool = False
    standardize: bool = False
    nonnegative: bool = False
    rho: float = 1
    ties: str = "efron"
    s: np.ndarray | None = None
    p: np.ndarray | None = None
    groups: np.ndarray | None = None
    covariates: np.ndarray | None = None
    offset: np.ndarray | None = None
    event: np.ndarray | None = None
    start: np.ndarray | None = None
    strata: np.ndarray | None = None

    def save(self, path="problem.h5"):
        """Writes the problem, and returns the arguments that describe it."""
        write_file(path, A=self.a, b=self.b, **{name: getattr(self, name) for name in DATA})
        return [path, "--layout", "samples-by-features", *self.options()]

    def options(self, file=""):
        call = ["--loss", self.loss, "--l1-ratio", self.rho]
        call += ["--ties", self.ties] if self.loss == "cox" else []
        call += ["--targets", f"{file}/b"] if self.b.ndim > 1 else []
        for name in ("multi_task", "intercept", "standardize", "nonnegative"):
            call += [f"--{name.replace('_', '-')}"] * getattr(self, name)
        for name, option in DATA.items():
            call += [] if getattr(self, name) is None else [f"--{option}", f"{file}/{name}"]
        return call

    @property
    def weights(self):
        return np.ones(len(self.b)) if self.s is None else self.s

    def risk_sets(self):
        """For each time with events: its stratum, the time, who is at risk, and whose they are."""
        used, zeros = self.weights > 0, np.zeros(len(self.b))
        strata = zeros if self.strata is None else self.strata
        start = zeros - 1 if self.start is None else self.start
        events = used & (self.event == 1)
        for stratum, time in sorted(set(zip(strata[events], self.b[events], strict=True))):
            at_risk = used & (strata == stratum) & (start < time) & (self.b >= time)
            yield stratum, time, at_risk, at_risk & events & (self.b == time)

    def partial_likelihood(self, z):
        s = self.weights
        value, residual = 0, np.zeros(len(z))
        for _, _, at_risk, own in self.risk_sets():
            value -= s[own] @ z[own]
            residual += s * own
            count = own.sum() if self.ties == "efron" else 1
            for k in range(count):
                share = (s * (1 - own * k / count))[at_risk]
                log_sum = special.logsumexp(z[at_risk], b=share)
                value += s[own].sum() / count * log_sum
                residual[at_risk] -= s[own].sum() / count * share * np.exp(z[at_risk] - log_sum)
        return value, residual

    def evaluate(self, z):
        """The loss, and minus its gradient."""
        s = self.weights[:, None]
        if self.loss == "cox":
            value, residual = self.partial_likelihood(z[:, 0])
            return value, residual[:, None]
        if self.loss == "squared":
            left = np.where(s > 0, self.b - z, 0)
            return np.sum(s * left**2) / 2, s * left
        is_own = self.b[:, None] == np.unique(self.b[self.weights > 0])
        logs = special.log_softmax(z, axis=1)
        return -np.sum(s * is_own * logs), s * (is_own - np.exp(logs))

    def predictor(self, w, intercept, shares):
        z = self.a @ w + intercept
        z += 0 if self.covariates is None else self.covariates @ shares.reshape(-1, w.shape[1])
        return z + (0 if self.offset is None else self.offset[:, None])

    def check_solution(self, w, intercept, shares, lam, objective, slack):
        n = len(w)
        _, block, sizes = np.unique(
            np.arange(n) if self.groups is None else self.groups,
            return_inverse=True,
            return_counts=True,
        )
        weight = lam * (np.sqrt(sizes) if self.p is None else self.p)[block, None]
        deviation = np.sqrt(np.cov(self.a.T, aweights=self.weights, ddof=0).diagonal())
        scale = deviation[:, None] if self.standardize else 1

        def lengths(x):
            if not self.multi_task and self.groups is None:
                return abs(x)
            return np.sqrt(np.bincount(block, np.sum(x**2, axis=1)))[block, None]

        loss, residual = self.evaluate(self.predictor(w, intercept, shares))
        u = w * scale
        size = lengths(u)
        direction = u / np.where(size > 0, size, 1)
        penalty = np.sum(weight * u * (self.rho * direction + (1 - self.rho) * u / 2))
        assert abs(loss + penalty - objective) <= 1e-9 * abs(objective)

        pull = self.a.T @ residual / scale - weight * (1 - self.rho) * u
        pull = np.where(self.nonnegative & (u == 0), np.maximum(pull, 0), pull)
        excess = lengths(pull - weight * self.rho * direction) - (size == 0) * weight * self.rho
        assert excess.max() <= slack * lam and (not self.nonnegative or w.min() >= 0)
        assert not self.intercept or abs(residual.sum(axis=0)).max() <= slack * lam
        assert self.covariates is None or abs(self.covariates.T @ residual).max() <= slack * lam

    def check(self, result, slack=2e-3):
        """Each objective is as recorded, and each solution stationary to `slack` of its lambda."""
        w = result["w"].reshape(result["n"], -1)
        assert np.array_equal(result["support"], np.flatnonzero(w.any(axis=1)))
        own = [result.get(name) for name in ("covariates/coefficients", "lambda", "objective")]
        self.check_solution(w, result["intercept"], *own, slack)
        for k, w in enumerate(path_of(result) if "path/lambda" in result else []):
            figures = [
                result[name][k] if name in result else None
                for name in ("path/intercept", "path/covariates", "path/lambda", "path/objective")
            ]
            self.check_solution(w, *figures, slack)

    def certified(self, pardal, command, *options, ranks=1):
        """The result and its warnings, once NumPy and `verify` have both accepted it."""
        call = [command, *self.save(), "--tol", 1e-9, *options, "-o", "fit.h5"]
        done = pardal(*call, ranks=ranks)
        self.check(result := read_file("fit.h5"))
        pardal("verify", "problem.h5", "fit.h5", ranks=1 + (ranks == 1))
        return result, done.stderr


def path_of(result):
    """Lambdas by columns by outputs."""
    parts = tuple(result[f"path/w/{name}"] for name in ("data", "indices", "indptr"))
    shape = len(result["path/lambda"]), result["n"] * result.get("num_outputs", 1)
    return sparse.csr_matrix(parts, shape=shape).toarray().reshape(shape[0], result["n"], -1)


def columns(m, n):
    random = np.random.default_rng(0)
    a = random.standard_normal((m, n))
    return random, 0.3 + (a + 0.6 * np.roll(a, 1, axis=1)) * random.uniform(0.5, 2, n)


def survival(m=70, n=90, **settings):
    """With many tied times."""
    random, a = columns(m, n)
    time = np.ceil(8 * random.exponential(np.exp(-a[:, :3] @ [0.6, -0.5, 0.3])))
    return JointModel(a, time, "cox", **{"event": 1.0 * (random.random(m) < 0.7)} | settings)


def classes(m=70, n=90, count=3, **settings):
    random, a = columns(m, n)
    labels = np.argmax(a[:, :count] + random.gumbel(size=(m, count)), axis=1)
    return JointModel(a, 1.0 * labels, "multinomial", **{"intercept": True} | settings)


def tasks(m=70, n=90, count=4, **settings):
    random, a = columns(m, n)
    b = a[:, :6] @ random.standard_normal((6, count)) + random.standard_normal((m, count)) + 3
    return JointModel(a, b, multi_task=True, **settings)
