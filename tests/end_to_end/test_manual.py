"""The commands of the README and of docs/genetics.md, as they stand there."""

import os
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from running import BUILD, MPIEXEC, ROOT, read_file, run


def run_script(script):
    path = f"{BUILD}{os.pathsep}{os.environ['PATH']}"
    return run(["bash", "-ec", script.replace("mpirun", MPIEXEC)], env=dict(os.environ, PATH=path))


def test_the_readmes_first_example_prints_what_it_shows(pardal):
    page = (ROOT / "README.md").read_text()
    script, shown = re.search(r"```sh\n([^`]*)```\n\n```text\n([^`]*)```", page).groups()
    Path("inputs").symlink_to(ROOT / "inputs")
    number = r"-?\d+\.\d+(?:e-\d+)?"
    printed = {
        tuple(re.sub(number, "#", line).split()): list(map(float, re.findall(number, line)))
        for line in run_script(script).stdout.splitlines()
    }
    for line in set(shown.splitlines()) - {"..."}:
        expected = pytest.approx(list(map(float, re.findall(number, line))), rel=5e-3, abs=1e-6)
        assert printed[tuple(re.sub(number, "#", line).split())] == expected


def test_the_whole_study(pardal):
    script = "".join(re.findall(r"```sh\n(.*?)```", (ROOT / "docs/genetics.md").read_text(), re.S))
    if not Path(re.search(r"\S+\.tar\.xz", script)[0]).exists() or not shutil.which("plink2"):
        pytest.skip("bolt-lmm-example or plink2 is not installed")
    run_script(script)
    fit = read_file("fit.h5")
    assert fit["ended_by"] == "patience" and fit["nonzeros"] > 0

    covariates = pd.read_csv("covar.txt", sep=" ", na_values=["-9"])
    table = pd.read_csv("scores.csv").merge(covariates, how="left")
    table = table.merge(pd.read_csv("other.sscore", sep="\t")[["IID", "SCORE1_SUM"]])
    columns = [table.QCOV1, table.QCOV2, table.CAT_COV.map({"A": 0, "B": 1})]
    share = np.column_stack(columns) @ fit["covariates/coefficients"]
    expected = table.SCORE1_SUM + fit["intercept"] + share
    assert len(table) == 100 and expected.count() > 90
    assert np.allclose(table.prediction, expected, atol=1e-4, equal_nan=True)
