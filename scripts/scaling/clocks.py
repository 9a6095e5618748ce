"""The two ways to time a run: wall time in a real allocation, and the virtual clock."""

import json
import math
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from benchmark.page import hardware
from benchmark.program import Report

from scaling.critical_path import critical_path_table
from scaling.network import ETHERNET, INFINIBAND, PAIRWISE
from scaling.recording import build_recorder, read_traces, recording_launcher
from scaling.replay import replay
from scaling.results import Timing


def run_pardal(launcher: list[str], program: Path, arguments: list[str]) -> Report:
    """The report of a run on one thread a rank. A fit must reach its tolerance."""
    command = [*launcher, str(program), *arguments, "--threads", "1", "--json", "--quiet"]
    done = subprocess.run(
        command,
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} ended with {done.returncode}:\n{done.stderr}")
    report: Report = json.loads(done.stdout)
    return report


class Clock(Protocol):
    def launcher(self, ranks: int) -> list[str]: ...

    def timing(self, report: Report) -> Timing:
        """Of the run that has just ended."""


@dataclass(frozen=True)
class WallClock:
    command: str  # srun or mpirun

    def launcher(self, ranks: int) -> list[str]:
        if self.command == "mpirun":
            return ["mpirun", "-n", str(ranks)]
        # Fill each node before the next, as mpirun does.
        tasks, nodes = int(os.environ["SLURM_NTASKS"]), int(os.environ["SLURM_JOB_NUM_NODES"])
        filled = min(nodes, math.ceil(ranks * nodes / tasks))
        plugin = os.environ.get("SLURM_MPI_TYPE", "pmix")
        return ["srun", f"--mpi={plugin}", f"--ntasks={ranks}", f"--nodes={filled}"]

    def timing(self, report: Report) -> Timing:
        return Timing(
            seconds=report["seconds"]["total"],
            collectives=report["collectives"],
            peak_bytes=report["peak_memory_bytes"],
            nonzeros=report["nonzeros"],
            hardware=hardware(),
            nodes=report["nodes"],
        )


class VirtualClock:
    def __init__(self, scratch: Path, traces: Path) -> None:
        self.recorder, self.traces = build_recorder(scratch), traces

    def launcher(self, ranks: int) -> list[str]:
        return recording_launcher(self.recorder, self.traces, ranks)

    def timing(self, report: Report) -> Timing:
        traces = read_traces(self.traces)
        replayed = replay(traces, INFINIBAND)
        return Timing(
            seconds=replayed.end.seconds,
            collectives=replayed.collectives,
            peak_bytes=report["peak_memory_bytes"],
            nonzeros=report["nonzeros"],
            hardware=hardware(),
            pairwise_seconds=replay(traces, PAIRWISE).end.seconds,
            ethernet_seconds=replay(traces, ETHERNET).end.seconds,
            critical_path=critical_path_table(replayed),
        )
