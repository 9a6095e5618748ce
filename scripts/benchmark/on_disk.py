"""Runs with A left in its file, against only reading that file, and against A in memory."""

import multiprocessing
import os
import statistics
import time
from collections.abc import Sequence
from multiprocessing.synchronize import Barrier
from pathlib import Path

from benchmark.page import hardware, replace_section, seconds_text, table
from benchmark.problems import fileset, problem_file
from benchmark.program import Pardal, Report

READ_BYTES = 256 << 10  # stays in the second-level cache, which is fastest
LEAD_BYTES = 32 << 20
REPEATS = 5
TIMES = "\N{MULTIPLICATION SIGN}"
COLUMNS = ["storage", "file read, times", "peak of a rank, MiB"]


def read_half(path: Path, half: int, asks_ahead: bool, barrier: Barrier) -> None:
    buffer, size = bytearray(READ_BYTES), path.stat().st_size
    with path.open("rb", buffering=0) as file:
        descriptor = file.fileno()
        os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_SEQUENTIAL)
        barrier.wait()
        for offset in range(half * size // 2, (half + 1) * size // 2, READ_BYTES):
            if asks_ahead:
                os.posix_fadvise(
                    descriptor, offset + LEAD_BYTES, READ_BYTES, os.POSIX_FADV_WILLNEED
                )
            os.preadv(descriptor, [buffer], offset)
    barrier.wait()


def reading_seconds(path: Path, asks_ahead: bool = False) -> float:
    """Two processes read half of the file each, and keep nothing."""
    barrier = multiprocessing.Barrier(3, timeout=3600)
    halves = [
        multiprocessing.Process(target=read_half, args=(path, half, asks_ahead, barrier))
        for half in (0, 1)
    ]
    for process in halves:
        process.start()
    barrier.wait()
    started = time.perf_counter()
    barrier.wait()
    seconds = time.perf_counter() - started
    for process in halves:
        process.join()
    return seconds


def drop_from_cache(path: Path) -> None:
    with path.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def total(report: Report) -> float:
    return float(report["seconds"]["total"])


def spread(seconds: Sequence[float]) -> str:
    middle = seconds_text(statistics.median(seconds))
    ends = f" ({seconds_text(min(seconds))} to {seconds_text(max(seconds))})"
    return middle + (ends if len(seconds) > 1 else "")


def row(label: str, runs: Sequence[Report], path: Path, unit: float) -> list[str]:
    seconds = [total(run) for run in runs]
    return [
        label,
        spread(seconds),
        f"{statistics.median(seconds) / unit:.2f}",
        runs[0]["storage"],
        f"{runs[0]['bytes_read'] / path.stat().st_size:.2f}",
        f"{max(run['peak_memory_bytes'] for run in runs) / 2**20:,.0f}",
    ]


def reading_row(seconds: Sequence[float]) -> list[str]:
    return ["only reading the file", spread(seconds), "1", "", "1", ""]


def verified(pardal: Pardal, command: str, path: Path, *options: object) -> Report:
    report = pardal.finish(command, path, *options)
    pardal.finish("verify", path, pardal.result)
    return report


def size_text(report: Report, path: Path) -> str:
    return f"{report['m']:,} {TIMES} {report['n']:,} ({path.stat().st_size / 2**30:.1f} GiB)"


def cached_table(pardal: Pardal, quick: bool) -> str:
    path = problem_file(pardal, "wide-256-65536" if quick else "wide-1024-1048576")
    limits = ("120M", "64M") if quick else ("800M", "150M")
    calls = {"no option": ["--storage", "auto"], "`--storage memory`": ["--storage", "memory"]}
    calls |= {f"`--memory {size}`": ["--storage", "disk", "--memory", size] for size in limits}
    for options in calls.values():
        verified(pardal, "solve", path, *options)
    reads: list[float] = []
    runs: dict[str, list[Report]] = {label: [] for label in calls}
    for _ in range(1 if quick else REPEATS):
        reads.append(reading_seconds(path))
        for label, options in calls.items():
            runs[label].append(pardal.finish("solve", path, *options))
    rows = [row(label, runs[label], path, statistics.median(reads)) for label in calls]
    setting = f"`solve` on `wide`, {size_text(runs['no option'][0], path)}, in the page cache:\n\n"
    return setting + table(["", "seconds", "over reading", *COLUMNS], [reading_row(reads), *rows])


def cohort_table(pardal: Pardal, quick: bool) -> str:
    m, n, nonzeros = (2000, 20000, 200) if quick else (20000, 200000, 2000)
    path = fileset(pardal, f"cohort-{m}-{n}")
    limit = f"{max(80, path.stat().st_size // 4 >> 20)}M"
    model = ["--intercept", "--standardize", "--max-nonzeros", nonzeros, "--storage"]
    loaded, limited = [], []
    for _ in range(1 if quick else 3):
        loaded.append(pardal.finish("path", path, *model, "memory"))
        limited.append(pardal.finish("path", path, *model, "disk", "--memory", limit))
    pardal.finish("verify", path, pardal.result, "--memory", limit)
    unit = statistics.median(map(total, loaded))
    rows = [
        row("`--storage memory`", loaded, path, unit),
        row(f"`--memory {limit}`", limited, path, unit),
    ]
    setting = f"`path` to {nonzeros:,} non-zeros on a cohort of {size_text(loaded[0], path)}"
    header = ["", "seconds", "over in memory", *COLUMNS]
    return f"{setting}, in the page cache:\n\n" + table(header, rows)


def write_disk_figures(pardal: Pardal, quick: bool, page: Path) -> None:
    tables = [cached_table(pardal, quick), cohort_table(pardal, quick)]
    replace_section(page, "disk", f"On {hardware()}.\n\n" + "\n".join(tables))


def write_cold_figures(pardal: Pardal, quick: bool, page: Path) -> None:
    """Makes a file of 32 GiB, and deletes it."""
    path = problem_file(pardal, "wide-128-65536" if quick else "wide-1024-4194304")
    reads, runs = [], {}
    try:
        for command, asks_ahead in (("solve", False), ("path", True)):
            drop_from_cache(path)
            reads.append(reading_seconds(path, asks_ahead))
            drop_from_cache(path)
            runs[command] = verified(pardal, command, path, "--storage", "auto")
        rows = [row(f"`{name}`", [run], path, min(reads)) for name, run in runs.items()]
        setting = (
            f"`wide`, {size_text(runs['solve'], path)}, with none of it in the page cache:\n\n"
        )
    finally:
        path.unlink()
    header = ["", "seconds", "over reading", *COLUMNS]
    replace_section(page, "cold", setting + table(header, [reading_row([min(reads)]), *rows]))
