"""The commands of the README and of the worked examples, as they stand there."""

import os
import re
import shutil
import sys
from importlib.util import find_spec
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
    check_printed(run_script(script).stdout, shown)


def check_printed(output, shown):
    number = r"-?\d+\.\d+(?:e-\d+)?"
    printed = {
        tuple(re.sub(number, "#", line).split()): list(map(float, re.findall(number, line)))
        for line in output.splitlines()
    }
    for line in set(shown.splitlines()) - {"..."}:
        expected = pytest.approx(list(map(float, re.findall(number, line))), rel=5e-3, abs=1e-6)
        assert printed[tuple(re.sub(number, "#", line).split())] == expected


def test_the_whole_study(pardal):
    page = (ROOT / "docs/genetics.md").read_text()
    if not Path("/usr/share/doc/gemma/example").exists() or not shutil.which("plink2"):
        pytest.skip("gemma-doc or plink2 is not installed")
    output = run_script("".join(re.findall(r"```sh\n(.*?)```", page, re.S))).stdout
    # The second summary of test figures, which is predict's, is not shown.
    check_printed(
        output.partition("\npredicted")[0], re.search(r"```text\n(.*?)```", page, re.S)[1]
    )

    fit = read_file("fit.h5")
    names, untyped = fit["support_names"].astype(str), pd.read_csv("untyped.txt", header=None)[0]
    lacking = np.isin(names, untyped)
    constant = fit["coefficients"][lacking] @ fit["support_means"][lacking]
    table = pd.read_csv("scores.csv").merge(pd.read_csv("predictions.csv"))
    table = table.merge(pd.read_csv("other.sscore", sep="\t")[["IID", "SCORE1_SUM"]])
    table = table.merge(pd.read_csv("traits.txt", sep=" "))
    assert len(table) == 194 and lacking.any()
    assert np.allclose(table.score, table.SCORE1_SUM + constant, atol=1e-4)
    share = fit["intercept"] + (table.sex == 2) * fit["covariates/coefficients"][0]
    assert np.allclose(table.prediction, table.score + share)
    assert pd.read_csv("both.csv").target.value_counts().to_dict() == {"cd8": 194, "mch": 194}


def test_survival_from_genotypes(pardal):
    page = (ROOT / "docs/survival.md").read_text()
    if not Path("/usr/share/doc/gemma/example").exists():
        pytest.skip("gemma-doc is not installed")
    output = run_script("".join(re.findall(r"```sh\n(.*?)```", page, re.S))).stdout
    check_printed(output, re.search(r"```text\n(.*?)```", page, re.S)[1])
    table = pd.read_csv("survival.csv").merge(pd.read_csv("lives.txt", sep=" "))
    assert table.survival_52.mean() == pytest.approx((table.weeks > 52).mean(), abs=0.03)


def test_the_meg_estimate_is_mnes(pardal):
    # Not in this process, where MNE would import Numba before other tests can set it up.
    if not find_spec("mne"):
        pytest.skip("mne is not installed")
    blocks = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/outputs.md").read_text(), re.S)
    shell = "import subprocess\nsubprocess.run({!r}, shell=True, check=True)\n"
    parts = [shell.format(code) if language == "sh" else code for language, code in blocks]
    run_script(f"{sys.executable} - <<'END'\n{''.join(parts)}END")
    assert read_file("sources.h5")["w"].shape[1] == 50
