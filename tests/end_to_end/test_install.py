"""The installed package, used from outside the checkout."""

import os
import re
import shlex
import shutil
import sys
import tarfile
from pathlib import Path

import pytest
from running import BUILD, MPIEXEC, ROOT, run

EXAMPLE = ROOT / "docs" / "example"


@pytest.fixture
def prefix(pardal):
    run(["cmake", "--install", BUILD, "--prefix", Path("first").resolve()])
    return Path("first").rename("moved").resolve()


def check_example(program, **settings):
    lines = run([MPIEXEC, "-n", 3, program], **settings).stdout.splitlines()
    assert lines[0].startswith("converged on 2 rank(s)")
    assert [line.split()[0] for line in lines[1:]] == ["w[3]", "w[150]"]


def test_the_example_builds_through_find_package(prefix):
    assert (EXAMPLE / "example.c").read_text() in (ROOT / "docs" / "library.md").read_text()
    mpi = re.search(r"MPI_C_COMPILER:\w+=(.*)", (BUILD / "CMakeCache.txt").read_text())[1]
    run(
        [
            "cmake",
            "-S",
            EXAMPLE,
            "-B",
            "build",
            f"-DCMAKE_PREFIX_PATH={prefix}",
            f"-DMPI_C_COMPILER={mpi}",
        ]
    )
    run(["cmake", "--build", "build"])
    check_example("build/example")


@pytest.mark.parametrize("compiler", [["cc", "-std=c11"], ["c++", "-x", "c++"]])
def test_the_example_builds_through_pkg_config(prefix, compiler):
    if not shutil.which(compiler[0]):
        pytest.skip(f"{compiler[0]} is not installed")
    folder = next(prefix.rglob("pardal.pc")).parent
    flags = run(
        ["pkg-config", "--cflags", "--libs", "pardal"],
        env=os.environ | {"PKG_CONFIG_PATH": str(folder)},
    )
    source = [EXAMPLE / "example.c", "-x", "none"]
    run([*compiler, "-Wall", "-Werror", *source, *shlex.split(flags.stdout), "-o", "example"])
    check_example("./example", env=os.environ | {"LD_LIBRARY_PATH": str(folder.parent)})


def test_programs_library_manual_and_completion(prefix):
    golub = prefix / "share" / "pardal" / "inputs" / "golub.h5"
    assert "converged" in run([MPIEXEC, "-n", 2, prefix / "bin" / "pardal", "solve", golub]).stdout
    assert "--target" in run([sys.executable, prefix / "bin" / "pardal-convert", "--help"]).stdout
    unnamed = {name: value for name, value in os.environ.items() if name != "PARDAL_LIBRARY"}
    package = unnamed | {"PYTHONPATH": str(prefix / "share" / "pardal" / "python")}
    version = run([sys.executable, "-c", "import pardal; print(pardal.__version__)"], env=package)
    assert version.stdout.strip() in run([prefix / "bin" / "pardal", "--version"]).stdout.split()
    symbols = run(["nm", "-D", "--defined-only", "-j", next(prefix.rglob("libpardal.so.0"))]).stdout
    declared = re.findall(
        r"PARDAL_API [^(#]*?(pardal_\w+)\(", (prefix / "include" / "pardal.h").read_text()
    )
    assert sorted(symbols.split()) == sorted(declared)
    assert r"\-\-lambda\-ratio" in (prefix / "share" / "man" / "man1" / "pardal.1").read_text()
    script = 'source "$0"; COMP_WORDS=(pardal cv "$@"); COMP_CWORD=$(($# + 1)); '
    script += '_pardal; echo "${COMPREPLY[@]}"'
    completion = [
        "bash",
        "-c",
        script,
        prefix / "share" / "bash-completion" / "completions" / "pardal",
    ]
    assert run([*completion, "--fo"]).stdout.split() == ["--folds", "--fold-ids", "--fold-groups"]
    assert run([*completion, "--newton", "c"]).stdout.split() == ["cholesky", "cg"]


@pytest.mark.usefixtures("pardal")
def test_cpack_makes_a_source_archive_and_a_deb():
    run(["cpack", "--config", BUILD / "CPackSourceConfig.cmake", "-B", Path.cwd()])
    with tarfile.open(next(Path().glob("pardal-*.tar.gz"))) as archive:
        top = {name.split("/")[1] for name in archive.getnames() if "/" in name}
    assert {"src", "CMakeLists.txt", "inputs"} <= top and not {".git", ".build"} & top
    if not shutil.which("dpkg-shlibdeps"):
        pytest.skip("dpkg-dev is not installed")
    run(["cpack", "--config", BUILD / "CPackConfig.cmake", "-B", Path.cwd()])
    package = next(Path().glob("pardal_*.deb"))
    assert "libhdf5" in run(["dpkg-deb", "--field", package, "Depends"]).stdout
    run(["dpkg-deb", "--extract", package, "root"])
    assert (
        "converged"
        in run(["root/usr/bin/pardal", "solve", "root/usr/share/pardal/inputs/well.h5"]).stdout
    )
