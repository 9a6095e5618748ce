"""Timing pardal and the peers on one task. Every answer is checked."""

import statistics
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from benchmark.attempts import Arena, Effort, Setting
from benchmark.peers import PEERS
from benchmark.problems import fileset
from benchmark.program import Pardal, Report, solve_seconds
from benchmark.results import LAYOUTS, TWO_RANKS, OwnRuns, PeerRuns
from benchmark.search import Finding
from benchmark.tasks import Task

RUNS_FOR_A_RANGE = 3
# Another machine or version may need a tighter tolerance than the one on file.
SPARE_DIGITS = 2
# The search ranks short runs poorly, and they cost little, so more of them are timed.
SHORT_SECONDS = 3
SLOW_SECONDS = 40
CLEAR_GAIN = 0.7  # of the time in the search, on one thread


def run_once(pardal: Pardal, task: Task, layout: str) -> Report:
    ranks, threads = LAYOUTS[layout]
    return pardal.finish(*task.arguments, ranks=ranks, threads=threads)


def summary(reports: list[Report]) -> OwnRuns:
    return OwnRuns(
        [solve_seconds(report) for report in reports],
        statistics.median(report["seconds"]["load"] for report in reports),
        max(report["peak_memory_bytes"] for report in reports),
        statistics.median_high(report["newton_steps"] for report in reports),
        statistics.median_high(report["cg_iterations"] for report in reports),
    )


def time_builds(builds: list[Pardal], task: Task, layout: str, effort: Effort) -> list[OwnRuns]:
    """The first build is the one under test. They take turns, also at going first, since a run
    gains from the memory that the one before it freed. A virtual machine may give that back to its
    host within seconds, so the first run is not timed, and the checks wait until the last."""
    reports: list[list[Report]] = [[] for _ in builds]
    with tempfile.TemporaryDirectory(dir=builds[0].folder) as folder:
        results: list[Path] = []
        run_once(builds[0], task, layout)
        for turn in range(effort.repeats):
            for build, runs in list(zip(builds, reports, strict=True))[:: -1 if turn % 2 else 1]:
                for_range = runs is reports[0] and layout == TWO_RANKS and turn < RUNS_FOR_A_RANGE
                if not runs or for_range or sum(map(solve_seconds, runs)) < effort.budget:
                    runs.append(run_once(build, task, layout))
                    results.append(build.result.rename(Path(folder, f"{len(results)}.h5")))
        for result in results:
            task.check(result)
    return [summary(runs) for runs in reports]


def time_from_plink(pardal: Pardal, task: Task, effort: Effort) -> list[float]:
    """From the start of `mpirun` to its end, on 2 ranks."""
    command, _, *options = task.arguments
    path, seconds = fileset(pardal, task.case.problem), []
    for _ in range(min(RUNS_FOR_A_RANGE, effort.repeats)):
        started = time.perf_counter()
        pardal.finish(command, path, *options)
        seconds.append(time.perf_counter() - started)
        task.check(pardal.result)
    return seconds


def contenders(findings: list[Finding], names: list[str] | None) -> list[Finding]:
    """Each named peer at its best, or else the search's leader and those close behind."""
    ranked = sorted((f for f in findings if f.outcome == "reached"), key=lambda f: f.seconds)
    if names is not None:
        return list({f.peer: f for f in reversed(ranked) if f.peer in names}.values())
    if not ranked:
        return []
    count, margin = (3, 1.5) if ranked[0].seconds < SHORT_SECONDS else (2, 1.2)
    return [f for f in ranked[:count] if f.seconds <= margin * ranked[0].seconds]


def time_peer(arena: Arena, finding: Finding, cores: int, effort: Effort) -> PeerRuns:
    """Two cores are two threads, or in `cv` two processes that share the folds."""
    workers = cores if len(arena.task.fits) > 1 else 1
    effort = replace(effort, limit=effort.limit * cores)
    for digits in range(finding.digits, finding.digits + SPARE_DIGITS + 1):
        setting = Setting(finding.peer, digits, finding.steps, cores // workers)
        attempt = arena.attempt(setting, effort, workers)
        if attempt.outcome == "reached":
            return PeerRuns(finding.peer, digits, finding.steps, cores, attempt.seconds)
        if attempt.outcome != "inaccurate":
            break
        print(f"  {finding.peer} is not accurate at 1e-{digits}; --search renews its settings")
    raise RuntimeError(f"{finding.peer} has no time: {attempt.outcome}")


def time_peers(task: Task, chosen: list[Finding], effort: Effort, thorough: bool) -> list[PeerRuns]:
    """A slow peer that gains from the second core is not timed on one, unless `thorough`."""
    arena, timed = Arena(task), []
    for finding in chosen:
        serial = PEERS[finding.peer].solve is None and len(task.fits) == 1
        for cores in (1,) if serial else (2, 1):
            timed.append(time_peer(arena, finding, cores, effort))
            print(f"  {finding.peer} on {cores}: {timed[-1].median:.3g} s", flush=True)
            gained = timed[-1].median < CLEAR_GAIN * finding.seconds
            if finding.seconds > SLOW_SECONDS and gained and not thorough:
                break
    return timed
