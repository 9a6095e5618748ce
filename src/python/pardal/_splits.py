"""Cross-validation by any scikit-learn splitter."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.model_selection import check_cv

from pardal._job import Job
from pardal._library import Array
from pardal._problem import Problem
from pardal._series import ids_of


@dataclass(frozen=True)
class Split:
    """Indices of rows, which may repeat."""

    train: Array
    test: Array


def in_row_order(metadata: dict[str, Any], job: Job, problem: Problem) -> dict[str, Any]:
    """Beside a file, a Series is matched to the samples by ID. Collective."""
    ordered = dict(metadata)
    for name, values in metadata.items():
        if job.is_file and (ids := ids_of(values)) is not None:
            places = job.in_file_order(np.arange(len(ids)), ids, problem)
            if (lacking := (places < 0) & (problem.weights > 0)).any():
                raise ValueError(
                    f"{name} has no entry for {lacking.sum()} of the samples in use; add those"
                )
            ordered[name] = values.to_numpy()[places]
    return ordered


def own_splits(
    cv: Any, metadata: dict[str, Any], job: Job, problem: Problem, y: Array, classifies: bool
) -> list[Split]:
    rows, ids = np.arange(len(y)), problem.facts.integers("fold_ids")
    in_use = rows[problem.weights > 0]
    if job.has_fold_ids:
        if cv is not None:
            raise ValueError("cv and fold_ids both say how to split the samples; give one")
        return [Split(rows[ids != fold], rows[ids == fold]) for fold in np.unique(ids[in_use])]
    if job.is_file and (cv is None or isinstance(cv, Integral)):
        rows = in_use  # a file may lack the target of whole runs of samples
    X = np.zeros((len(rows), 1)) if job.is_file else job.X
    pairs = check_cv(cv, y[rows], classifier=classifies).split(X, y[rows], **metadata)
    return [Split(rows[train], rows[test]) for train, test in pairs]


def make_splits(
    cv: Any, metadata: dict[str, Any], job: Job, problem: Problem, y: Array, classifies: bool
) -> list[Split]:
    """Rank 0's, since a splitter may draw at random. `metadata` is for the splitter."""
    metadata = in_row_order(metadata, job, problem)
    ranks, splits = job.session.ranks, []
    with ranks.agreeing():
        if ranks.rank == 0:
            splits = own_splits(cv, metadata, job, problem, y, classifies)
            if not splits:
                raise ValueError(
                    "cv gives no split; give a splitter, or pairs that are not used up"
                )
        for k, split in enumerate(splits):
            if not (problem.weights[split.train].any() and problem.weights[split.test].any()):
                raise ValueError(f"split {k} of cv has no sample of positive weight on one side")
    return ranks.of_rank_0(splits)


def as_folds(splits: list[Split], weights: Array) -> Array | None:
    """Each row's fold, if each is tested once and trained on otherwise. Such folds share their
    passes over X."""
    m, in_use = len(weights), weights > 0
    folds, tested = np.zeros(m, np.int64), np.zeros(m, np.int64)
    for k, split in enumerate(splits):
        test = np.bincount(split.test, minlength=m)
        if ((test + np.bincount(split.train, minlength=m))[in_use] != 1).any():
            return None
        folds[split.test] = k
        tested += test
    return folds if (tested[in_use] == 1).all() else None


def training_sets(
    problem: Problem, splits: list[Split], amend: Callable[[Array], Array] = np.asarray
) -> Iterator[Split]:
    """Weighs the problem's rows for each split in turn, so that no rows are copied."""
    weights = problem.weights
    for split in splits:
        problem.weigh(amend(weights * np.bincount(split.train, minlength=len(weights))))
        yield split
    problem.weigh(weights)
