"""Logistic regression that chooses C by cross-validation."""

import contextlib
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import sklearn
from sklearn.base import BaseEstimator
from sklearn.metrics import get_scorer

from pardal._classes import Labels
from pardal._job import Job
from pardal._library import Array
from pardal._logistic import Classifier, Decisions, Solved
from pardal._options import Settings, check_options, count, positive_numbers, switch
from pardal._problem import Problem
from pardal._session import Session
from pardal._splits import Split, make_splits, training_sets

SKLEARN_HAS_LEGACY_ATTRIBUTES = tuple(map(int, sklearn.__version__.split(".")[:2])) < (1, 10)


class GivenOdds(Decisions, BaseEstimator):
    """Shows a scorer the library's predictions: its X is the linear predictors themselves."""

    def __init__(self, classes_: Array) -> None:
        self.classes_ = classes_

    def _linear_predictor(self, X: Any, options: Settings) -> Array:
        return np.asarray(X)


def accuracy(model: Decisions, X: Array, y: Array, sample_weight: Array | None = None) -> float:
    """Without scikit-learn's checks of the labels, which take longer than a small fit."""
    return float(np.average(model.predict(X) == y, weights=sample_weight))


class Search:
    """Every split's path for every class. Its arrays run over splits, l1_ratios, Cs and classes."""

    splits: list[Split]
    odds: list[Array]  # for each split: l1_ratios, Cs, held-out samples, classes
    coefficients: Array  # with the intercept last
    iterations: Array

    def __init__(self, labels: Labels, Cs: Array, ratios: Array) -> None:
        self.labels, self.Cs, self.ratios, self.largest_gap = labels, Cs, ratios, 0.0

    def begin(self, problem: Problem, splits: list[Split]) -> None:
        self.splits = [Split(s.train, s.test[problem.weights[s.test] > 0]) for s in splits]
        grid, classes = (len(self.ratios), len(self.Cs)), self.labels.problem_count
        self.odds = [np.zeros((*grid, len(split.test), classes)) for split in self.splits]
        self.coefficients = np.zeros((len(splits), *grid, classes, len(problem.columns) + 1))
        self.iterations = np.zeros((len(splits), *grid, classes), int)

    def fit_paths(self, problem: Problem, k: int) -> None:
        """scikit-learn keeps C, and not alpha, the same in every split."""
        order = np.argsort(self.Cs, kind="stable")
        for s, split in enumerate(training_sets(problem, self.splits)):
            for r, ratio in enumerate(self.ratios):
                fit = problem.fit("path", {"l1_ratio": ratio, "lambdas": 1 / self.Cs[order]})
                self.odds[s][r, order, :, k] = problem.predictions(fit)[:, split.test]
                self.iterations[s, r, order, k] = fit.iterations()
                self.largest_gap = max(self.largest_gap, float(fit.gaps.max()))
                for point, c in enumerate(order):
                    fit.fill(point, self.coefficients[s, r, c, k])[-1] = fit.intercepts[point]

    def scores(self, scorer: Any) -> Array:
        model, y = GivenOdds(self.labels.classes), self.labels.values
        weights = self.labels.given_weights
        scores = np.zeros(self.iterations.shape[:3])
        for s, r, c in np.ndindex(scores.shape):
            test = self.splits[s].test
            more = {"sample_weight": weights[test]} if (weights[test] != 1).any() else {}
            scores[s, r, c] = scorer(model, self.odds[s][r, c], y[test], **more)
        if np.isnan(scores).any():
            raise ValueError("the score of a split is NaN; does each test set have every class?")
        return scores


def best_of(scores: Array) -> tuple[int, int]:
    """The places of l1_ratio and C. A tie goes to the first C, and then to the first l1_ratio."""
    c, r = np.unravel_index(np.argmax(scores.T), scores.T.shape)
    return int(r), int(c)


