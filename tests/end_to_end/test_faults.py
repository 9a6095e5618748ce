"""Allocations and HDF5 calls fail in turn on one rank; tests/faults has the checks."""

import os
from pathlib import Path

import h5py
import numpy as np
import pytest
from filesets import Fileset
from running import BUILD, MPIEXEC, run, write_file
from writers import WRITERS, A, B

MODEL = {"groups": "g", "penalty-weights": "p", "sample-weights": "s", "intercept": "true"}
STUDY = {"covariates": "t.csv:x,site", "offset": "o", "intercept": "true"}
TARGETS = {"targets": "t.csv:x,held", "intercept": "true", "batch-size": 1}
GENERATE = {"kind": "poor", "rows": 4}
DISK = {"storage": "disk", "screening": "on"}

CASES = [
    ("allocation", 0, "write", "compact", {}),
    ("allocation", 1, "solve", "compact", MODEL | {"newton": "woodbury", "screening": "on"}),
    ("allocation", 1, "solve", "anndata_csr", {"newton": "scalapack"}),
    ("allocation", 1, "solve", "pandas_two_blocks", {"newton": "cholesky", "method": "dal-paper"}),
    ("allocation", 1, "solve", "compact", {"method": "l1ls", "tol": 0.1}),
    ("allocation", 0, "cv", "compact", {"folds": 2, "num-lambdas": 2, "lambda-min-ratio": 0.5}),
    ("allocation", 0, "resume", "matlab", {}),
    ("allocation", 1, "verify", "compact", {}),
    ("allocation", 0, "predict", "compact", {}),
    ("allocation", 0, "generate", "compact", GENERATE),
    ("allocation", 0, "predict", "plink", {}),
    ("allocation", 1, "generate", "compact", {"kind": "cohort", "rows": 5, "columns": 9}),
    ("allocation", 0, "write", "compact", STUDY | {"validation": "t.csv:held"}),
    ("allocation", 0, "verify", "compact", STUDY),
    ("hdf5", 0, "write", "compact", {}),
    ("hdf5", 0, "solve", "virtual", {}),
    ("hdf5", 0, "solve", "netcdf_packed", {}),
    ("hdf5", 0, "solve", "matlab_sparse", {}),
    ("hdf5", 1, "solve", "pandas_two_blocks", {}),
    ("hdf5", 1, "solve", "links", MODEL),
    ("hdf5", 0, "predict", "compact", {}),
    ("hdf5", 0, "inspect", "octave", {}),
    ("hdf5", 0, "generate", "compact", GENERATE),
    ("allocation", 1, "solve", "plink", DISK),
    ("hdf5", 1, "verify", "matlab", DISK),
    ("allocation", 0, "write", "compact", TARGETS),
    ("allocation", 1, "spread", "compact", MODEL | {"num-lambdas": 2, "lambda-min-ratio": 0.5}),
    ("allocation", 0, "spread", "complex list", {"num-lambdas": 2, "lambda-min-ratio": 0.5}),
    ("allocation", 1, "resume", "complex list", DISK),
    ("hdf5", 0, "predict", "complex list", {}),
]


def write_complex_list():
    write_file("first.h5", A=A[:, :7] * (1 + 1j), b=B * 1j)
    write_file("second.h5", A=A[:, 7:] + 1j)
    Path("data.h5list").write_text("first.h5\nsecond.h5\n")
    return "data.h5list"


@pytest.mark.parametrize(("kind", "victim", "task", "tool", "options"), CASES)
def test_all_ranks_fail_alike_and_leak_nothing(pardal, kind, victim, task, tool, options):
    data = Fileset.random(9, 26).save_split("data", 7) if tool == "plink" else "data.h5"
    if tool == "complex list":
        data = write_complex_list()
    elif tool != "plink":
        WRITERS[tool](data)
    lam = 8 if tool == "plink" else 40
    if "groups" in options:
        with h5py.File("data.h5", "r+") as file:
            file.update({"g": np.arange(26) % 13, "p": np.arange(13.0), "s": np.ones(9)})
    study = []
    if options.keys() & {"covariates", "targets"}:
        rows = [f"{k * k},{'ab'[k % 2]},{int(k > 6)}\n" for k in range(9)]
        Path("t.csv").write_text("".join(["x,site,held\n", *rows]))
        with h5py.File("data.h5", "r+") as file:
            file["o"] = np.arange(9.0)
        named = options.keys() & {"covariates", "offset", "targets"}
        study = ["--intercept", *(f"--{name}={options[name]}" for name in named)]
    if task in ("resume", "verify", "predict"):
        pardal(
            "solve", data, "--lambda", lam, "--max-iterations", 1, *study, "-o", "out.h5", code=None
        )
    words = [word for pair in (options | {"lambda": lam}).items() for word in pair]
    program = [BUILD / "tests" / "fault_tests", kind, victim, task, data, "out.h5"]
    # The cases share most of their calls, so each takes every fifth, from a start of its own.
    share = f"{1 + CASES.index((kind, victim, task, tool, options)) % 5} 5"
    environment = {"PARDAL_FAULTS": share} | dict(os.environ)
    done = run([MPIEXEC, "-n", 2, *program, *words], timeout=300, env=environment)
    calls, errors = map(int, done.stdout.split())
    assert errors > calls / 2 > 1
    assert not list(Path().glob(".pardal-*"))
