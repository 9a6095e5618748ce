"""A path whose coefficients are too many for one rank, and so are written and read in parts."""

from pathlib import Path

import h5py
import numpy as np
from judge import path_of
from running import MPIEXEC, random_problem, read_file, run, write_file


def save_ridge(n, lambdas):
    """Columns of zeros keep an even share of the non-zeros from being a rank's own columns."""
    a, b = random_problem(5, n)
    a[:, 100:3000] = 0
    problem = Path(write_file("problem.h5", A=a, b=b)).resolve()
    return a, b, ["path", problem, "--l1-ratio", 0, "--num-lambdas", lambdas, "--tol", 1e-12]


def check_ridge(result, a, b):
    path = path_of(result)
    for lam, w in zip(result["path/lambda"], path, strict=True):
        exact = a.T @ np.linalg.solve(a @ a.T + lam * np.eye(len(b)), b)
        assert np.linalg.norm(w - exact) <= 1e-5 * np.linalg.norm(exact)
    return path


def test_a_dense_path_is_written_and_then_used_on_other_ranks(pardal):
    a, b, command = save_ridge(73_001, 30)
    first = pardal.fit(*command, ranks=3)
    path = check_ridge(first, a, b)
    assert len(first["path/w/data"]) > 2**21
    again = pardal.fit(*command, "--resume", ranks=2)
    assert again["outer_iterations"] == 0 and np.array_equal(path_of(again), path)
    assert pardal.json("verify", "problem.h5", "result.h5", ranks=3)["solutions"] == 31
    pardal("predict", "result.h5", "problem.h5", "-o", "z.h5", ranks=2)
    assert np.allclose(read_file("z.h5")["prediction"], path @ a.T)
    assert pardal.json("info", "result.h5")["nonzeros"] == np.count_nonzero(path[-1])
    with h5py.File("result.h5", "r+") as file:  # the same column ends one part and begins the next
        middle = file["path/w/indptr"][1] // 2
        file["path/w/indices"][middle] = file["path/w/indices"][middle - 1]
    pardal.refuses("verify", "problem.h5", "result.h5", ranks=2, saying="damaged")


def test_rank_0_writes_all_where_the_folder_is_its_own(pardal):
    a, b, command = save_ridge(40_000, 10)
    Path("other").mkdir()
    rank = [pardal.program, *command, "-o", "result.h5"]
    run([MPIEXEC, "-n", 1, *rank, ":", "-n", 1, "-wdir", Path("other").resolve(), *rank])
    check_ridge(read_file("result.h5"), a, b)
    assert not list(Path("other").iterdir())


def test_a_write_that_fails_on_another_rank_keeps_the_earlier_result(pardal):
    rank = [pardal.program, *save_ridge(73_001, 20)[2], "-o", "result.h5", "--quiet"]
    Path("result.h5").write_text("earlier")
    limited = ["bash", "-c", 'ulimit -f 16000 && exec "$@"', "bash"]
    done = run([MPIEXEC, "-n", 1, *rank, ":", "-n", 1, *limited, *rank], code=1)
    assert "rank 1" in done.stderr and done.stderr.count("free some space") == 1
    assert Path("result.h5").read_text() == "earlier" and not list(Path().glob(".pardal-*"))
