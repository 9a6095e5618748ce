"""The Python package as pip installs it, used from outside the checkout."""

import os
import re
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest
from running import BUILD, GOLUB, MPIEXEC, ROOT, run

pytestmark = pytest.mark.usefixtures("pardal")
from_pypi = pytest.mark.skipif(
    not os.environ.get("PARDAL_TEST_PIP"), reason="PARDAL_TEST_PIP is unset"
)

BUILD_SECONDS = 900
SOURCE, PYTHON = ROOT / "src" / "python", "venv/bin/python"
FIT = f"""
import pardal
model = pardal.Lasso(0.1).fit({str(GOLUB)!r})
assert "venv" in pardal.__file__ and model.gap_ <= 1e-6 and len(model.result_.coefficients)
assert pardal.Lasso(1e-3, fit_intercept=False).fit([[1, 0], [0, 0]], [1, 0]).coef_[0] > 0.99
"""
LOADED = r"""
import os, re, h5py, scipy.linalg
summary = pardal.Lasso(0.1).fit("study.bed").result_.summary
assert summary["status"] == "converged"
assert summary["threads"] >= min(2, len(os.sched_getaffinity(0)))
maps = open("/proc/self/maps").read()
print(*set(re.findall(r"/\S*/lib(?:mpi|hdf5|\w*blas|lapack|gomp|omp)\S*", maps)))
"""


@pytest.fixture(autouse=True)
def with_the_libraries_of_this_build(monkeypatch):
    cache = (BUILD / "CMakeCache.txt").read_text()
    found = re.findall(r"^(MPI_C_COMPILER|HDF5_C_COMPILER_EXECUTABLE):\w+=(/.*)", cache, re.M)
    monkeypatch.setenv("CMAKE_ARGS", " ".join(f"-D{name}={value}" for name, value in found))
    monkeypatch.setenv("SKBUILD_CMAKE_BUILD_TYPE", "None")  # unoptimised, which compiles sooner
    monkeypatch.delenv("PARDAL_LIBRARY", raising=False)
    monkeypatch.delenv("PYTHONPATH", raising=False)


def make_environment():
    run([sys.executable, "-m", "venv", "--without-pip", "venv"])


def pip(*arguments):
    run([sys.executable, "-m", "pip", "--python", PYTHON, *arguments], timeout=BUILD_SECONDS)


def install_beside_our_packages(wheel):
    make_environment()
    site = next(Path("venv").glob("lib/python*/site-packages"))
    (site / "ours.pth").write_text(sysconfig.get_path("purelib"))  # in place of downloads
    pip("install", "--no-index", "--no-deps", "--no-compile", wheel)


def build(*arguments, code=0):
    command = [sys.executable, "-m", "build", "--no-isolation", "-o", "dist", SOURCE, *arguments]
    return run(command, code, BUILD_SECONDS)


def check_installation():
    run([PYTHON, "-c", FIT])
    assert "converged" in run([MPIEXEC, "-n", 2, "venv/bin/pardal", "solve", GOLUB]).stdout
    assert "--target" in run(["venv/bin/pardal-convert", "--help"]).stdout
    assert "is missing" in run(["venv/bin/pardal-plot", "absent.h5"], code=2).stderr


def put_a_serial_hdf5_on_the_path(monkeypatch):
    """As conda's h5py does: a wrapper with no compiler to call, and a CMake package."""
    wrapper, package = Path("conda/bin/h5cc").resolve(), Path("conda/lib/cmake/hdf5")
    wrapper.parent.mkdir(parents=True)
    wrapper.write_text('#!/bin/sh\n[ "$1" = -showconfig ] && echo "Parallel HDF5: OFF"\n')
    wrapper.chmod(0o755)
    package.mkdir(parents=True)
    (package / "hdf5-config.cmake").write_text('message(FATAL_ERROR "the serial HDF5 was taken")')
    monkeypatch.setenv("PATH", f"{wrapper.parent}:{os.environ['PATH']}")


