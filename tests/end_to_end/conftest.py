import tempfile

import pytest
from running import Pardal


@pytest.fixture
def pardal(tmp_path, monkeypatch):
    """The command, run in an empty folder that is also the test's own."""
    monkeypatch.chdir(tmp_path)
    # Open MPI jobs that share a temporary folder race to make and remove it.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        monkeypatch.setenv("OMPI_MCA_orte_tmpdir_base", folder)
        yield Pardal()
