"""The Python estimators against the peers', fit against fit on one NumPy array in row order."""

import importlib
import math
import multiprocessing
import os
import signal
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from benchmark.attempts import Attempt
from benchmark.cases import BY_NAME, QUARTER, WIDE, Case
from benchmark.objective import Answer
from benchmark.page import hardware, replace_section, seconds_text, table
from benchmark.peers import PEERS, Job, peer_versions
from benchmark.program import Pardal
from benchmark.runners import warm_up
from benchmark.search import MOST_DIGITS
from benchmark.storage import Array
from benchmark.tasks import ACCURACY, HELD_OUT_ACCURACY, Task, prepare

RIVALS = ["skglm", "celer", "adelie", "scikit-learn"]
MODULES = {"scikit-learn": "sklearn.linear_model"}
PATIENCE = 15  # a peer is stopped after this many times pardal's seconds
UNLIMITED = 10**6
WARM_START_STEPS = 10  # adelie is quickest along a short path to its lambda
SMALL_ALPHA, SMALL_REPEATS = 0.1, 200

Check = Callable[[], float]  # gives the error of an answer, off the clock


@dataclass(frozen=True)
class Race:
    task: Task
    X: Array

    @property
    def is_cv(self) -> bool:
        return len(self.task.fits) > 1

    def estimator(self, name: str, tol: float) -> Any:
        """None where a peer has none."""
        # celer 0.7's LassoCV cannot be made under scikit-learn 1.9.
        if name == "adelie" or (name in ("skglm", "celer") and self.is_cv):
            return None
        module, fits = importlib.import_module(MODULES.get(name, name)), self.task.fits
        alphas = fits[0].lambdas / len(self.X)
        settings = {"tol": tol * alphas[0] if name == "skglm" else tol, "max_iter": UNLIMITED}
        if not self.is_cv:
            return module.Lasso(alpha=alphas[0], **settings)
        splits = [(np.flatnonzero(fit.rows), np.flatnonzero(~fit.rows)) for fit in fits[1:]]
        return module.LassoCV(alphas=alphas, cv=splits, n_jobs=-1, **settings)

    def error_of(self, model: Any) -> float:
        """An estimator shows only its folds' held-out errors, and the fit at its choice."""
        whole, *folds = self.task.fits
        if folds:
            expected = np.column_stack([fit.held_out_errors for fit in folds])  # type: ignore[misc]
            if not np.allclose(model.mse_path_, expected, HELD_OUT_ACCURACY, 0):
                return math.inf
            k = [np.argmin(np.abs(whole.lambdas - model.alpha_ * len(self.X)))]
            whole = replace(whole, lambdas=whole.lambdas[k], optima=whole.optima[k])
        answer = Answer(sparse.csr_matrix(model.coef_), np.atleast_1d(model.intercept_))
        return self.task.error(whole, answer)

    def fit_by_hand(self, name: str, job: Job) -> Check:
        peer, answers = PEERS[name], []
        assert peer.solve
        for fit in self.task.fits:
            lambdas = fit.lambdas
            if not self.is_cv:
                lambdas = np.geomspace(fit.lambda_max, lambdas[0], WARM_START_STEPS + 1)[1:]
            rows = slice(None) if fit.rows.all() else fit.rows
            a, b = peer.convert(job.case, np.asfortranarray(self.X[rows]), job.b[rows])
            w, intercepts = peer.solve(replace(job, a=a, b=b, alphas=lambdas / len(b)))
            kept = slice(-len(fit.lambdas), None)
            last = None if intercepts is None else intercepts[kept]
            answers.append(Answer(sparse.csr_matrix(w)[kept], last))
        return lambda: max(map(self.task.error, self.task.fits, answers))

    def ready(self, name: str, tol: float) -> Callable[[], Check]:
        """Imports, compiles and starts what a fit needs, on a few columns."""
        model, y = self.estimator(name, tol), self.task.objective.b
        if model is None:
            job = Job(self.task.case, self.X, y, np.ones(1), tol, os.cpu_count() or 1)
            warm_up(PEERS[name], replace(job, a=np.asfortranarray(self.X[:, :8])))
            return lambda: self.fit_by_hand(name, job)
        model.fit(self.X[:, :8].copy(), y)

        def fit() -> Check:
            model.fit(self.X, y)
            return lambda: self.error_of(model)

        return fit

    def run(self, name: str, tol: float, limit: float, repeats: int, pipe: Connection) -> None:
        warnings.simplefilter("ignore")
        fit, seconds, error = self.ready(name, tol), [], 0.0
        for _ in range(repeats):
            signal.setitimer(signal.ITIMER_REAL, limit)
            started = time.perf_counter()
            check = fit()
            seconds.append(time.perf_counter() - started)
            signal.setitimer(signal.ITIMER_REAL, 0)
            error = max(error, check())
        pipe.send(Attempt("reached" if error <= ACCURACY else "inaccurate", seconds, error=error))

    def attempt(self, name: str, digits: int, limit: float, repeats: int = 1) -> Attempt:
        """In a child that shares the array, so that a slow fit can be ended."""
        context = multiprocessing.get_context("fork")
        receiver, sender = context.Pipe(duplex=False)
        child = context.Process(target=self.run, args=(name, 10.0**-digits, limit, repeats, sender))
        child.start()
        sender.close()
        child.join()
        if child.exitcode not in (0, -signal.SIGALRM):
            raise RuntimeError(f"the estimator of {name} failed")
        attempt: Attempt = Attempt("stopped", [limit]) if child.exitcode else receiver.recv()
        print(f"  {name} at 1e-{digits}: {attempt}", flush=True)
        return attempt

    def best_of(self, name: str, limit: float) -> Attempt:
        """At its loosest tolerance that is accurate, or the first that is too slow."""
        for digits in range(PEERS[name].digits, MOST_DIGITS):
            if (attempt := self.attempt(name, digits, limit)).outcome != "inaccurate":
                return attempt
        raise RuntimeError(f"the estimator of {name} is accurate at no tolerance")


