"""The R package, built and checked outside the checkout. Its own tests are in tests/r."""

import os
import re
import shutil
from pathlib import Path

import pytest
from running import ROOT, run

BUILD_SECONDS = 900


@pytest.mark.usefixtures("pardal")
def test_the_package_passes_its_check_and_agrees_with_glmnet(monkeypatch):
    needs = "library(glmnet); library(testthat); library(survival)"
    if not shutil.which("R") or os.system(f"Rscript -e '{needs}' 2>/dev/null"):
        pytest.skip("R with glmnet, testthat and survival is not installed")
    package = run([ROOT / "scripts" / "r_package.sh", "dist"]).stdout.strip()
    Path("Makevars").write_text("CORE_FLAGS += -O0\n")  # which compiles sooner
    monkeypatch.setenv("R_MAKEVARS_USER", str(Path("Makevars").resolve()))
    Path("Rprofile").write_text("options(repos = NULL)\n")  # or the check would ask CRAN
    monkeypatch.setenv("R_PROFILE_USER", str(Path("Rprofile").resolve()))
    log = run(["R", "CMD", "check", "--no-manual", package], timeout=BUILD_SECONDS).stdout
    complaints = re.findall(r"^\* checking (.*) \.\.\..*(?:NOTE|WARNING|ERROR)\n(.*)", log, re.M)
    assert complaints == [
        ("DESCRIPTION meta-information", "Non-standard license specification:")
    ], log
    assert "Status: 1 WARNING\n" in log

    # An R with its own BLAS and LAPACK has only the routines that its headers declare.
    headers = Path(run(["Rscript", "-e", "cat(R.home('include'))"]).stdout, "R_ext")
    declared = "".join((headers / name).read_text() for name in ("BLAS.h", "Lapack.h"))
    called = run(["nm", "-Du", "pardal.Rcheck/pardal/libs/pardal.so"]).stdout
    routines = re.findall(r" ([a-z0-9]+)_$", called, re.M)
    assert "dgemm" in routines and [name for name in routines if f"({name})" not in declared] == []

    monkeypatch.setenv("R_LIBS", str(Path("pardal.Rcheck").resolve()))
    tests = shutil.copytree(ROOT / "tests" / "r", "tests")
    run(["Rscript", "-e", f"testthat::test_dir('{tests}', reporter = 'check')"], timeout=300)
    for page in (ROOT / "README.md", ROOT / "docs" / "r.md"):
        examples = re.findall(r"```r\n(.*?)```(?:\n\n```text\n(.*?)```)?", page.read_text(), re.S)
        Path("example.R").write_text("".join(code for code, _ in examples))
        printed = run(["Rscript", "example.R"]).stdout.split()
        assert printed and " ".join(text for _, text in examples).split() in ([], printed)
