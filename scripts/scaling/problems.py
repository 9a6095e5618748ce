"""Making the studies' files. A file that is there already is used as it is."""

from pathlib import Path

import numpy as np
from benchmark.simulated import SIMULATED
from benchmark.storage import write_problem

from scaling.clocks import Clock, run_pardal
from scaling.studies import Study

SHARE_OF_CASES = 0.2


def write_cases(fam: Path, cases: Path) -> None:
    """The samples with the highest values of the trait are the cases."""
    samples = np.loadtxt(fam, dtype=str, usecols=(0, 1, 5))
    trait = samples[:, 2].astype(float)
    samples[:, 2] = (trait > np.quantile(trait, 1 - SHARE_OF_CASES)).astype(int)
    np.savetxt(cases, samples, fmt="%s", header="FID IID case", comments="")


def prepare(study: Study, folder: Path, quick: bool, program: Path, clock: Clock) -> list[str]:
    """The arguments of the study's command, once its files exist."""
    problem = study.problem
    path, (m, n) = (
        folder / (f"quick-{problem.file}" if quick else problem.file),
        problem.shape(quick),
    )
    if not path.exists():
        print(f"Making {path}", flush=True)
        if problem.kind in SIMULATED:
            write_problem(path, *SIMULATED[problem.kind](m, n))
        else:
            sizes = f"--kind {problem.kind} -m {m} -n {n} --seed 1".split()
            run_pardal(clock.launcher(1), program, ["generate", *sizes, "-o", str(path)])
    cases = path.with_suffix(".cases")
    if "{cases}" in study.command and not cases.exists():
        write_cases(path.with_suffix(".fam"), cases)
    command, *options = (word.format(cases=cases) for word in study.command.split())
    return [command, str(path), *options]