def test_an_sdist_makes_a_wheel_that_works(monkeypatch):
    put_a_serial_hdf5_on_the_path(monkeypatch)
    build()  # the wheel is made from the sdist
    wheel = next(Path("dist").glob("pardal-*-py3-none-linux_*.whl"))
    with zipfile.ZipFile(wheel) as archive:
        assert "pardal/py.typed" in archive.namelist()
    install_beside_our_packages(wheel)
    check_installation()


def test_a_missing_library_names_its_package():
    options = ["CMAKE_DISABLE_FIND_PACKAGE_MPI=ON", "PARDAL_MPI=ON"]
    done = build("--wheel", *(f"-Ccmake.define.{option}" for option in options), code=1)
    assert "apt-get install libopenmpi-dev" in done.stdout + done.stderr


def test_pip_does_without_an_mpi_that_is_missing():
    as_pip = ["-DSKBUILD=2", "-DSKBUILD_PROJECT_VERSION=0.1.0", "-DPARDAL_TESTS=OFF"]
    done = run(["cmake", "-S", ROOT, "-B", "build", *as_pip, "-DCMAKE_DISABLE_FIND_PACKAGE_MPI=ON"])
    assert "built without it" in done.stderr
    assert "base/serial/" in Path("build/compile_commands.json").read_text()


@pytest.fixture
def manylinux_wheel(monkeypatch):
    if not (BUILD.parent / "serial").exists():
        pytest.skip("the build serial is not installed")
    # With the flags of that build, ccache has the objects.
    monkeypatch.setenv("CMAKE_ARGS", "-DPARDAL_WERROR=ON")
    monkeypatch.delenv("SKBUILD_CMAKE_BUILD_TYPE")
    monkeypatch.setenv("PARDAL_BUILD", str(BUILD.parent))
    run([ROOT / "scripts" / "wheel.sh", "dist"], timeout=BUILD_SECONDS)
    return next(Path("dist").glob("pardal-*-py3-none-manylinux_*.whl"))


def check_manylinux_installation():
    start = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1]
    assert len(run([PYTHON, "-c", start]).stdout.strip("[] \n").split()) == 10
    environment = {name: value for name, value in os.environ.items() if not name.startswith("OMP")}
    run(["venv/bin/pardal", "generate", "--kind", "cohort", "-m", 50, "-n", 200, "-o", "study.bed"])
    assert (
        "converged" in run(["venv/bin/pardal", "solve", "study.bed", "--lambda-ratio", 0.5]).stdout
    )
    printed = run([PYTHON, "-c", FIT + LOADED], env=environment).stdout.split()
    ours = re.findall(r"pardal\.libs/lib(hdf5|openblas|gomp)", " ".join(printed))
    assert set(ours) == {"hdf5", "openblas", "gomp"}
    assert all("site-packages" in name for name in printed), printed


def test_the_manylinux_wheel_needs_nothing_of_the_system(manylinux_wheel):
    install_beside_our_packages(manylinux_wheel)
    check_manylinux_installation()


@from_pypi
@pytest.mark.parametrize("numpy", ["numpy<2", "numpy>=2"])
def test_the_manylinux_wheel_in_a_new_environment(manylinux_wheel, numpy):
    make_environment()
    pip("install", "--no-compile", manylinux_wheel, numpy)
    check_manylinux_installation()


@from_pypi
def test_from_a_git_url_with_numpy_1():
    make_environment()
    pip("install", f"git+file://{ROOT}#subdirectory=src/python", "numpy<2")
    check_installation()


@from_pypi
def test_from_an_sdist_beside_another_mpi():
    build("--sdist")
    make_environment()
    pip("install", next(Path("dist").glob("*.tar.gz")), "mpi4py", "mpich")
    check_installation()
    mixed = "\nfrom mpi4py import MPI\npardal.Lasso(comm=MPI.COMM_WORLD).fit([[1], [2]], [1, 2])"
    done = run([PYTHON, "-c", "from mpi4py import MPI" + FIT + mixed], code=1)
    assert "uses another MPI" in done.stderr
    run([PYTHON, "-c", FIT + mixed])  # after a fit, mpi4py's wheel takes the MPI that is loaded
