"""Launchers and platforms. SLURM and several hosts live in network namespaces of the test's own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from judge import Model
from running import (
    BUILD,
    GOLUB,
    MPIEXEC,
    ROOT,
    holding_program,
    random_problem,
    read_file,
    require_open_mpi,
    run,
)

CLUSTER = ROOT / "tests" / "cluster"
UNFIT_MACHINE = 77


def start_in_namespace(script, tools, *arguments):
    missing = [tool for tool in ["unshare", "ip", *tools] if not shutil.which(tool)]
    if os.geteuid() != 0:
        pytest.skip("needs root")
    if missing:
        pytest.skip(f"not installed: {', '.join(missing)}")
    require_open_mpi()
    if subprocess.run(["unshare", "--net", "--uts", "true"], check=False).returncode != 0:
        pytest.skip("this machine does not allow network namespaces")
    return run(["unshare", "--net", CLUSTER / script, *arguments], code=None, timeout=300)


def run_in_namespace(script, tools, *arguments):
    done = start_in_namespace(script, tools, *arguments)
    if done.returncode == UNFIT_MACHINE:
        pytest.skip(done.stderr.strip()[-300:])
    assert done.returncode == 0, done.stdout + done.stderr


def test_four_hosts_over_tcp_give_the_same_answer(pardal):
    model = Model(*random_problem(50, 400), intercept=True)
    call = ["path", *model.save(), "--num-lambdas", 4, "--tol", 1e-10, "--newton", "scalapack"]
    run_in_namespace("on_four_hosts.sh", ["nsenter"], pardal.program, *call, "-o", "hosts.h5")
    result = read_file("hosts.h5")
    model.check(result, 1e-10)
    assert (result["ranks"], result["nodes"]) == (4, 4)
    assert result["path/objective"] == pytest.approx(pardal.fit(*call)["path/objective"], 1e-9)


def test_batch_scripts_save_requeue_and_finish(pardal, monkeypatch):
    model = Model(*random_problem(100, 600))
    monkeypatch.setenv("PARDAL", str(holding_program(pardal.program)))
    call = ["path", *model.save(), "--checkpoint-every", 1e-3]
    tools = ["sbatch", "slurmctld", "slurmd", "munged", "script"]
    run_in_namespace("with_slurm.sh", tools, CLUSTER / "submit_jobs.sh", *call)
    for launcher in ("srun", "mpirun"):
        for shape, ranks, threads in (("mpi", 2, 1), ("hybrid", 1, 2)):
            result, log = (
                read_file(f"{launcher}-{shape}.h5"),
                Path(f"{launcher}-{shape}.log").read_text(),
            )
            model.check(result)
            assert (result["ranks"], result["threads"]) == (ranks, threads) and "warning" not in log
            assert shape == "hybrid" or ("stopped early" in log and "resuming" in log), log
    for plugin in ("none", "pmix"):
        result = read_file(f"typed-{plugin}.h5")
        model.check(result)
        assert result["ranks"] == 1
    assert Path("plain.log").read_text().count("srun --mpi=pmix") == 1


@pytest.mark.parametrize("task", [0, 1])
def test_one_rank_copies_from_a_plain_srun_are_refused(pardal, task):
    step = {"SLURM_NTASKS": "2", "SLURM_STEP_NUM_TASKS": "2", "SLURM_STEP_ID": "0"}
    environment = os.environ | step | {"SLURM_PROCID": str(task)}
    assert ("--mpi=pmix" in pardal("solve", GOLUB, env=environment, code=2).stderr) == (task == 0)
    assert not os.listdir()
    pardal(
        "solve", GOLUB, env=os.environ | {"SLURM_NTASKS": "2", "SLURM_PROCID": "0"}
    )  # a batch script


def test_only_a_shell_of_srun_pty_runs_a_lone_command(pardal):
    step = os.environ | {"SLURM_STEP_NUM_TASKS": "4", "SLURM_STEP_ID": "0", "SLURM_PROCID": "0"}
    assert pardal.json("info", GOLUB, env=step)["m"] == read_file(GOLUB)["b"].size
    terminal, solve = step | {"SLURM_PTY_PORT": "1"}, pardal.command("solve", GOLUB, "-o", "w.h5")
    run(["sh", "-c", 'SLURM_TASK_PID=$$ exec "$@"', "sh", *solve], code=2, env=terminal)
    assert not os.listdir()
    run(["sh", "-c", 'SLURM_TASK_PID=$$ "$@"; exit $?', "sh", *solve], env=terminal)
    assert read_file("w.h5")["ranks"] == 1


def described_node(cores, threads):
    """A topology in hwloc's XML."""

    def part(kind, index, cpus, inside=""):
        sets = (
            f'cpuset="{cpus:#x}" complete_cpuset="{cpus:#x}" nodeset="0x1" complete_nodeset="0x1"'
        )
        return f'<object type="{kind}" os_index="{index}" {sets}>{inside}</object>'

    def core(k):
        units = range(k * threads, (k + 1) * threads)
        inside = "".join(part("PU", unit, 1 << unit) for unit in units)
        return part("Core", k, sum(1 << unit for unit in units), inside)

    every = 2 ** (cores * threads) - 1
    package = part("Package", 0, every, "".join(map(core, range(cores))))
    machine = part("Machine", 0, every, part("NUMANode", 0, every) + package)
    return f'<?xml version="1.0"?>\n<topology version="2.0">{machine}</topology>\n'


