"""Times the studies on several rank counts, and writes the table and the plot of scaling.md."""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmark.page import seconds_text
from benchmark.program import median_run

from scaling.clocks import Clock, VirtualClock, WallClock, run_pardal
from scaling.critical_path import critical_path_table
from scaling.network import Network
from scaling.options import parse_options
from scaling.problems import prepare
from scaling.recording import read_traces
from scaling.replay import replay
from scaling.report import write_section
from scaling.results import Run, Timing, add_result, read_results
from scaling.studies import STUDIES


def read_into_page_cache(path: str) -> None:
    with open(path, "rb", buffering=0) as file:
        block = bytearray(1 << 24)
        while file.readinto(block):
            pass


class Benchmark:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.data: Path = options.data.resolve()
        self.results: Path = options.results or self.data / "scaling.json"
        self.traces = self.data / "scaling-traces"
        self.clock_name = "wall" if options.wall else "virtual"
        self.programs = {"this": options.program, "other": options.against}
        self.failures: list[str] = []

    def time_once(self, run: Run, arguments: list[str], clock: Clock, result: Path) -> Timing:
        result.unlink(missing_ok=True)
        program = self.programs[run.build].resolve()
        report = run_pardal(clock.launcher(run.ranks), program, [*arguments, "-o", str(result)])
        problem = STUDIES[run.study].problem
        if (report["m"], report["n"]) != problem.shape(run.quick):
            raise RuntimeError(f"{arguments[1]} is another problem; move it, or change --data")
        return clock.timing(report)

    def time_study(self, name: str, clock: Clock, result: Path) -> None:
        options = self.options
        arguments = prepare(
            STUDIES[name], self.data, options.quick, options.program.resolve(), clock
        )
        if options.prepare:
            return
        read_into_page_cache(arguments[1])
        wanted = {"this": options.ranks, "other": options.against_ranks}
        # The builds take turns, so that a change in the machine's load meets them alike.
        for ranks, build in sorted({(p, which) for which in wanted for p in wanted[which]}):
            run = Run(self.clock_name, options.quick, name, build, ranks)
            timings = [
                self.time_once(run, arguments, clock, result) for _ in range(options.repeats)
            ]
            median = median_run(timings, lambda timing: timing.seconds)
            add_result(self.results, run, median)
            figures = f"{seconds_text(median.seconds)} s, {median.nonzeros:,} non-zeros"
            print(f"{name}, {build} build, P = {ranks}: {figures}", flush=True)
            if options.critical_path:
                print(median.critical_path, flush=True)

    def time_studies(self) -> None:
        for folder in (self.data, self.results.parent):
            folder.mkdir(parents=True, exist_ok=True)
        # Under the data folder, which every node sees.
        with tempfile.TemporaryDirectory(dir=self.data) as scratch:
            wall = self.options.wall
            clock: Clock = WallClock(wall) if wall else VirtualClock(Path(scratch), self.traces)
            for name in self.options.only:
                try:
                    self.time_study(name, clock, Path(scratch) / "result.h5")
                except RuntimeError as error:  # the other studies may still run
                    print(f"{name}: {error}", file=sys.stderr, flush=True)
                    self.failures.append(name)

    def write_page(self) -> None:
        page = (self.options.output or self.data) / "scaling.md"
        page.parent.mkdir(parents=True, exist_ok=True)
        text = write_section(read_results(self.results), self.clock_name, self.options.quick, page)
        print(f"\n{text}\nWritten to {page}")

    def replay_last_run(self, microseconds: float, gigabytes: float) -> None:
        if not (self.traces / "0").exists():
            raise RuntimeError(f"there are no traces in {self.traces}; time a study first")
        replayed = replay(read_traces(self.traces), Network(microseconds / 1e6, gigabytes * 1e9))
        print(f"{seconds_text(replayed.end.seconds)} s\n\n{critical_path_table(replayed)}")

    def run(self) -> None:
        if self.options.replay:
            self.replay_last_run(*self.options.replay)
            return
        if not self.options.page:
            self.time_studies()
        if not self.options.prepare and (self.options.page or self.options.ranks):
            self.write_page()
        if self.failures:
            raise RuntimeError(f"these studies failed: {', '.join(self.failures)}")


def main() -> None:
    try:
        Benchmark(parse_options()).run()
    except (RuntimeError, OSError) as error:
        sys.exit(f"scaling.sh: {error}")


if __name__ == "__main__":
    main()
