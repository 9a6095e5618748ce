"""What a race measured. The page is written from these records alone."""

import json
import statistics
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

# The ways to run pardal, as (ranks, threads).
TWO_RANKS, TWO_THREADS, ONE_CORE = "2 ranks", "2 threads", "1 core"
LAYOUTS = {TWO_RANKS: (2, 1), TWO_THREADS: (1, 2), ONE_CORE: (1, 1)}


@dataclass(frozen=True)
class OwnRuns:
    seconds: list[float]
    load_seconds: float  # the median
    peak_bytes: int  # of the largest rank, in the largest run
    newton_steps: int
    cg_iterations: int

    @property
    def median(self) -> float:
        return statistics.median(self.seconds)


@dataclass(frozen=True)
class PeerRuns:
    peer: str
    digits: int
    steps: int
    cores: int
    seconds: list[float]

    @property
    def median(self) -> float:
        return statistics.median(self.seconds)


@dataclass(frozen=True)
class Row:
    name: str
    setting: str  # the hardware and the versions
    matrix_bytes: int
    lambdas: int  # of all fits together
    ours: dict[str, OwnRuns]  # by layout
    peers: list[PeerRuns]
    from_plink: list[float] = field(default_factory=list)  # seconds of the whole command

    def leader(self, cores: int) -> PeerRuns | None:
        """A peer need not use both cores. A time on two alone is a bound for the time on one."""
        on_one = {(runs.peer, runs.steps) for runs in self.peers if runs.cores == 1}
        within = [r for r in self.peers if r.cores <= cores or (r.peer, r.steps) not in on_one]
        return min(within, key=lambda runs: runs.median, default=None)

    def speed_up(self, cores: int) -> float | None:
        leader, ours = self.leader(cores), self.ours[TWO_RANKS if cores == 2 else ONE_CORE]
        return leader.median / ours.median if leader else None


@dataclass(frozen=True)
class Figure:
    what: str
    measured: str
    value: float


@dataclass
class Results:
    rows: dict[str, Row] = field(default_factory=dict)
    figures: list[Figure] = field(default_factory=list)
    figures_setting: str = ""

    @classmethod
    def read(cls, path: Path) -> "Results":
        if not path.exists():
            return cls()
        saved = json.loads(path.read_text())
        rows = {name: row_from(fields) for name, fields in saved["rows"].items()}
        return cls(rows, [Figure(**each) for each in saved["figures"]], saved["figures_setting"])

    def save(self, path: Path) -> None:
        partial = path.with_suffix(".part")
        partial.write_text(json.dumps(asdict(self), indent=1))
        partial.rename(path)


def row_from(fields: dict[str, Any]) -> Row:
    fields["ours"] = {layout: OwnRuns(**runs) for layout, runs in fields["ours"].items()}
    fields["peers"] = [PeerRuns(**runs) for runs in fields["peers"]]
    return Row(**fields)
