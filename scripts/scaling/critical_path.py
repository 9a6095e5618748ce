"""The critical path of a replay, summed by the functions that call MPI."""

import bisect
import re
from collections import defaultdict
from functools import cache

from benchmark.page import table

from scaling.recording import output_of
from scaling.replay import Replay

CALLERS, SHOWN = 3, 10
# Functions that only pass a message on, and so say nothing of its purpose.
MESSENGERS = re.compile(
    r"(pd_)?i?(all)?(reduce|scan|bcast|gather|scatter|toall|s?send|recv|wait|test)(v|_scatter)?"
    r"|pd_(sum|sum_integers|max_over_ranks|total|any|agree|first_failure|decide|broadcast\w*)"
)


@cache
def functions_in(file: str) -> list[tuple[int, str]]:
    """Start addresses and names, in order. A stripped library has none."""
    listing = output_of("nm", "--numeric-sort", "--defined-only", file)
    return [(int(at, 16), name) for at, name in re.findall(r"(?m)^(\w+) [tT] (\w+)", listing)]


@cache
def site_name(site: bytes) -> str:
    names: list[str] = []
    for frame in filter(None, site.decode(errors="surrogateescape").split("\t")):
        file, _, offset = frame.rpartition("+")
        functions = functions_in(file)
        place = bisect.bisect(functions, (int(offset), ""))
        name = functions[place - 1][1] if place else re.sub(r".*/|\.so.*", "", file)
        if not MESSENGERS.fullmatch(name) and name not in names:
            names.append(name)
    return " < ".join(names[:CALLERS])


def critical_path_table(replayed: Replay) -> str:
    seconds: defaultdict[str, list[float]] = defaultdict(lambda: [0, 0])
    for site, on_network, step in replayed.critical_path():
        seconds[site_name(site)][on_network] += step
    leaders = sorted(seconds.items(), key=lambda entry: -sum(entry[1]))[:SHOWN]
    rows = [
        [f"{sum(parts) / replayed.end.seconds:4.0%}", *(f"{1e3 * s:8.1f}" for s in parts), name]
        for name, parts in leaders
    ]
    return table(["path", "work, ms", "network, ms", "up to the MPI call in"], rows)
