"""A y of several columns: one independent fit for each, in one call of the library."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pardal._fit import Fit
from pardal._inputs import as_reals, plain
from pardal._job import Job
from pardal._library import Array, Record
from pardal._options import Settings
from pardal._problem import Problem, as_record


def as_targets(job: Job) -> Array | None:
    """y, as a vector or as samples by targets in column order; None if a file has it."""
    if job.y is None:
        return None
    if "targets" in job.settings:
        raise ValueError("the targets are given twice, as y and as an option; drop one")
    values = as_reals(job.y, "y")
    if values.ndim == 1:
        return job.check_target(values)
    job.check_target(values[:, 0])
    return plain(values[:, 0]) if values.shape[1] == 1 else np.asfortranarray(values)


def has_one_column(job: Job) -> bool:
    """Such a y is fitted as a vector, but some of scikit-learn's shapes differ."""
    return job.y is not None and as_reals(job.y, "y").shape[1:] == (1,)


def start_of(problem: Problem, rows: Array, intercepts: Iterable[Any]) -> Record | None:
    """None unless there is a row for each target."""
    if len(rows) != problem.targets or not np.isfinite(rows).all():
        return None
    return Record.joined(
        [as_record(w, c, problem.sharing) for w, c in zip(rows, intercepts, strict=True)]
    )


def fit_each(
    job: Job, problem: Problem, command: str, settings: Settings, start: Record | None = None
) -> tuple[list[Fit | None], Record]:
    """The settings' lambdas are alphas. A bad column of y is an error, as in scikit-learn; a bad
    target of a file is a warning, and its fit is None."""
    record = problem.run(command, settings | {"lambda_per_sample": True}, start)
    if record.text("status") == "interrupted":
        raise KeyboardInterrupt
    fits: list[Fit | None] = []
    for k, target in enumerate(record.targets()):
        if not np.isnan(target.number("n")):
            fits.append(problem.fit_of(target, command))
        elif job.y is not None and target.text("status") == "failed":
            reason = job.session.wording(target.text("reason") or "")
            raise ValueError(f"column {k} of y cannot be fitted: {reason}")
        else:
            fits.append(None)
    if record.text("status") == "time_limit":
        problem.session.log.notes["time_limit was reached; targets not begun have NaN"] = (
            UserWarning
        )
    return fits, record
