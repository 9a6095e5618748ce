"""The Python package among threads, child processes and ranks."""

import sys
from types import SimpleNamespace

import pytest
from package import pardal, regression, run_client
from running import run


@pytest.mark.usefixtures("pardal")
def test_a_plain_script():
    done = run_client("alone.py")
    assert (done.stdout, done.stderr) == ("interrupted\n", "")


@pytest.mark.usefixtures("pardal")
def test_threadpoolctl_is_obeyed():
    assert run_client("limited.py").stdout == "obeyed\n"


@pytest.mark.usefixtures("pardal")
def test_a_fork_after_a_fit_on_the_callers_thread():
    assert run_client("funneled.py", 1).stdout == "forked\n"


@pytest.mark.usefixtures("pardal")
@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_ranks_pass_their_own_columns(ranks):
    assert run_client("ranks.py", ranks).stdout == "agreed\n"


def test_an_mpi4py_of_another_mpi_is_refused(tmp_path, monkeypatch):
    (tmp_path / "other.c").write_text("int MPI_Comm_rank(void) { return 0; }\n")
    run(["cc", "-shared", "-fPIC", tmp_path / "other.c", "-o", tmp_path / "MPI.so"])
    other = SimpleNamespace(
        __file__=str(tmp_path / "MPI.so"),
        Intracomm=object,
        Get_library_version=lambda: "Other 1.0\nmore",
    )
    monkeypatch.setitem(sys.modules, "mpi4py.MPI", other)
    with pytest.raises(RuntimeError, match=r"mpi4py \(Other 1.0\) uses another MPI .* --no-binary"):
        pardal.Lasso(comm=object()).fit(*regression())