@dataclass(repr=False, eq=False, kw_only=True)
class LogisticRegressionCV(Classifier):
    """`LogisticRegression` at the C that scores best on held-out samples.

    More than two classes are fitted one against the rest, and share one C.

    Parameters
    ----------
    Cs : int or array
        The candidates, or how many to space evenly in log from 1e-4 to 1e4.
    l1_ratios : list, optional
        The candidates for l1_ratio; by default, only 1.
    cv : int, splitter or pairs of indices, optional
        As in scikit-learn; 5 stratified folds by default.
    scoring : str or callable, optional
        Accuracy by default. A callable may use its estimator only to predict for its X.
    refit : bool
        Whether to fit all samples at the best C, or else to average each split's best fit.
    use_legacy_attributes : bool, optional
        Which of scikit-learn's two layouts the attributes have; by default, the installed
        version's. The other parameters are those of `LogisticRegression`.

    Attributes
    ----------
    C_, Cs_, l1_ratio_, l1_ratios_, scores_, coefs_paths_, n_iter_
        As in scikit-learn. The other attributes are those of `LogisticRegression`. Without `refit`,
        `gap_` is the largest of the splits' fits, and their average has no certificate.
    """

    Cs: Any = 10
    l1_ratios: Any = None
    cv: Any = None
    scoring: Any = None
    refit: bool = True
    use_legacy_attributes: bool | None = None

    def _search(self, job: Job, search: Search, groups: Any) -> tuple[Array, list[Solved]]:
        labels, solved = search.labels, []
        scorer = accuracy if self.scoring in (None, "accuracy") else get_scorer(self.scoring)
        with contextlib.ExitStack() as stack:
            for k in range(labels.problem_count):
                stack.close()  # the last problem stays open, since a file is slow to read again
                problem = stack.enter_context(labels.open(k))
                if k == 0:
                    splits = make_splits(self.cv, groups, job, problem, labels.values, True)
                    search.begin(problem, splits)
                search.fit_paths(problem, k)
            with job.session.ranks.agreeing():
                scores = search.scores(scorer)
            scores = job.session.ranks.of_rank_0(scores)
            r, c = best_of(scores.sum(axis=0))
            for k in reversed(range(labels.problem_count if self.refit else 0)):
                if k < labels.problem_count - 1:
                    stack.close()
                    problem = stack.enter_context(labels.open(k))
                fit = problem.fit(
                    "solve", {"l1_ratio": search.ratios[r], "lambda": 1 / search.Cs[c]}
                )
                solved.append((fit, problem.result(fit)))
        return scores, solved[::-1]

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        *,
        groups: Any = None,
        **options: Any,
    ) -> "LogisticRegressionCV":
        """Chooses C, fits all samples with it, and returns the estimator.

        `groups` has a label for each sample, for a splitter such as GroupKFold. `options` are those
        of `pardal solve`, and fold_ids. The other arguments are as in `LogisticRegression.fit`.
        """
        session = Session(self.comm, self.verbose)
        with session.ranks.agreeing():
            is_count = isinstance(self.Cs, Integral)
            Cs = (
                np.logspace(-4, 4, count("Cs", self.Cs))
                if is_count
                else positive_numbers("Cs", self.Cs)
            )
            ratios = self._l1_ratios("l1_ratios", self.l1_ratios)
            settings = self._settings() | check_options(options, "solve", also=["fold_ids"])
            job = Job(session, self, X, y, sample_weight, settings)
            if not switch("refit", self.refit) and job.is_file:
                raise ValueError(
                    "refit=False needs X in memory: an average of fits is no result file"
                )
            search = Search(Labels(job, self.class_weight), Cs, ratios)
        scores, solved = session.run(lambda: self._search(job, search, groups))
        if self.refit:
            best = [best_of(scores.sum(axis=0))]
            self._keep_fits(job, search.labels, solved)
        else:
            best = [best_of(table) for table in scores]
            mean = np.mean([search.coefficients[s][place] for s, place in enumerate(best)], axis=0)
            self._keep(job, mean[:, :-1], mean[:, -1], [])
            self.classes_, self.gap_ = search.labels.classes, search.largest_gap
        self._keep_search(search, scores, best)
        return self

    def _keep_search(self, search: Search, scores: Array, best: list[tuple[int, int]]) -> None:
        self.Cs_, self.l1_ratios_ = search.Cs, search.ratios
        self.C_: Any = float(np.mean([search.Cs[c] for _, c in best]))
        self.l1_ratio_: Any = float(np.mean([search.ratios[r] for r, _ in best]))
        self.scores_: Any = scores
        self.coefs_paths_: Any = search.coefficients[..., : None if self.fit_intercept else -1]
        self.n_iter_ = search.iterations.max(axis=3)
        legacy = self.use_legacy_attributes
        if SKLEARN_HAS_LEGACY_ATTRIBUTES if legacy is None else legacy:
            self._use_legacy_layout(search.labels.problem_count)

    def _use_legacy_layout(self, rows: int) -> None:
        def legacy(table: Array) -> Array:
            return table[:, 0] if self.l1_ratios is None else table.swapaxes(1, 2)

        classes, paths = self.classes_[-rows:], np.moveaxis(self.coefs_paths_, 3, 0)
        self.C_, self.l1_ratio_ = np.full(rows, self.C_), np.full(rows, self.l1_ratio_)
        self.scores_ = {label: legacy(self.scores_) for label in classes}
        self.coefs_paths_ = dict(zip(classes, map(legacy, paths), strict=True))
        self.n_iter_ = legacy(self.n_iter_)[None]

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The score that `scoring` names."""
        more = {} if sample_weight is None else {"sample_weight": sample_weight}
        return float(get_scorer(self.scoring or "accuracy")(self, X, y, **more))
