"""Races pardal against its peers, and writes performance.md and its plot."""

import argparse
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from benchmark import report
from benchmark.attempts import Effort
from benchmark.cases import BY_NAME
from benchmark.estimators import write_estimators
from benchmark.formats import write_formats
from benchmark.from_r import write_from_r
from benchmark.machine import measure_machine
from benchmark.on_disk import write_cold_figures, write_disk_figures
from benchmark.options import parse_options
from benchmark.page import hardware
from benchmark.peers import PEERS, peer_versions
from benchmark.program import Pardal
from benchmark.race import contenders, time_builds, time_from_plink, time_peers
from benchmark.results import LAYOUTS, TWO_RANKS, TWO_THREADS, OwnRuns, PeerRuns, Results, Row
from benchmark.search import findings_for, search
from benchmark.signals import write_signals
from benchmark.storage import stored_bytes
from benchmark.targets import write_targets
from benchmark.tasks import Task, prepare

MACHINE_REPEATS = 3


class Benchmark:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options, self.pardal = options, Pardal.from_options(options)
        self.effort = Effort(options.repeats, options.budget, options.cap)
        self.results_file = self.pardal.folder / "results.json"
        self.results = Results.read(self.results_file)
        self.output: Path = options.output or self.pardal.folder
        self.raced: list[Row] = []
        self.comparisons: list[report.Comparison] = []
        self.failures: list[str] = []

    def note_failure(self, what: str, error: RuntimeError) -> None:
        self.failures.append(f"{what}: {error}")
        print(f"  failed: {error}", flush=True)

    def try_part(self, name: str, work: Callable[[str], None]) -> None:
        """One failure should not cost the rest of a long run."""
        print(name, flush=True)
        started = time.monotonic()
        try:
            work(name)
        except RuntimeError as error:
            self.note_failure(name, error)
        self.results.save(self.results_file)
        print(f"  ({time.monotonic() - started:.0f} s)", flush=True)

    def search_row(self, name: str) -> None:
        task, options = prepare(self.pardal, BY_NAME[name]), self.options
        search(task, options.settings, options.peers or list(PEERS), options.cap)

    def compare_builds(self, task: Task) -> dict[str, OwnRuns]:
        """This build's runs. An older one may lack the row's model, which is noted."""
        other = Pardal(self.options.against.resolve(), self.pardal.folder)
        try:
            new, old = time_builds([self.pardal, other], task, TWO_RANKS, self.effort)
        except RuntimeError as error:
            self.note_failure(f"{task.case.name}, with the other build", error)
            return {}
        self.comparisons.append(report.Comparison(task.case.name, task.lambdas, new, old))
        print(f"  this build: {new.median:.3g} s, the other: {old.median:.3g} s", flush=True)
        return {TWO_RANKS: new}

    def time_row(self, task: Task, ours: dict[str, OwnRuns], peers: list[PeerRuns]) -> Row:
        for layout in LAYOUTS:
            if layout not in ours:
                once = layout == TWO_THREADS and not self.options.thorough
                effort = replace(self.effort, repeats=1) if once else self.effort
                (ours[layout],) = time_builds([self.pardal], task, layout, effort)
                print(f"  pardal on {layout}: {ours[layout].median:.3g} s", flush=True)
        setting, size = f"{hardware()}; {peer_versions()}", stored_bytes(task.objective.a)
        packed = time_from_plink(self.pardal, task, self.effort) if task.case.packed else []
        self.raced.append(Row(task.case.name, setting, size, task.lambdas, ours, peers, packed))
        return self.raced[-1]

    def run_alone(self, name: str) -> None:
        task = prepare(self.pardal, BY_NAME[name])
        if self.options.against:
            self.compare_builds(task)
        else:
            self.time_row(task, {}, [])

    def race_row(self, name: str) -> None:
        options = self.options
        if not (chosen := contenders(findings_for(options.settings, name), options.peers)):
            raise RuntimeError(f"no peer's settings are known; run --search --only {name}")
        self.results.rows.pop(name, None)  # a failure must not leave an older time on the page
        task = prepare(self.pardal, BY_NAME[name])
        peers = time_peers(task, chosen, self.effort, options.thorough)
        ours = self.compare_builds(task) if options.against else {}
        self.results.rows[name] = self.time_row(task, ours, peers)

    def run_machine(self, _: str) -> None:
        repeats, options = min(MACHINE_REPEATS, self.options.repeats), self.options
        self.results.figures = measure_machine(self.pardal, self.results, options.quick, repeats)
        self.results.figures_setting = hardware()

    def run_estimators(self, _: str) -> None:
        options, page = self.options, self.output / "python.md"
        write_estimators(self.pardal, options.quick, options.peers, options.cap, page)

    def run_r(self, _: str) -> None:
        write_from_r(self.pardal, self.options.quick, self.effort, self.output / "r.md")

    def run_disk(self, name: str) -> None:
        write = write_cold_figures if name == "cold" else write_disk_figures
        write(self.pardal, self.options.quick, self.output / "storage.md")

    def run_targets(self, _: str) -> None:
        options, page = self.options, self.output / "targets.md"
        findings = findings_for(options.settings, "wide")
        write_targets(self.pardal, options.quick, findings, options.cap, page)

    def run_formats(self, _: str) -> None:
        options = self.options
        write_formats(self.pardal, options.quick, options.cap, self.output / "genetics.md")

    def run_signals(self, _: str) -> None:
        options = self.options
        write_signals(self.pardal, options.quick, options.cap, self.output / "signals.md")

    def run(self) -> None:
        options = self.options
        self.output.mkdir(parents=True, exist_ok=True)
        others: dict[str, Callable[[str], None]] = {
            "machine": self.run_machine,
            "estimators": self.run_estimators,
            "r": self.run_r,
            "disk": self.run_disk,
            "cold": self.run_disk,
            "targets": self.run_targets,
            "formats": self.run_formats,
            "signals": self.run_signals,
        }
        row = self.run_alone if options.no_peers else self.race_row
        for name in [] if options.page else options.only:
            if name in BY_NAME:
                self.try_part(name, self.search_row if options.search else row)
            elif not options.search:
                self.try_part(name, others[name])
        if self.raced:
            print(f"\n{report.race_table(self.raced)}\n{report.work_table(self.raced)}")
        if any(row.from_plink for row in self.raced):
            print(report.plink_table(self.raced))
        if self.comparisons:
            print(f"\n{report.comparison_table(self.comparisons)}")
        if not (options.search or options.no_peers):
            page = self.output / "performance.md"
            report.write_page(page, self.results)
            print(f"Written to {page}")


def main() -> None:
    options = parse_options()
    if unknown := set(options.peers or []) - set(PEERS):
        sys.exit(f"There is no peer {unknown.pop()!r}. The peers are: {', '.join(PEERS)}.")
    benchmark = Benchmark(options)
    if options.page and not benchmark.results_file.exists():
        sys.exit(f"There is no {benchmark.results_file}. Run the benchmark first, or give --data.")
    benchmark.run()
    if benchmark.failures:
        sys.exit("Failed:\n" + "\n".join(benchmark.failures))


if __name__ == "__main__":
    main()