def race_row(pardal: Pardal, title: str, case: Case, rivals: list[str], cap: float) -> list[str]:
    task = prepare(pardal, case)
    race = Race(task, np.ascontiguousarray(task.objective.a))
    own = race.attempt("pardal", round(-math.log10(ACCURACY)), cap, repeats=3)
    if own.outcome != "reached":
        raise RuntimeError(f"pardal's {title} is {own.outcome}")
    ours = statistics.median(own.seconds)
    limit, leader = min(cap, PATIENCE * ours), ""
    for name in rivals:
        if (attempt := race.best_of(name, limit)).outcome == "reached":
            limit, leader = attempt.seconds[0], name
    rival, bound = (f"{leader}, ", "") if leader else ("each > ", "> ")
    return [title, seconds_text(ours), rival + seconds_text(limit), f"{bound}{limit / ours:.1f}"]


def small_row() -> list[str]:
    """The estimators take turns, each with its default tolerance."""
    X, y = importlib.import_module("sklearn.datasets").load_diabetes(return_X_y=True)
    modules = [importlib.import_module(name) for name in ("pardal", MODULES["scikit-learn"])]
    seconds = np.zeros((SMALL_REPEATS, len(modules)))
    for turn, k in np.ndindex(seconds.shape):
        started = time.perf_counter()
        modules[k].Lasso(alpha=SMALL_ALPHA).fit(X, y)
        seconds[turn, k] = time.perf_counter() - started
    ours, theirs = np.median(seconds, axis=0)
    title = "`Lasso`, a later fit of diabetes, {} x {}".format(*X.shape)
    return [
        title,
        seconds_text(ours),
        f"scikit-learn, {seconds_text(theirs)}",
        f"{theirs / ours:.2f}",
    ]


def write_estimators(
    pardal: Pardal, quick: bool, peers: list[str] | None, cap: float, page: Path
) -> None:
    os.environ["PARDAL_LIBRARY"] = str(pardal.program.with_name("libpardal.so"))
    sys.path.insert(0, str(Path(__file__).parents[2] / "src" / "python"))
    problem = WIDE if quick else QUARTER
    cases = {f"`Lasso`, `{problem}`": Case(f"lasso-{problem}", problem, intercept=True)}
    if not quick:
        cases["`LassoCV`, `mice`"] = replace(BY_NAME["mice"], name="mice-cv", command="cv")
    rivals = [name for name in RIVALS if peers is None or name in peers]
    if not rivals:
        raise RuntimeError(f"the estimators race only {', '.join(RIVALS)}")
    rows = [race_row(pardal, title, case, rivals, cap) for title, case in cases.items()]
    text = table(["fit", "pardal, s", "fastest peer, s", "speed-up"], [*rows, small_row()])
    print(text)
    replace_section(page, "estimators", f"On {hardware()}; {peer_versions()}.\n\n{text}")
