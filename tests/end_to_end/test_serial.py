"""The builds without MPI and without files, which scripts/test.sh makes beside this one."""

import os
import re
import sys
from pathlib import Path

import pytest
from package import SOURCE
from running import BUILD, GOLUB, MPIEXEC, Pardal, run

CLIENT = r"""
#include <pardal.h>
#include <stdio.h>

int main(void) {
    const double a[] = {1, 0, 0, 1}, b[] = {3, 0.5};
    pardal_options *options = NULL;
    pardal_problem *problem = NULL, *absent = NULL;
    pardal_result *fit = NULL;
    double w[2];
    if (pardal_options_create(&options) || pardal_options_set(options, "lambda", "1") ||
        pardal_problem_create(NULL, 2, 2, PARDAL_FLOAT64, a, 2, b, &problem) ||
        pardal_solve(problem, options, &fit) || pardal_result_coefficients(fit, problem, -1, w))
        return 1;
    pardal_problem_read(NULL, "absent.h5", NULL, &absent);
    return printf("%.3f %.3f %s\n", w[0], w[1], pardal_error_message()) < 0;
}
"""
ESTIMATOR = """
import pardal
assert abs(pardal.Lasso(0.5, fit_intercept=False).fit([[1, 0], [0, 1]], [3, 0]).coef_[0] - 2) < 1e-6
pardal.Lasso(comm=object()).fit([[1], [2]], [1, 2])
"""


def build_of(name):
    if not (BUILD.parent / name / "libpardal.so").exists():
        pytest.skip(f"the build {name} is not installed")
    return BUILD.parent / name


@pytest.fixture
def serial(pardal):
    return Pardal(build_of("serial") / "pardal")


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", "--newton", "woodbury", "--io", "collective"],
        ["path", "--num-lambdas", 10, "--storage", "disk"],
        ["cv", "--num-lambdas", 10, "--loss", "logistic", "--intercept", "--threads", 2],
    ],
)
def test_the_two_builds_agree_and_verify_each_other(pardal, serial, arguments):
    alone = serial.fit(arguments[0], GOLUB, *arguments[1:], output="alone.h5")
    together = pardal.fit(arguments[0], GOLUB, *arguments[1:], output="together.h5", ranks=2)
    assert alone["objective"] == pytest.approx(together["objective"], rel=2e-6)
    assert pardal.json("verify", GOLUB, "alone.h5")["status"] == "verified"
    assert serial.json("verify", GOLUB, "together.h5")["status"] == "verified"


def test_several_ranks_are_refused(serial):
    done = run([MPIEXEC, "-n", 3, serial.program, "solve", GOLUB], code=2)
    assert done.stderr.count("built without MPI, so its 3 ranks") == 1 and not done.stdout
    for launcher in ({"SLURM_STEP_ID": "0", "SLURM_STEP_NUM_TASKS": "2"}, {"PMI_SIZE": "2"}):
        serial.refuses("solve", GOLUB, saying="its 2 ranks", env=os.environ | launcher)
    assert not list(Path().glob("*.result.h5"))


def test_one_rank_a_batch_script_and_separate_copies_run(serial):
    assert "converged" in run([MPIEXEC, "-n", 1, serial.program, "solve", GOLUB]).stdout
    serial("solve", GOLUB, env=os.environ | {"SLURM_NTASKS": "4", "SLURM_PROCID": "0"})
    serial("solve", GOLUB, env=os.environ | {"PMI_SIZE": "2", "PARDAL_SEPARATE_COPIES": "1"})


def test_it_says_what_it_lacks(serial):
    assert "without MPI" in serial("--version").stdout
    serial.refuses("solve", GOLUB, "--newton", "scalapack", saying="--newton cholesky")


@pytest.mark.usefixtures("pardal")
@pytest.mark.parametrize(
    ("name", "unwanted", "saying"),
    [("serial", "mpi|scalapack", "absent.h5"), ("no-files", "mpi|hdf5|libz|csv", "without files")],
)
def test_the_library_serves_c_and_python(name, unwanted, saying):
    library = build_of(name) / "libpardal.so"
    assert not re.search(unwanted, " ".join(re.findall(r"(\S+) =>", run(["ldd", library]).stdout)))
    run(["cmake", "--install", build_of(name), "--prefix", Path("prefix").resolve()])
    Path("client.c").write_text(CLIENT)
    Path("CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.18)\nproject(client C)\nfind_package(pardal REQUIRED)\n"
        "add_executable(client client.c)\ntarget_link_libraries(client pardal::pardal)\n"
    )
    prefix = f"-DCMAKE_PREFIX_PATH={Path('prefix').resolve()}"
    run(["cmake", "-B", "build", prefix, "-DCMAKE_DISABLE_FIND_PACKAGE_MPI=ON"])
    run(["cmake", "--build", "build"])
    printed = run(["build/client"]).stdout
    assert printed.startswith("2.000 0.000") and saying in printed

    environment = os.environ | {"PARDAL_LIBRARY": str(library), "PYTHONPATH": str(SOURCE)}
    done = run([sys.executable, "-B", "-c", ESTIMATOR], code=1, env=environment)
    assert "comm needs MPI" in done.stderr and "pip install" in done.stderr
