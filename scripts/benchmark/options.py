"""The command line. It needs only the standard library, so --help installs nothing."""

import argparse

from benchmark.program import add_common_options


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="benchmark.sh",
        description="Races pardal against its peers, and writes performance.md and scaling.md.",
    )
    add_common_options(parser)
    parser.add_argument(
        "--repeats", type=int, default=5, help="runs behind a median; at most 3 if long"
    )
    parser.add_argument("--cap", type=float, default=300, help="seconds for one run of a peer")
    parser.add_argument(
        "--only",
        default="",
        help="redo only the rows whose title holds this text, or 'machine', or 'cost_model'",
    )
    return parser.parse_args()
