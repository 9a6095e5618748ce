"""SLURM and several hosts. Both live in network namespaces that the test makes for itself."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from judge import Model
from running import GOLUB, ROOT, random_problem, read_file, require_open_mpi, run

CLUSTER = ROOT / "tests" / "cluster"
CANNOT_START = 77


def run_in_namespace(script, tools, *arguments):
    missing = [tool for tool in ["unshare", "ip", *tools] if not shutil.which(tool)]
    if missing or os.geteuid() != 0:
        pytest.skip(f"needs root and {', '.join(missing or tools)}")
    require_open_mpi()
    if subprocess.run(["unshare", "--net", "--uts", "true"], check=False).returncode != 0:
        pytest.skip("this machine does not allow network namespaces")
    done = run(["unshare", "--net", CLUSTER / script, *arguments], code=None, timeout=300)
    if done.returncode == CANNOT_START:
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
    monkeypatch.setenv("PARDAL", str(pardal.program))
    call = ["path", *model.save(), "--num-lambdas", 400, "--checkpoint-every", 0.01]
    tools = ["sbatch", "slurmctld", "slurmd", "munged"]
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
