"""What the busiest rank does as ranks are added. These are counts, so ranks may share a core."""

from pathlib import Path

from benchmark.page import replace_section, table
from benchmark.problems import fileset
from benchmark.program import Pardal, Report

RANKS = (1, 2, 4, 8, 16, 32)


def score_path(pardal: Pardal, m: int, n: int, nonzeros: int, ranks: int) -> Report:
    options = ["--intercept", "--standardize", "--max-nonzeros", nonzeros]
    return pardal.finish("path", fileset(pardal, f"cohort-{m}-{n}"), *options, ranks=ranks)


def write_rank_counts(pardal: Pardal, quick: bool, page: Path) -> None:
    m, n, nonzeros = (2000, 20000, 200) if quick else (20000, 200000, 2000)
    runs = [score_path(pardal, m, n, nonzeros, ranks) for ranks in RANKS]
    header = ["ranks", "Gflop", "share of one rank's", "collectives", "their MB", "peak memory, MB"]
    cells = [
        [
            str(run["ranks"]),
            f"{run['busiest_rank_flops'] / 1e9:,.1f}",
            f"{run['busiest_rank_flops'] / runs[0]['busiest_rank_flops']:.3f}",
            f"{run['collectives']:,}",
            f"{run['collective_bytes'] / 1e6:,.0f}",
            f"{run['peak_memory_bytes'] / 1e6:,.0f}",
        ]
        for run in runs
    ]
    setting = f"A cohort of {m:,} \N{MULTIPLICATION SIGN} {n:,}, to {nonzeros:,} non-zeros:\n\n"
    replace_section(page, "ranks", setting + table(header, cells))
