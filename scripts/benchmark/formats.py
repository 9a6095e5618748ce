"""The cohort from .bed, .pgen and BGEN, as hard calls and as dosages, for docs/genetics.md."""

import statistics
import struct
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np

from benchmark.attempts import Arena, Effort
from benchmark.cases import COHORT, study
from benchmark.page import hardware, replace_section, seconds_text, table
from benchmark.peers import peer_versions
from benchmark.problems import fileset, problem_file
from benchmark.program import Pardal
from benchmark.race import time_peer
from benchmark.search import Finding
from benchmark.simulated import SEED
from benchmark.storage import Array, mapped
from benchmark.tasks import Task, prepare

RUNS, RATIO = 3, 0.1
CERTAIN, PGEN_STEPS = 255, 16384  # a probability of 8 bits, and a dosage of one allele
MEAN_DOUBT = 0.05
# The loosest tolerance that is accurate on the full cohort; 1e-8 leaves an error of 3e-6.
ADELIE = Finding("adelie", 1, "reached", digits=9)


def plink2(*arguments: object) -> None:
    words = [str(word) for word in ("plink2", "--silent", "--memory", 4000, *arguments)]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{' '.join(words)} failed:\n{done.stderr}")


def blurred(calls: Array, random: np.random.Generator) -> Array:
    """The probabilities of two copies and of one. Every call yields some to the next genotype."""
    doubt = np.minimum(random.exponential(MEAN_DOUBT, len(calls)), 0.5)
    moved = np.ceil(CERTAIN * doubt)
    goes_up = random.random(len(calls)) < 0.5
    two = np.where(calls == 2, CERTAIN - moved, moved * (calls == 1) * goes_up)
    return np.column_stack([two, np.where(calls == 1, CERTAIN - moved, moved)]).astype(np.uint8)


def bgen_record(bim_line: str, probabilities: Array) -> bytes:
    chromosome, name, _, position, *alleles = bim_line.encode().split()
    m = len(probabilities)
    data = struct.pack("<IHBB", m, 2, 2, 2) + b"\2" * m + b"\0\x08" + probabilities.tobytes()
    texts = b"".join(struct.pack("<H", len(text)) + text for text in (name, name, chromosome))
    rest = b"".join(struct.pack("<I", len(text)) + text for text in (*alleles, data))
    return texts + struct.pack("<IH", int(position), 2) + rest


def write_dosages(cohort: Path, bed: Path, problem: Path) -> None:
    """As a problem file of float64, and by way of a plain BGEN file in plink2's own formats."""
    calls, b = mapped(cohort)
    (m, n), random = calls.shape, np.random.default_rng(SEED)
    plain, partial, prefix = (problem.with_suffix(end) for end in (".plain", ".part", ""))
    with h5py.File(partial, "w") as file, plain.open("wb") as bgen:
        file["b"], a = b, file.create_dataset("A", (n, m), np.float64)
        a.attrs["layout"] = "features-by-samples"
        bgen.write(struct.pack("<4I4sI", 20, 20, n, m, b"bgen", 2 << 2))
        for j, line in enumerate(bed.with_suffix(".bim").read_text().splitlines()):
            probabilities = blurred(calls[:, j], random)
            a[j] = np.round(probabilities @ [2, 1] * (PGEN_STEPS / CERTAIN)) / PGEN_STEPS
            bgen.write(bgen_record(line, probabilities))
    ids = [line.split()[:2] for line in bed.with_suffix(".fam").read_text().splitlines()]
    lines = ["ID_1 ID_2 missing", "0 0 0", *(f"{fid} {iid} 0" for fid, iid in ids)]
    (samples := problem.with_suffix(".sample")).write_text("\n".join(lines) + "\n")
    plink2("--bgen", plain, "ref-last", "--sample", samples, "--make-pgen", "--out", prefix)
    plain.unlink()
    for version in "2", "3":
        export = ["--export", f"bgen-1.{version}", "bits=8"]
        plink2("--pfile", prefix, *export, "--out", f"{prefix}-v1{version}")
    partial.rename(problem)


def time_files(pardal: Pardal, task: Task, files: dict[str, Path], fam: Path) -> dict[str, float]:
    """Medians, from the start of `mpirun` to its end. In turns, so that noise meets all alike."""
    command, _, *options = task.arguments
    seconds: dict[str, list[float]] = {name: [] for name in files}
    for _ in range(RUNS):
        for name, path in files.items():
            started = time.perf_counter()
            pardal.finish(command, path, *options, "--target", f"{fam}:6")
            seconds[name].append(time.perf_counter() - started)
            task.check(pardal.result)
    print(f"  {seconds}", flush=True)
    return {name: statistics.median(runs) for name, runs in seconds.items()}


def size_text(path: Path) -> str:
    return f"{path.stat().st_size / 1e6:,.0f}"


def hard_call_rows(pardal: Pardal, cohort: str) -> list[list[str]]:
    bed = fileset(pardal, cohort)
    files = {"`.bed`": bed, "`.pgen`": bed.with_suffix(".pgen")}
    if not bed.with_suffix(".pvar").exists():
        plink2("--bfile", bed.with_suffix(""), "--make-pgen", "--out", bed.with_suffix(""))
    task = prepare(pardal, study("cohort-formats", cohort, RATIO))
    seconds = time_files(pardal, task, files, bed.with_suffix(".fam"))
    return [
        [
            f"hard calls in {name}",
            size_text(path),
            seconds_text(seconds[name]),
            f"{seconds[name] / seconds['`.bed`']:.2f} times as long as the `.bed`",
        ]
        for name, path in files.items()
    ]


def dosage_rows(pardal: Pardal, cohort: str, cap: float) -> list[list[str]]:
    bed, case = fileset(pardal, cohort), study("dosages", f"{cohort}-dosages", RATIO)
    prefix = pardal.folder / case.problem
    if not prefix.with_suffix(".h5").exists():
        write_dosages(problem_file(pardal, cohort), bed, prefix.with_suffix(".h5"))
    files = {"`.pgen`": prefix.with_suffix(".pgen")}
    files |= {f"BGEN 1.{version}": Path(f"{prefix}-v1{version}.bgen") for version in "23"}
    task = prepare(pardal, case)
    seconds = time_files(pardal, task, files, bed.with_suffix(".fam"))
    peer = time_peer(Arena(task), ADELIE, 2, Effort(1, 0, cap))
    print(f"  {peer}", flush=True)
    rows = [
        [
            f"dosages in {name}",
            size_text(path),
            seconds_text(seconds[name]),
            f"{peer.median / seconds[name]:.1f} times as fast as adelie",
        ]
        for name, path in files.items()
    ]
    return [
        *rows,
        ["adelie, on dosages in memory", size_text(task.path), seconds_text(peer.median), ""],
    ]


def write_formats(pardal: Pardal, quick: bool, cap: float, page: Path) -> None:
    cohort = "cohort-1000-5000" if quick else COHORT
    rows = hard_call_rows(pardal, cohort) + dosage_rows(pardal, cohort, cap)
    text = table([f"`path` on `{cohort}`", "MB", "seconds", ""], rows)
    print(text)
    replace_section(page, "formats", f"On {hardware()}; {peer_versions()}.\n\n{text}")
