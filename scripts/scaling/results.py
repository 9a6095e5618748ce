"""The timings so far, which a JSON file keeps from one call of the benchmark to the next."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple


class Run(NamedTuple):
    clock: str  # "virtual" or "wall"
    quick: bool
    study: str
    build: str  # "this" or "other"
    ranks: int


@dataclass(frozen=True)
class Timing:
    seconds: float
    collectives: int
    peak_bytes: int
    nonzeros: int
    hardware: str
    nodes: int = 1
    # From the virtual clock alone.
    pairwise_seconds: float | None = None
    ethernet_seconds: float | None = None
    critical_path: str = ""


Results = dict[Run, Timing]


def read_results(file: Path) -> Results:
    entries = json.loads(file.read_text()) if file.exists() else []
    return {Run(**entry["run"]): Timing(**entry["timing"]) for entry in entries}


def add_result(file: Path, run: Run, timing: Timing) -> None:
    """Replaces any earlier timing of the same run."""
    results = read_results(file) | {run: timing}
    entries = [{"run": key._asdict(), "timing": asdict(results[key])} for key in sorted(results)]
    partial = file.with_suffix(".part")
    partial.write_text(json.dumps(entries, indent=1) + "\n")
    partial.replace(file)
