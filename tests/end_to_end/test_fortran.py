"""The Fortran module, as it is installed."""

import os
import re
from pathlib import Path

import pytest
from running import BUILD, MPIEXEC, ROOT, random_problem, run, write_file

EXAMPLE = ROOT / "docs" / "example" / "fortran"


def cached(name):
    return re.search(rf"(?m)^{name}:\w+=(.*)", (BUILD / "CMakeCache.txt").read_text())[1]


@pytest.fixture
def prefix(pardal):
    if not (BUILD / "src" / "fortran" / "libpardal_fortran.a").exists():
        pytest.skip("a Fortran compiler with mpi_f08 is not installed")
    run(["cmake", "--install", BUILD, "--prefix", Path("first").resolve()])
    return Path("first").rename("moved").resolve()


def test_the_example_prints_what_the_manual_shows(prefix):
    page = (ROOT / "docs" / "fortran.md").read_text()
    assert (EXAMPLE / "example.f90").read_text() in page
    compilers = [f"-D{name}={cached(name)}" for name in ("MPI_C_COMPILER", "MPI_Fortran_COMPILER")]
    run(["cmake", "-S", EXAMPLE, "-B", "build", f"-DCMAKE_PREFIX_PATH={prefix}", *compilers])
    run(["cmake", "--build", "build"])
    lines = run([MPIEXEC, "-n", 2, "build/example"]).stdout.splitlines()
    shown = re.search(r"```text\n(.*?)```", page, re.S)[1].splitlines()
    assert sorted(lines)[0].startswith("converged") and sorted(lines)[1:] == sorted(shown)[1:]


def test_every_procedure(prefix):
    library = next(prefix.rglob("libpardal_fortran.a")).parent
    source = ROOT / "tests" / "cluster" / "fortran_caller.f90"
    flags = [f"-I{prefix}/include/pardal", f"-L{library}", "-lpardal_fortran", "-lpardal"]
    run([cached("MPI_Fortran_COMPILER"), source, *flags, "-o", "caller"])
    a, b = random_problem()
    write_file("problem.h5", A=a, b=b)
    for ranks in (1, 3):
        environment = os.environ | {"LD_LIBRARY_PATH": str(library)}
        assert run([MPIEXEC, "-n", ranks, "./caller"], env=environment).stdout.startswith("checked")
