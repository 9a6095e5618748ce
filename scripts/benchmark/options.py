"""The command line. It needs only the standard library, so --help installs nothing."""

import argparse
from pathlib import Path

from benchmark.cases import BY_NAME, LONG, QUICK
from benchmark.program import add_common_options

OTHER_PARTS = ["machine", "estimators", "r", "disk", "targets", "formats", "signals"]
ONLY_BY_NAME = ["cold"]  # takes 32 GiB of disk


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="benchmark.sh",
        description="Races pardal against its peers, and writes performance.md.",
        epilog=f"Rows: {', '.join(BY_NAME)}. The default leaves out {', '.join(LONG)}.",
    )
    add_common_options(parser)
    add = parser.add_argument
    parts, others = [*BY_NAME, *OTHER_PARTS], ", ".join(OTHER_PARTS)
    choices, named = [*parts, *ONLY_BY_NAME], ", ".join(ONLY_BY_NAME)
    add("--only", nargs="+", choices=choices, metavar="ROW", help=f"rows, or {others}, {named}")
    add("--all", action="store_true", help=f"every row, and {others}")
    add("--against", type=Path, metavar="PROGRAM", help="also time this other build of pardal")
    add("--peers", nargs="+", metavar="NAME", help="these peers, in place of each row's fastest")
    add("--no-peers", action="store_true", help="time pardal alone, and leave the page as it is")
    add(
        "--thorough",
        action="store_true",
        help="time slow peers on one core too, and repeat pardal's runs with two threads",
    )
    add("--repeats", type=int, default=5, help="the most runs behind a median; default: 5")
    add("--budget", type=float, default=4, help="seconds after which repeats end; default: 4")
    add("--cap", type=float, default=600, help="seconds for one run of a peer; default: 600")
    add("--search", action="store_true", help="find the peers' best settings, and time nothing")
    settings = Path(__file__).with_name("settings.json")
    add("--settings", type=Path, default=settings, help="the file of the peers' settings")
    add("--page", action="store_true", help="only write the page, from the results so far")
    options = parser.parse_args()
    if options.repeats < 1 or options.cap <= 0:
        parser.error("--repeats and --cap must be positive")
    for program in [] if options.page else [options.program, options.against]:
        if program and not program.is_file():
            parser.error(f"there is no program {program}")
    if not options.only:
        usual = [name for name in BY_NAME if name not in LONG]
        options.only = parts if options.all else QUICK if options.quick else usual
    return options
