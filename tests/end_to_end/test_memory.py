"""The memory that `info` predicts, against what a job takes and the limits that it is given."""

import math
import os
import re
import resource

import numpy as np
import pytest
from filesets import Fileset
from running import write_file

MIB = 2**20
PATH = "--num-lambdas 6 --lambda-min-ratio 0.3"
MODELS = {
    "one lambda": "solve --lambda-ratio 0.3",
    "dual Newton": f"path {PATH} --solver dual-newton",
    "active set": f"path {PATH} --solver active-set",
    "groups": f"path {PATH} --groups groups",
    "logistic": f"path {PATH} --target case --loss logistic --intercept",
    "Poisson": f"path {PATH} --target count --loss poisson --intercept",
    "cv": f"cv {PATH} --folds 3",
    "targets": f"path {PATH} --targets Y",
    "ridge": "solve --lambda-ratio 0.1 --l1-ratio 0",
    "bounds": f"path {PATH} --lower -0.1 --upper 0.3",
    "covariates": f"path {PATH} --covariates Z --intercept --standardize",
    "disk": f"path {PATH} --storage disk",
}


def write_study(path, m, n):
    random = np.random.default_rng(0)
    a = random.standard_normal((n, m), dtype="f4")
    signal = a[:: n // 5].sum(axis=0, dtype=float)
    b = signal + random.standard_normal(m)
    traits = {"case": 1.0 * (b > 0), "count": 1.0 * random.poisson(np.exp(signal / 4))}
    traits |= {"Y": b[:, None] + random.standard_normal((m, 4)), "Z": random.random((m, 3))}
    write_file(path, A=a, b=b, groups=np.arange(n) // 4, **traits)
    return [path, "--layout", "features-by-samples"]


@pytest.fixture(scope="module")
def studies(tmp_path_factory):
    """Most of a tall job's memory is vectors, and most of a wide one's is A."""
    folder = tmp_path_factory.mktemp("memory")
    shapes = {"tall": (100_000, 12), "wide": (200, 60_000)}
    return {name: write_study(folder / f"{name}.h5", *shape) for name, shape in shapes.items()}


def check_prediction(pardal, problem, model, ranks):
    """The limit is the one that the manual advises for this prediction."""
    command, *options = MODELS[model].split()
    call = [command, *problem, *options, "-o", "fit.h5"]
    info = pardal.json("info", *problem, *options, "--command", command, "--ranks", ranks)
    predicted = info["memory_per_rank_bytes"] / MIB
    free = pardal.json(*call, ranks=ranks)["peak_memory_bytes"] / MIB
    # Ridge is given room for CG's copy as floats, though bytes may do.
    assert 0.85 * free <= predicted <= (1.6 if model == "ridge" else 1.3) * free + 10
    limit = math.ceil(1.25 * predicted + 20)
    held = pardal.json(*call, "--memory", f"{limit}M", ranks=ranks)
    assert held["status"] == "converged" and held["peak_memory_bytes"] <= limit * MIB


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("shape", ["tall", "wide"])
def test_the_predicted_peak_is_near_the_true_one_and_is_enough(pardal, studies, shape, model):
    ranks = 1 + (list(MODELS).index(model) + (shape == "wide")) % 3
    check_prediction(pardal, studies[shape], model, ranks)


def test_the_peak_is_predicted_for_genotypes(pardal):
    problem = [Fileset.random(2000, 4000).save()]
    check_prediction(pardal, problem, "cv", 1)
    check_prediction(pardal, problem, "disk", 2)


@pytest.mark.parametrize("job", ["path --covariates Z", "cv --folds 3 --solver dual-newton"])
def test_the_advised_limit_is_enough(pardal, studies, job):
    command, *options = job.split()
    call = [command, *studies["tall"], *PATH.split(), *options, "--memory"]
    refusal = pardal.refuses(*call, "36M", saying="raise --memory to", code=1, ranks=3)
    advised = int(re.search(r"raise --memory to (\d+)M", refusal)[1])
    assert pardal.json(*call, f"{advised}M", ranks=3)["peak_memory_bytes"] <= advised * MIB


def test_collective_reading_gives_way_to_the_limit(pardal, studies):
    call = ["solve", *studies["wide"], "--lambda-ratio", 0.8, "--storage", "memory"]
    done = pardal(*call, "--io", "collective", "--memory", "80M", ranks=3)
    assert "each rank reads by itself" in done.stderr


def stated_by_slurm(how, mebibytes, ranks):
    """Settings for a job with so much for each rank, and no cgroup to hold it to that."""
    names = {
        "node": {"SLURM_MEM_PER_NODE": mebibytes * ranks},
        "cpu": {"SLURM_MEM_PER_CPU": mebibytes // 2, "SLURM_CPUS_PER_TASK": 2},
        "rlimit": {"SLURM_JOB_ID": 1},
    }[how]
    settings = {"env": os.environ | {name: str(value) for name, value in names.items()}}
    if how == "rlimit":
        limit = (mebibytes * ranks * MIB,) * 2
        settings["preexec_fn"] = lambda: resource.setrlimit(resource.RLIMIT_RSS, limit)
    return settings | {"ranks": ranks}


@pytest.mark.parametrize(("how", "ranks"), [("node", 2), ("cpu", 1), ("rlimit", 1)])
def test_slurms_stated_limit_is_kept(pardal, studies, how, ranks):
    call = ["solve", *studies["wide"], "--lambda-ratio", 0.3]
    limit = int(pardal.json(*call, ranks=ranks)["peak_memory_bytes"] / MIB) - 4
    job = stated_by_slurm(how, limit, ranks)
    assert pardal.json(*call, **job)["peak_memory_bytes"] <= limit * MIB

    call += ["--storage", "memory"]
    job = stated_by_slurm(how, 40, ranks)
    refusal = pardal.refuses(*call, saying="ask SLURM for --mem=", code=1, **job)
    advised = int(re.search(r"--mem=(\d+)M", refusal)[1])
    held = pardal.json(*call, **stated_by_slurm("node", advised // ranks, ranks))
    assert held["peak_memory_bytes"] * ranks <= advised * MIB
