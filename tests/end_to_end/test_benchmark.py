"""The benchmark's checks, its search for a peer's settings, and one row from end to end."""

import json
import os
import shlex
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from running import ROOT, require_open_mpi, run

sys.path.insert(0, str(ROOT / "scripts"))
from benchmark import cases, program, race, report, runners, search, tasks
from benchmark.attempts import Arena, Attempt, Effort, Setting
from benchmark.peers import PEERS, Job
from benchmark.results import LAYOUTS, OwnRuns, PeerRuns, Row
from benchmark.search import Finding

PATH = cases.study("path", "cohort-60-80", 0.2)
ONCE = Effort(repeats=1, budget=0, limit=60)


@pytest.fixture
def runner(pardal, monkeypatch):
    require_open_mpi()
    monkeypatch.setenv("OMPI_MCA_pml", "ob1")  # a quicker start
    return program.Pardal(pardal.program, Path.cwd())


def wrapped(runner, lines):
    """pardal inside a shell script, where it is $PARDAL."""
    script = Path("wrapped").absolute()
    script.write_text(f"#!/bin/sh\nPARDAL={shlex.quote(str(runner.program))}\n{lines}\n")
    script.chmod(0o755)
    return replace(runner, program=script)


@pytest.mark.parametrize(
    "case",
    [
        cases.logistic_study("logistic", "tall-60-10", 0.1, positives=0.3),
        replace(PATH, group_size=4),
        replace(PATH, problem="sparse-40-200", l1_ratio=0.3),
        cases.Case("cox", "cohort-60-200", "path", 0.2, cox=True),
        replace(PATH, problem="cohort-60-200", classes=3),
        replace(PATH, problem="cohort-60-200", classes=3, multi_task=True, group_size=2),
    ],
    ids=["logistic", "groups", "sparse elastic net", "cox", "classes", "grouped classes"],
)
def test_one_spoilt_lambda_is_noticed(runner, case):
    task = tasks.prepare(runner, case)
    task.check(runner.result)
    with h5py.File(runner.result, "r+") as file:
        first, end = file["path/w/indptr"][70:72]
        file["path/w/data"][first:end] *= 1.05
    with pytest.raises(tasks.WrongAnswerError, match="too high"):
        task.check(runner.result)


def test_a_loose_reference_is_refused(runner):
    loose = wrapped(runner, 'exec "$PARDAL" $(echo "$*" | sed "s/--tol 1e-08/--tol 1e-2/")')
    with pytest.raises(tasks.WrongAnswerError, match="the reference has a gap"):
        tasks.prepare(loose, PATH)


def test_a_right_answer_with_another_exit_code_is_refused(runner):
    task = tasks.prepare(runner, PATH)
    with pytest.raises(RuntimeError, match="exit code 3"):
        race.time_builds([wrapped(runner, '"$PARDAL" "$@"; exit 3')], task, "1 core", ONCE)


def test_every_fold_is_checked(runner, monkeypatch):
    monkeypatch.setattr(tasks, "FOLDS", 2)
    task = tasks.prepare(runner, replace(PATH, command="cv"))
    race.time_builds([runner], task, "1 core", ONCE)
    race.run_once(runner, task, "1 core")
    with h5py.File(runner.result, "r+") as file:
        file["cv/fold_error"][1, 50] *= 1.05
    with pytest.raises(tasks.WrongAnswerError, match="a fold"):
        task.check(runner.result)


def test_peers_are_judged_by_their_answers_and_stopped_at_the_limit(runner):
    arena = Arena(tasks.prepare(runner, cases.study("tall", "tall-400-100", 1e-3)))
    assert arena.attempt(Setting("scikit-learn LARS", 0), ONCE).outcome == "reached"
    assert arena.attempt(Setting("scikit-learn Gram", 10), ONCE).outcome == "reached"
    assert arena.attempt(Setting("scikit-learn Gram", 1), ONCE).outcome == "inaccurate"
    assert arena.attempt(Setting("scikit-learn", 14), Effort(1, 0, 1e-3)).outcome == "stopped"


def test_a_peer_that_binds_its_thread_leaves_the_others_all_cores():
    def solve(_):
        os.environ["BOUND_BY_A_PEER"] = "TRUE"
        os.sched_setaffinity(0, [min(cores)])

    cores, peer = os.sched_getaffinity(0), replace(PEERS["scikit-learn"], solve=solve)
    runners.warm_up(peer, Job(PATH, np.eye(8), np.arange(8.0), np.ones(1), 1e-4, 1))
    assert os.sched_getaffinity(0) == cores
    assert "BOUND_BY_A_PEER" not in os.environ


