"""Runs, kept in a file as they finish, so that an interrupted sweep continues."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from benchmark.problems import problem_file
from benchmark.program import Pardal, Report, StoppedWhileLoadingError, median_run, solve_seconds

from paper.experiments import GAP, Solver


@dataclass(frozen=True)
class Run:
    problem: str
    solver: str
    cap: float
    status: str
    seconds: float
    steps: int  # outer iterations
    newton_steps: int
    density: float  # the share of non-zeros in w
    gap: float

    @property
    def converged(self) -> bool:
        return self.status == "converged"


class Ledger:
    def __init__(self, pardal: Pardal, path: Path) -> None:
        self.pardal, self.path = pardal, path
        saved = json.loads(path.read_text()) if path.exists() else []
        self.runs = [Run(**fields) for fields in saved]

    def save(self) -> None:
        partial = self.path.with_suffix(".part")
        partial.write_text(json.dumps([asdict(run) for run in self.runs], indent=1))
        partial.rename(self.path)

    def run_capped(self, call: list[object], cap: float) -> Report:
        """A cap that is too short for the load grows until the solver gets a turn."""
        try:
            return self.pardal.run(*call, "--time-limit", cap)
        except StoppedWhileLoadingError:
            return self.run_capped(call, 2 * cap + 1)

    def measure(self, problem: str, solver: Solver, cap: float) -> Run:
        call = ["solve", problem_file(self.pardal, problem), "--tol", GAP, *solver.options]
        report = self.run_capped(call, cap)
        return Run(
            problem,
            solver.name,
            cap,
            report["status"],
            solve_seconds(report),
            report["outer_iterations"],
            report["newton_steps"],
            report["nonzeros"] / report["n"],
            report["gap"],
        )

    def median(self, problem: str, solver: Solver, repeats: int, cap: float) -> Run:
        """Makes the runs that are missing. One that did not converge is not repeated."""
        runs = [
            run
            for run in self.runs
            if (run.problem, run.solver) == (problem, solver.name)
            and (run.converged or run.cap >= cap)
        ]
        while len(runs) < repeats and all(run.converged for run in runs):
            runs.append(self.measure(problem, solver, cap))
            self.runs.append(runs[-1])
            self.save()
        return median_run(runs, lambda run: run.seconds)
