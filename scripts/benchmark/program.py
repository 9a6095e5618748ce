"""Running the pardal command."""

import argparse
import json
import os
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

Report = dict[str, Any]
AnyRun = TypeVar("AnyRun")


class StoppedWhileLoadingError(RuntimeError):
    pass


def add_common_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--program", type=Path, help="default: .build/pardal")
    parser.add_argument("--data", type=Path, help="for the problems; default: .build/benchmark")
    build = Path(os.environ.get("PARDAL_BUILD", Path(__file__).parents[2] / ".build"))
    parser.set_defaults(program=build / "pardal", data=build / "benchmark")
    parser.add_argument("--output", type=Path, help="where to write; default: the data folder")
    parser.add_argument("--quick", action="store_true", help="small problems only")


@cache
def has_storages(program: Path) -> bool:
    """An older build, which a race may include, has only one."""
    done = subprocess.run([program, "solve", "--help"], capture_output=True, text=True, check=False)
    return "--storage" in done.stdout


@dataclass(frozen=True)
class Pardal:
    program: Path
    folder: Path  # holds problems and results

    @classmethod
    def from_options(cls, options: argparse.Namespace) -> "Pardal":
        options.data.mkdir(parents=True, exist_ok=True)
        return cls(options.program.resolve(), options.data.resolve())

    @property
    def result(self) -> Path:
        return self.folder / "latest.result.h5"

    def run(self, *arguments: object, ranks: int = 2, threads: int = 1) -> Report:
        """The command's JSON report. A run that stops short of its tolerance is no error."""
        return self.launch(arguments, ranks, threads, exit_codes=(0, 3, 75))

    def finish(self, *arguments: object, ranks: int = 2, threads: int = 1) -> Report:
        """The report of a run that must succeed."""
        return self.launch(arguments, ranks, threads, exit_codes=(0,))

    def launch(
        self, arguments: Sequence[object], ranks: int, threads: int, exit_codes: Sequence[int]
    ) -> Report:
        words = [str(word) for word in arguments]
        if words[0] in ("solve", "path", "cv"):
            self.result.unlink(missing_ok=True)
            words += ["-o", str(self.result), "--threads", str(threads)]
            # On disk, reading the file would count as solving.
            if "--storage" not in words and has_storages(self.program):
                words += ["--storage", "memory"]
        launcher = ["mpirun", "-q", "-n", str(ranks), "--oversubscribe"]
        if threads > 1:
            launcher += ["--bind-to", "none"]
        as_root = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
        done = subprocess.run(
            [*launcher, str(self.program), *words, "--json", "--quiet"],
            env=os.environ | as_root,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode == 75 and not done.stdout:
            raise StoppedWhileLoadingError(done.stderr)
        if done.returncode not in exit_codes or not done.stdout:
            failure = f"pardal {' '.join(words)} ended with exit code {done.returncode}"
            raise RuntimeError(f"{failure}:\n{done.stderr}")
        report: Report = json.loads(done.stdout)
        return report

    def median_runs(
        self,
        calls: Sequence[Sequence[object]],
        repeats: int,
        ranks: int = 2,
        may_stop: bool = False,
    ) -> list[Report]:
        """Each call's run of median solve time. Calls take turns, so noise meets them alike."""
        run = self.run if may_stop else self.finish
        rounds = [[run(*call, ranks=ranks) for call in calls] for _ in range(repeats)]
        return [median_run(runs, solve_seconds) for runs in zip(*rounds, strict=True)]


def solve_seconds(report: Report) -> float:
    return float(report["seconds"]["solve"])


def median_run(runs: Sequence[AnyRun], seconds: Callable[[AnyRun], float]) -> AnyRun:
    """Of an even number, the slower of the middle two."""
    return sorted(runs, key=seconds)[len(runs) // 2]