@pytest.mark.parametrize(
    ("cores", "threads", "ranks", "expected"),
    [(1, 2, 1, ["0-1"]), (1, 2, 2, ["0", "1"]), (2, 1, 1, ["0-1"]), (2, 1, 2, ["0", "1"])],
)
@pytest.mark.usefixtures("pardal")
def test_the_mpirun_script_binds_to_cores_or_hardware_threads(cores, threads, ranks, expected):
    require_open_mpi()
    if not {0, 1} <= os.sched_getaffinity(0):
        pytest.skip("needs CPUs 0 and 1")
    Path("node.xml").write_text(described_node(cores, threads))
    Path("show").write_text("#!/bin/sh\nawk '/^Cpus_allowed_list/ {print $2}' /proc/self/status\n")
    Path("show").chmod(0o755)
    job = {"SLURM_NTASKS": str(ranks), "SLURM_CPUS_PER_TASK": str(2 // ranks), "PARDAL": "./show"}
    job |= {"OMPI_MCA_hwloc_base_topo_file": "node.xml", "HWLOC_THISSYSTEM": "1"}
    job |= {"OMPI_MCA_orte_set_default_slots": "2"}  # as SLURM would grant
    lenient = ("OMPI_MCA_rmaps_base_oversubscribe", "OMPI_MCA_hwloc_base_binding_policy")
    environment = {name: value for name, value in os.environ.items() if name not in lenient}
    done = run(["bash", ROOT / "scripts" / "slurm" / "mpirun.sbatch"], env=environment | job)
    assert sorted(done.stdout.split()) == expected


@pytest.mark.parametrize("failing", ["nothing", "MPI_Allreduce", "MPI_Comm_dup"])
@pytest.mark.usefixtures("pardal")
def test_an_mpi_failure_on_one_rank_ends_the_job_under_errors_return(failing):
    done = run([MPIEXEC, "-n", 2, BUILD / "tests" / "failing_mpi", failing], code=None, timeout=60)
    if failing == "nothing":
        assert (done.returncode, done.stdout) == (0, "returned 0\n" * 2)
    else:
        assert done.returncode != 0 and done.stdout == f"failing {failing}\n"


def test_a_slurm_that_does_not_start_is_a_failure(tmp_path, monkeypatch):
    (tmp_path / "munged").symlink_to(shutil.which("false"))
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    done = start_in_namespace("with_slurm.sh", ["slurmd", "mungekey"], "true")
    assert done.returncode == 1 and "munge did not start" in done.stderr


def test_a_missing_suite_fails_the_tests_but_not_a_plain_build(tmp_path):
    cache = (BUILD / "CMakeCache.txt").read_text().splitlines()
    (tmp_path / "CMakeCache.txt").write_text(
        "".join(
            line.replace(str(BUILD.resolve()), str(tmp_path)) + "\n"
            for line in cache
            if not line.startswith(("PARDAL_", "//"))
        )
    )
    (tmp_path / "pytest.py").write_text("raise ImportError('no pytest today')")
    hiding = os.environ | {"PYTHONPATH": str(tmp_path)}
    configure = ["cmake", "-S", ROOT, "-B", tmp_path, f"-DPython3_EXECUTABLE={sys.executable}"]
    assert "left out: ImportError: no pytest today" in run(configure, env=hiding).stdout
    strict = run([*configure, "-DPARDAL_REQUIRE_TESTS=ON"], code=1, env=hiding)
    assert "tests cannot run" in strict.stderr


@pytest.mark.parametrize(
    ("required", "outcome"), [("0", "2 skipped"), ("1", "1 failed, 1 skipped")]
)
def test_a_missing_module_fails_the_tests_where_all_are_required(tmp_path, required, outcome):
    (tmp_path / "test_two.py").write_text(
        "import pytest\n"
        "def test_module(): pytest.importorskip('absent_module')\n"
        "def test_machine(): pytest.skip('needs root')\n"
    )
    settings = {"PARDAL_REQUIRE_TESTS": required, "PYTHONPATH": str(Path(__file__).parent)}
    command = [sys.executable, "-B", "-m", "pytest", "-q", "-p", "conftest"]
    done = run(command, code=int(required), cwd=tmp_path, env=os.environ | settings)
    assert outcome in done.stdout
