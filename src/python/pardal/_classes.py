"""A classifier's labels, as one problem, or as one for each class against the rest."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.utils import assert_all_finite, column_or_1d
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets

from pardal._job import Job
from pardal._library import Array, Record
from pardal._problem import Problem

# The share of the weight that is given to a side of a problem that has none. The fit is then, to
# rounding, the limit in which that side is never predicted, yet its intercept is finite.
ABSENT_SHARE = 1e-15


def whole_if_so(values: Array) -> Array:
    return values.astype(np.int64) if (values == np.round(values)).all() else values


def classes_of_file(facts: Record, values: Array) -> Array:
    names = [facts.text(f"class_names/{side}") for side in ("negative", "positive")]
    if len(values) != 2:
        raise ValueError(
            f"the file's target has {len(values)} class(es), not 2; name one against the rest with "
            "positive_class=..., use multi_class='multinomial', or pass the labels as y"
        )
    return whole_if_so(values) if None in names else np.array(names)


class Labels:
    """Those of a file's own target are known once its problem is open."""

    classes: Array
    codes: Array  # each sample's place in `classes`
    given_codes: Array  # in the order of y, which a file's samples need not have
    given_weights: Array  # the samples' own, without their classes'

    def __init__(self, job: Job, class_weight: Any) -> None:
        self.job, self.class_weight, self.problem_count = job, class_weight, 1
        self.is_multinomial = job.settings["loss"] == "multinomial"
        if job.y is None:
            return
        if "positive_class" in job.settings:
            raise ValueError("positive_class is for a file's own target; pass y == label instead")
        y = job.check_target(column_or_1d(job.y, warn=True))
        assert_all_finite(y, input_name="y")
        if np.ma.is_masked(job.y):
            raise ValueError("y has masked labels; leave those samples out")
        check_classification_targets(y)
        self.classes, self.codes = np.unique(y, return_inverse=True)
        if len(self.classes) < 2:
            raise ValueError(f"y has only one class, {self.classes[0]}; a classifier needs two")
        if len(self.classes) == 2 and "multi_task" not in job.settings:
            self.is_multinomial, job.settings["loss"] = False, "logistic"
        self.problem_count = 1 if self.is_multinomial else self.row_count
        self.given_codes = self.codes

    @property
    def row_count(self) -> int:
        """Of coefficients."""
        return len(self.classes) if self.is_multinomial or len(self.classes) > 2 else 1

    def rows_of(self, k: int) -> int | slice:
        return slice(None) if self.is_multinomial else k

    @property
    def values(self) -> Array:
        return np.asarray(self.classes[self.codes])

    def learn(self, problem: Problem) -> None:
        target = problem.facts.reals("target")
        if self.is_multinomial:
            names = problem.session.ranks.of_rank_0(problem.facts.texts("outputs"))
            is_text = problem.facts.count("classes_are_text")
            self.classes = (
                np.array(names) if is_text else whole_if_so(problem.facts.reals("classes"))
            )
            self.codes = np.nan_to_num(target).astype(np.int64).clip(0, len(names) - 1)
            return
        values = np.unique(target[problem.weights > 0])
        self.classes = classes_of_file(problem.facts, values)
        self.codes = (target == values[1]).astype(np.int64)

    def weights_of_classes(self) -> Array:
        given = self.class_weight
        if isinstance(given, dict):
            # A fold may lack a class that is named. But if one goes unnamed too, it is a misprint.
            classes = self.classes.tolist()
            if (unknown := given.keys() - classes) and not given.keys() >= set(classes):
                raise ValueError(f"class_weight has {unknown.pop()!r}, which is not in {classes}")
            weights = np.array([given.get(label, 1) for label in classes], np.float64)
            if not (np.isfinite(weights) & (weights >= 0)).all():
                raise ValueError(f"class_weight must be finite, and not negative, but is {given}")
            return weights
        if not (isinstance(given, str) and given == "balanced"):
            return np.asarray(compute_class_weight(given, classes=self.classes, y=self.values))
        totals = np.bincount(self.codes, self.given_weights, len(self.classes))
        return np.asarray(totals.mean() / np.where(totals > 0, totals, np.inf))

    def positive_code(self, k: int) -> int:
        return 1 if self.problem_count == 1 else k

    def with_both_sides(self, weights: Array, k: int, in_use: Array) -> Array:
        """For problem k, where a split or the weights leave out a class. Its samples that are
        otherwise `in_use` are preferred, since the others may have missing values."""
        sides = self.codes if self.is_multinomial else self.codes == self.positive_code(k)
        for side in (sides == each for each in np.unique(sides)):
            if not weights[side].any():
                rows = side & in_use if in_use[side].any() else side
                weights = np.where(rows, ABSENT_SHARE * weights.sum() / rows.sum(), weights)
        return weights

    @contextlib.contextmanager
    def open(self, k: int) -> Iterator[Problem]:
        """Problem k, with the classes' weights."""
        target = None
        if self.job.y is not None:
            codes = self.given_codes
            target = (codes if self.is_multinomial else codes == self.positive_code(k)).astype(
                float
            )
        with self.job.open(target) as problem:
            if target is None:
                self.learn(problem)
            elif self.job.ids is not None and self.codes is self.given_codes:
                self.codes = self.job.in_file_order(self.codes, self.job.ids, problem).clip(0)
            weights = self.given_weights = problem.weights
            if self.class_weight is not None:
                weights = weights * self.weights_of_classes()[self.codes]
            if len(np.unique(self.codes[weights > 0])) > 1:  # or the library says what is wrong
                weights = self.with_both_sides(weights, k, self.given_weights > 0)
            if weights is not problem.weights:
                problem.weigh(weights)
            yield problem
