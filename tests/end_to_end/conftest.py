import pytest
from running import Pardal


@pytest.fixture
def pardal(tmp_path, monkeypatch):
    """The command, run in an empty folder that is also the test's own."""
    monkeypatch.chdir(tmp_path)
    return Pardal()
