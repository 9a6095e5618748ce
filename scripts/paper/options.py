"""The command line. It needs only the standard library, so --help installs nothing."""

import argparse

from benchmark.program import add_common_options


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="paper.sh",
        description="Reruns the paper's three experiments, and writes paper.md and a plot of each.",
    )
    add_common_options(parser)
    parser.add_argument("--repeats", type=int, help="runs behind a median; default 3, quick 1")
    parser.add_argument(
        "--cap", type=float, help="seconds for one run, with its load; default 1200, quick 5"
    )
    parser.add_argument("--afresh", action="store_true", help="forget the runs made so far")
    return parser.parse_args()
