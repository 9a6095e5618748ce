"""The R package against glmnet, both called from the same R."""

import os
import subprocess
from pathlib import Path

from benchmark.attempts import Arena, Effort, Setting
from benchmark.cases import BY_NAME
from benchmark.page import hardware, replace_section, table
from benchmark.peers import RSCRIPT, glmnet_version
from benchmark.program import Pardal
from benchmark.race import time_peer
from benchmark.report import ranged, ratio_text
from benchmark.results import PeerRuns
from benchmark.search import Finding, climb
from benchmark.tasks import prepare

ROWS = ["mice-logistic", "all-age-path", "mice", "tall-logistic"]
DEFAULT_DIGITS = 7  # of thresh, in both


def install(folder: Path) -> None:
    """conda's R finds its compiler only on the PATH."""
    script, library = Path(__file__).parents[1] / "r_package.sh", folder / "r-library"
    package = subprocess.check_output([script, folder], text=True).strip()
    r = Path(RSCRIPT).with_name("R")
    path = f"{r.parent}:{os.environ['PATH']}" if r.is_absolute() else os.environ["PATH"]
    library.mkdir(exist_ok=True)
    command = [str(r), "CMD", "INSTALL", "-l", str(library), package]
    done = subprocess.run(
        command, env=os.environ | {"PATH": path}, capture_output=True, check=False
    )
    if done.returncode:
        raise RuntimeError(f"the R package was not installed:\n{done.stderr.decode()}")
    os.environ["R_LIBS"] = str(library)


def race_in_r(pardal: Pardal, name: str, effort: Effort) -> list[str]:
    arena = Arena(prepare(pardal, BY_NAME[name]))
    own = Finding("pardal", 1, "reached", DEFAULT_DIGITS)
    ours = [time_peer(arena, own, cores, effort) for cores in (2, 1)]
    finding = climb(arena, Setting("glmnet", DEFAULT_DIGITS), effort.limit)
    if finding.outcome != "reached":
        raise RuntimeError(f"glmnet has no time on {name}: {finding.outcome}")
    theirs: PeerRuns = time_peer(arena, finding, 1, effort)
    times = [ranged(runs.seconds) for runs in (*ours, theirs)]
    ratios = [ratio_text(theirs.median / runs.median) for runs in ours]
    return [f"`{name}`", *times, f"1e-{theirs.digits}", " and ".join(ratios)]


def write_from_r(pardal: Pardal, quick: bool, effort: Effort, page: Path) -> None:
    install(pardal.folder)
    header = ["row", "pardal, 2 threads", "1 thread", "glmnet", "its `thresh`", "speed-up"]
    cells = [race_in_r(pardal, name, effort) for name in ROWS[: 2 if quick else None]]
    text = f"On {hardware()}; {glmnet_version()}.\n\n{table(header, cells)}"
    print(text)
    replace_section(page, "r", text)
