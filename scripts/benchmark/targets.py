"""Many targets in one run, against a run for each. Every answer is checked."""

import statistics
import time
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
from scipy import sparse

from benchmark.attempts import Arena, Effort
from benchmark.cases import QUARTER, WIDE, Case
from benchmark.objective import Answer, Objective
from benchmark.page import hardware, replace_section, seconds_text, table
from benchmark.peers import peer_versions
from benchmark.problems import problem_file
from benchmark.program import Pardal
from benchmark.race import contenders, time_peer
from benchmark.search import Finding
from benchmark.storage import Array, Matrix, mapped
from benchmark.tasks import ACCURACY, Fit, Task, WrongAnswerError

TARGETS, RUNS, PEER_TARGETS = 32, 3, 2
# As `pardal generate --kind wide` makes its own b.
SUPPORT_SHARE, NOISE = 0.04, 0.01


def draw_targets(a: Matrix, count: int) -> Array:
    random, (m, n) = np.random.default_rng(1), a.shape
    w = random.choice([-1.0, 1.0], (n, count)) * (random.random((n, count)) < SUPPORT_SHARE)
    return np.asarray(a @ w + NOISE * random.standard_normal((m, count)))


def fit_in(group: h5py.Group, objective: Objective) -> Fit:
    """With the objective of the group's coefficients, computed here."""
    rows, lambdas = np.ones(len(objective.b), bool), np.array([group.attrs["lambda"]])
    value = objective.values(Answer(sparse.csr_matrix(group["w"][()])), rows, lambdas)
    return Fit(rows, lambdas, group.attrs["lambda_max"], value, None)


def certified_fits(result: Path, objectives: list[Objective]) -> list[Fit]:
    """Their optima are lower bounds, from dual points that are made feasible here."""
    with h5py.File(result) as file:
        groups = [file[f"targets/{k}"] for k in range(len(objectives))]
        fits = [fit_in(*pair) for pair in zip(groups, objectives, strict=True)]
        duals = np.array([group["dual"][()] for group in groups])
    # One pass over A serves all, with a row of b for each dual point.
    together = replace(objectives[0], b=np.array([objective.b for objective in objectives]))
    lambdas, values = (
        np.concatenate([getattr(f, name) for f in fits]) for name in ("lambdas", "optima")
    )
    bounds = together.lower_bounds(duals, fits[0].rows, lambdas)
    if not np.all(1 - bounds / values <= ACCURACY):
        raise WrongAnswerError(f"a target has a gap of {np.max(1 - bounds / values):g}")
    return [replace(fit, optima=bounds[[k]]) for k, fit in enumerate(fits)]


def timed(pardal: Pardal, *arguments: object) -> float:
    started = time.perf_counter()
    pardal.finish("solve", *arguments, "--storage", "auto")
    return time.perf_counter() - started


def time_alone(pardal: Pardal, task: Task) -> float:
    seconds = timed(pardal, *task.arguments)
    task.check(pardal.result)
    return seconds


def fastest_peer(tasks: list[Task], findings: list[Finding], cap: float) -> tuple[str, float]:
    """Its mean seconds for a target. The peers race on the first, and the winner goes on."""
    arena, effort = Arena(tasks[0]), Effort(1, 0, cap)
    runs = {finding: time_peer(arena, finding, 2, effort) for finding in findings}
    print(*(f"  {run}" for run in runs.values()), sep="\n", flush=True)
    best = min(runs, key=lambda finding: runs[finding].median)
    seconds = [runs[best].median]
    for arena.task in tasks[1:]:
        seconds.append(time_peer(arena, replace(best, digits=runs[best].digits), 2, effort).median)
    return best.peer, statistics.mean(seconds)


def write_targets(
    pardal: Pardal, quick: bool, findings: list[Finding], cap: float, page: Path
) -> None:
    """`findings` are the peers' settings for a problem of this kind."""
    case, count = Case("targets", WIDE if quick else QUARTER), 4 if quick else TARGETS
    path, extras = problem_file(pardal, case.problem), pardal.folder / "targets.extras.h5"
    a, _ = mapped(path)
    y = draw_targets(a, count)
    with h5py.File(extras, "w") as file:
        file.update({"Y": y} | {f"b{k}": b for k, b in enumerate(y.T)})
    objectives = [Objective(case, a, b) for b in np.ascontiguousarray(y.T)]
    together, alone = [], []
    for run in range(RUNS):  # in turns, so that noise meets both alike
        together.append(timed(pardal, path, "--targets", f"{extras}:/Y"))
        fits = certified_fits(pardal.result, objectives)
        tasks = [
            Task(case, path, [path, "--target", f"{extras}:/b{k}"], objective, [fit])
            for k, (objective, fit) in enumerate(zip(objectives, fits, strict=True))
        ]
        alone += [time_alone(pardal, task) for task in tasks[run::RUNS]]
    ours = statistics.median(together)
    print(f"  together: {together}; alone: {sum(alone):.3g} s", flush=True)
    names = list({finding.peer for finding in findings})
    peer, each = fastest_peer(tasks[:PEER_TARGETS], contenders(findings, names), cap)
    spread = (
        f"{seconds_text(ours)} ({seconds_text(min(together))} to {seconds_text(max(together))})"
    )
    rows = [
        ["one `solve --targets`", spread, "1"],
        [f"{count} runs of `solve --target`", seconds_text(sum(alone)), f"{sum(alone) / ours:.1f}"],
        [f"{count} fits by {peer}", seconds_text(count * each), f"{count * each / ours:.1f}"],
    ]
    text = table([f"{count} targets on `{case.problem}`", "seconds", "times as long"], rows)
    print(text)
    replace_section(page, "targets", f"On {hardware()}; {peer_versions()}.\n\n{text}")
