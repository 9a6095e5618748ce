"""The scripts behind the paper's experiments and the benchmark."""

import json
import os
import shlex
import sys
from pathlib import Path

import pytest
from running import ROOT, Pardal, require_open_mpi, run

ONE_CELL = """
import sys
from pathlib import Path
from benchmark.program import Pardal
from paper.experiments import Solver
from paper.figures import cell
from paper.runs import Ledger

program, repeats, cap, *options = sys.argv[1:]
ledger = Ledger(Pardal(Path(program), Path.cwd()), Path("paper.json"))
solver = Solver("SpaRSA", ("--method", "sparsa", *options))
print(cell(ledger.median("poor-32-128", solver, int(repeats), float(cap))))
"""


def measure_cell(pardal, repeats, cap, *options):
    """The cell's text, and all runs on record."""
    require_open_mpi()
    command = [sys.executable, "-B", "-c", ONE_CELL, pardal.program, repeats, cap, *options]
    done = run(command, env=os.environ | {"PYTHONPATH": str(ROOT / "scripts")})
    return done.stdout, json.loads(Path("paper.json").read_text())


def test_a_sweep_makes_only_the_missing_runs(pardal):
    _, first = measure_cell(pardal, 1, 100)
    text, both = measure_cell(pardal, 2, 100)
    assert len(first) == 1 and len(both) == 2 and both[0] == first[0]
    assert all(record["gap"] <= 1e-3 for record in both) and ">" not in text


def test_an_unfinished_run_is_marked_and_not_repeated(pardal):
    text, runs = measure_cell(pardal, 3, 100, "--max-iterations", 1)
    assert text.startswith("> ") and len(runs) == 1 and runs[0]["gap"] > 1e-3


def test_a_cap_shorter_than_the_load_does_not_end_the_sweep(pardal):
    slow_loader = Path("slow_loader").absolute()
    slow_loader.write_text(
        '#!/bin/sh\ncase "$*" in *"--time-limit 50.0 "*) touch stopped; exit 75 ;; esac\n'
        f'exec {shlex.quote(str(pardal.program))} "$@"\n'
    )
    slow_loader.chmod(0o755)
    _, runs = measure_cell(Pardal(slow_loader), 1, 50)
    assert [record["status"] for record in runs] == ["converged"] and Path("stopped").exists()


@pytest.mark.parametrize("script", ["paper.sh", "benchmark.sh"])
def test_help_builds_nothing(script, tmp_path):
    settings = {"PARDAL_BUILD": str(tmp_path / "build"), "PYTHONDONTWRITEBYTECODE": "1"}
    done = run([ROOT / "scripts" / script, "--quick", "--help"], env=os.environ | settings)
    assert done.stdout.startswith(f"usage: {script}") and not any(tmp_path.iterdir())