def imagined_arena(needed, affordable):
    """A peer whose error is proportional to its tolerance, and whose time is its digits."""

    def attempt(setting, effort, workers=1):
        if setting.digits > affordable:
            return Attempt("stopped")
        error = 0.5 * tasks.ACCURACY * 10.0 ** (needed - setting.digits)
        outcome = "reached" if setting.digits >= needed else "inaccurate"
        return Attempt(outcome, [setting.digits], setting.digits, error)

    return SimpleNamespace(attempt=attempt, task=SimpleNamespace(fits=[None]))


@pytest.mark.parametrize("start", [7, 12])
def test_the_search_finds_the_loosest_tolerance_or_says_why_not(start):
    def climb(needed, affordable):
        found = search.climb(imagined_arena(needed, affordable), Setting("adelie", start), 99)
        return found.outcome, found.digits

    for needed in range(2, 15):
        assert climb(needed, affordable=16) == ("reached", needed)
    assert climb(10, affordable=10) == ("reached", 10)
    assert climb(10, affordable=9)[0] == "behind"
    assert climb(20, affordable=16)[0] == "inaccurate"


def test_a_race_tightens_a_tolerance_that_no_longer_suffices():
    on_file = Finding("adelie", 1, "reached", 8, 1.0)
    assert race.time_peer(imagined_arena(9, 16), on_file, 1, ONCE).digits == 9
    with pytest.raises(RuntimeError, match="inaccurate"):
        race.time_peer(imagined_arena(14, 16), on_file, 1, ONCE)


def test_only_close_rivals_are_timed_unless_named():
    seconds = {("adelie", 1): 30, ("adelie", 10): 10, ("celer", 1): 11, ("skglm", 1): 20}
    findings = [Finding(*key, "reached", 5, each) for key, each in seconds.items()]
    findings.append(Finding("glmnet", 1, "behind", 0, 1))
    assert [f.seconds for f in race.contenders(findings, None)] == [10, 11]
    named = race.contenders(findings, ["adelie", "skglm", "glmnet"])
    assert sorted(f.seconds for f in named) == [10, 20]


def test_a_row_shows_its_fastest_peer_a_loss_and_a_bound():
    def cells(*peers):
        ours = {layout: OwnRuns([4, 1, 2], 0, 0, 0, 0) for layout in LAYOUTS}
        table = report.race_table([Row("row", "", 0, 1, ours, list(peers))])
        return table.splitlines()[2].strip("| ").split(" | ")[1:]

    serial, threaded = PeerRuns("glmnet", 7, 1, 1, [9]), PeerRuns("adelie", 7, 1, 2, [1])
    own = "2.00 (1.00 to 4.00)"
    both = cells(serial, threaded, replace(threaded, cores=1, seconds=[10]))
    assert both == [own, "adelie, 1.00", "**0.50**", own, "glmnet, 9.00", "4.5"]
    assert cells(serial, replace(threaded, seconds=[6]))[4:] == ["adelie, > 6.00", "> 3.0"]
    assert cells(serial, replace(threaded, seconds=[20]))[1:3] == ["glmnet, 9.00", "4.5"]


def test_every_row_has_a_peer_on_file():
    for name in cases.BY_NAME:
        found = search.findings_for(ROOT / "scripts" / "benchmark" / "settings.json", name)
        assert race.contenders(found, None) and {f.peer for f in found} <= set(PEERS)


def test_a_row_from_the_search_to_the_page(runner):
    def benchmark(*options, code=0):
        places = ["--program", runner.program, "--data", ".", "--settings", "settings.json"]
        command = [sys.executable, "-B", "-m", "benchmark", *places, "--only", "well", *options]
        return run(command, code, env=os.environ | {"PYTHONPATH": str(ROOT / "scripts")})

    assert "run --search" in benchmark(code=1).stderr
    # A smaller problem under the row's name.
    runner.finish("generate", "--kind", "well", "-m", 64, "-n", 256, "-o", "well-1024-4096.h5")
    benchmark("--search", "--peers", "scikit-learn")
    page = Path("performance.md")
    page.write_text("before\n<!-- race -->\nstale\n<!-- end of race -->\nafter\n")
    assert "other build" in benchmark("--repeats", 1, "--against", runner.program).stdout

    row = json.loads(Path("results.json").read_text())["rows"]["well"]
    fastest = min(np.median(runs["seconds"]) for runs in row["peers"] if runs["cores"] == 1)
    text = page.read_text()
    cells = next(line for line in text.splitlines() if line.startswith("| `well`")).split("|")
    expected = fastest / row["ours"]["1 core"]["seconds"][0]
    assert float(cells[7].strip(" *")) == pytest.approx(expected, abs=0.051)
    assert text.startswith("before\n") and "after\n" in text and "stale" not in text
