import os
import re
import tempfile

import pytest
from running import Pardal

LACKING = "could not import|not installed"


@pytest.fixture
def pardal(tmp_path, monkeypatch):
    """The command, run in an empty folder that is also the test's own."""
    monkeypatch.chdir(tmp_path)
    # Open MPI jobs that share a temporary folder race to make and remove it.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        monkeypatch.setenv("OMPI_MCA_orte_tmpdir_base", folder)
        yield Pardal()


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    """scripts/test.sh installs all that the tests need, so there a lack of it is a failure."""
    report = (yield).get_result()
    required = os.environ.get("PARDAL_REQUIRE_TESTS") == "1"
    if required and report.skipped and re.search(LACKING, str(report.longrepr)):
        report.outcome, report.longrepr = "failed", report.longrepr[-1]
