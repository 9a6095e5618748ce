"""The options of scaling.sh, which can show them before it has installed anything."""

import argparse
import os
from pathlib import Path

from benchmark.program import add_common_options

from scaling.studies import STUDIES


def default_ranks(launcher: str | None) -> list[int]:
    """Powers of 4, and the whole allocation."""
    most = int(os.environ.get("SLURM_NTASKS", len(os.sched_getaffinity(0)))) if launcher else 64
    return sorted({4**k for k in range(most.bit_length()) if 4**k < most} | {most})


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="scaling.sh",
        description="Times studies on several rank counts, by a virtual clock or on a cluster. It "
        "adds the timings to scaling.json, and from that writes scaling.md and a plot.",
        epilog=f"Studies: {', '.join(STUDIES)}.",
    )
    add_common_options(parser)
    add = parser.add_argument
    add(
        "--only",
        nargs="+",
        choices=STUDIES,
        default=list(STUDIES),
        metavar="STUDY",
        help="these studies",
    )
    add(
        "--ranks",
        nargs="*",
        type=int,
        metavar="P",
        help="default: 1 4 16 and so on, to 64 or the whole allocation",
    )
    add("--wall", choices=["srun", "mpirun"], help="take wall times under this launcher")
    add("--against", type=Path, metavar="PROGRAM", help="also time this other build of pardal")
    add(
        "--against-ranks",
        nargs="+",
        type=int,
        metavar="P",
        help="its rank counts; default: those of --ranks",
    )
    add("--repeats", type=int, default=1, help="keep the median of so many runs; default: 1")
    add("--critical-path", action="store_true", help="print where each virtual run's time goes")
    add("--results", type=Path, metavar="FILE", help="default: scaling.json in the data folder")
    instead = parser.add_mutually_exclusive_group().add_argument
    instead("--prepare", action="store_true", help="only make the problems")
    instead("--page", action="store_true", help="only write the page, from the results so far")
    instead(
        "--replay",
        nargs=2,
        type=float,
        metavar=("MICROSECONDS", "GB_PER_S"),
        help="only replay the last virtual run, on a network of this latency and bandwidth",
    )
    options = parser.parse_args()
    if options.ranks is None:
        options.ranks = default_ranks(options.wall)
    if options.against_ranks and not options.against:
        parser.error("--against-ranks needs --against")
    options.against_ranks = options.against_ranks or (options.ranks if options.against else [])
    if min([options.repeats, *options.ranks, *options.against_ranks]) < 1:
        parser.error("--repeats and the rank counts must be positive")
    if options.replay and not (options.replay[0] >= 0 and options.replay[1] > 0):
        parser.error("--replay needs a latency of 0 or more, and a positive bandwidth")
    if not (options.page or options.replay):
        for program in filter(None, [options.program, options.against]):
            if not program.is_file():
                parser.error(f"there is no program {program}")
        if options.wall == "srun" and "SLURM_NTASKS" not in os.environ:
            parser.error(
                "--wall srun needs an allocation with tasks; see scripts/scaling/job.sbatch"
            )
    return options
