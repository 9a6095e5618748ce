"""Scoring a classifier's candidates on held-out samples, and choosing among them."""

import copy
import inspect
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from pardal._library import Array
from pardal._logistic import Decisions
from pardal._options import Settings


class GivenOdds(Decisions, BaseEstimator):
    """Shows a scorer the library's predictions: its X is the linear predictors themselves."""

    def __init__(self, classes_: Array, _is_multinomial: bool) -> None:
        self.classes_, self._is_multinomial = classes_, _is_multinomial

    def _linear_predictor(self, X: Any, options: Settings) -> Array:
        return np.asarray(X)


def accuracy(model: Decisions, X: Array, y: Array, sample_weight: Array | None = None) -> float:
    """Without scikit-learn's checks of the labels, which take longer than a small fit."""
    return float(np.average(model.predict(X) == y, weights=sample_weight))


def told_of_classes(scorer: Any, classes: Array, compares_splits: bool) -> Any:
    """A scorer whose metric knows the classes, and that the later of two is the positive one.

    Left alone, a metric takes the label 1 for positive, and knows only the classes that it meets.
    What the user gave to make_scorer stands. A metric of predicted labels can do without the
    classes, so it gets them only where splits are to be averaged over the same ones.
    """
    if not hasattr(scorer, "_score_func"):
        return scorer
    taken = inspect.signature(scorer._score_func).parameters
    facts: dict[str, Any] = {}
    if "labels" in taken and (compares_splits or scorer._response_method != "predict"):
        facts["labels"] = classes
    if "pos_label" in taken and len(classes) == 2:
        averages_both = "labels" in taken and scorer._kwargs.get("average", "binary") != "binary"
        facts["pos_label"] = None if averages_both else classes.tolist()[1]
    told = copy.copy(scorer)
    told._kwargs = facts | scorer._kwargs
    return told


def scored_splits(scores: Array) -> Array:
    """The places of those that have a score. One that lacks a class has no AUC, for example."""
    return np.flatnonzero(~np.isnan(scores).all(axis=(1, 2)))


def best_of(scores: Array) -> tuple[int, int]:
    """The places of l1_ratio and C. A tie goes to the first C, and then to the first l1_ratio."""
    table = np.where(np.isnan(scores), -np.inf, scores).T
    c, r = np.unravel_index(np.argmax(table), table.shape)
    return int(r), int(c)
