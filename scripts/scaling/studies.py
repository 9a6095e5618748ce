"""What is timed. This needs only the standard library, as options.py does."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    kind: str  # of `pardal generate`, or "tall"
    file: str
    full: tuple[int, int]
    quick: tuple[int, int]

    def shape(self, quick: bool) -> tuple[int, int]:
        return self.quick if quick else self.full


@dataclass(frozen=True)
class Study:
    problem: Problem
    command: str  # without the problem; {cases} is the table of a cohort's cases


WIDE = Problem("wide", "wide.h5", (1024, 262144), (128, 8192))
MILLION = Problem("wide", "million.h5", (1024, 1048576), (128, 32768))
WELL = Problem("well", "well.h5", (4096, 16384), (512, 2048))
COHORT = Problem("cohort", "cohort.bed", (20000, 100000), (2000, 10000))
TALL = Problem("tall", "tall.h5", (100000, 500), (5000, 100))

PAPER = "solve --method dal-paper --tol 1e-3"
SCALED = "--intercept --standardize"
CASES = "--target {cases}:case --loss logistic"
STUDIES = {
    "wide": Study(WIDE, "solve"),
    "wide-path": Study(WIDE, "path"),
    "wide-paper": Study(WIDE, f"{PAPER} --newton cholesky --eta 1e5"),
    "million": Study(MILLION, "solve"),
    "well-scalapack": Study(WELL, f"{PAPER} --newton scalapack"),
    "cohort": Study(COHORT, f"path {SCALED} --lambda-min-ratio 0.12"),
    "cohort-logistic": Study(COHORT, f"path {SCALED} {CASES} --lambda-min-ratio 0.3"),
    "cohort-cv": Study(COHORT, f"cv {SCALED} --lambda-min-ratio 0.3"),
    "tall": Study(TALL, "path --intercept --lambda-min-ratio 1e-3"),
}
