"""The rows of the benchmark."""

from dataclasses import dataclass, replace

MILLION, QUARTER, WIDE = "wide-1024-1048576", "wide-1024-262144", "wide-1024-65536"
COHORT = "cohort-10000-50000"


@dataclass(frozen=True)
class Case:
    name: str
    problem: str
    command: str = "solve"
    ratio: float | None = None  # the last lambda over lambda_max, unless the file gives a lambda
    intercept: bool = False
    logistic: bool = False
    poisson: bool = False  # the target is counts, drawn with a log mean that follows b
    positives: float | None = None  # the top share of b that is labelled 1; otherwise b > 0 is
    group_size: int = 1
    l1_ratio: float = 1
    packed: bool = False  # pardal also runs from PLINK files, and is timed from file to result
    cox: bool = False  # the times and events are simulated, unless the file has events
    classes: int = 0  # of the multinomial loss; simulated, unless b has as many values
    multi_task: bool = False

    @property
    def loss(self) -> str:
        chosen = {
            "logistic": self.logistic,
            "poisson": self.poisson,
            "cox": self.cox,
            "multinomial": self.classes,
        }
        return next((name for name, is_chosen in chosen.items() if is_chosen), "squared")

    @property
    def separable(self) -> bool:
        """Whether the loss is a sum of terms of one prediction each, as every peer can fit."""
        return not (self.cox or self.classes or self.multi_task)


def study(name: str, problem: str, ratio: float) -> Case:
    return Case(name, problem, "path", ratio, intercept=True)


def logistic_study(name: str, problem: str, ratio: float, positives: float | None = None) -> Case:
    return replace(study(name, problem, ratio), logistic=True, positives=positives)


CASES = [
    study("mice", "mice", 0.02),
    replace(study("mice-groups", "mice-in-fives", 0.05), group_size=5),
    logistic_study("mice-logistic", "mice-binary", 0.05),
    replace(logistic_study("mice-logistic-cv", "mice-binary", 0.05), command="cv"),
    study("gasoline-path", "gasoline", 1e-4),
    logistic_study("logistic-path", WIDE, 0.01, positives=0.5),
    replace(study("poisson-path", WIDE, 0.01), poisson=True),
    replace(study("group-path", WIDE, 0.05), group_size=8),
    replace(study("ridge-like", WIDE, 0.01), l1_ratio=0.05),
    replace(study("cohort", COHORT, 0.1), packed=True),
    replace(logistic_study("cohort-logistic", COHORT, 0.15, positives=0.2), packed=True),
    Case("chop-cox", "chop", "path", 0.1, cox=True),
    Case("cohort-cox", COHORT, "path", 0.15, packed=True, cox=True),
    replace(study("khan", "khan", 0.01), classes=4),
    replace(study("khan-grouped", "khan", 0.01), classes=4, multi_task=True),
    replace(study("cohort-classes", "cohort-5000-20000", 0.15), packed=True, classes=4),
    Case("meg", "meg", "path", 0.03, group_size=3, multi_task=True),
    study("tall", "tall-100000-500", 1e-3),
    logistic_study("tall-logistic", "tall-50000-300", 1e-3, positives=0.5),
    study("sparse-path", "sparse-5000-1000000", 0.05),
    Case("all-age-path", "all-age", "path", 0.01),
    Case("wide-path", QUARTER, "path", 0.01),
    Case("wide-cv", QUARTER, "cv", 0.01),
    Case("gasoline", "gasoline"),
    Case("all-age", "all-age"),
    Case("diabetes8", "diabetes8"),
    Case("corr", "corr-512-50000"),
    Case("well", "well-1024-4096"),
    Case("poor", "poor-1024-4096"),
    Case("well-4096", "well-4096-16384"),
    Case("poor-4096", "poor-4096-16384"),
    Case("wide", WIDE),
    Case("logistic", QUARTER, ratio=0.05, logistic=True),
    Case("groups", QUARTER, ratio=0.05, group_size=8),
    Case("int8-solve", "cohort-2000-200000", ratio=0.1, intercept=True),
    Case("million", MILLION),
    Case("million-float32", f"{MILLION}-float32"),
]
BY_NAME = {case.name: case for case in CASES}
# The default set leaves these out: their peers are slow, or they repeat a row at another size.
LONG = ["ridge-like", "sparse-path", "wide-path", "wide-cv", "well-4096", "poor-4096"]
LONG += ["int8-solve", "million-float32", "cohort-cox", "cohort-classes", "meg"]
# Until they are searched, these rows start from the settings of a row that is part of them, or
# that has the same numbers.
RELATIVES = {"wide-cv": "wide-path", "million-float32": "million"}
QUICK = ["mice-logistic", "all-age", "well", "wide"]
