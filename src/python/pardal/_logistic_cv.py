"""Logistic regression that chooses C by cross-validation."""

import contextlib
import functools
from dataclasses import dataclass
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from sklearn.metrics import get_scorer
from sklearn.utils import _safe_indexing
from sklearn.utils.validation import check_is_fitted

from pardal import _scikit_learn_version
from pardal._classes import Labels
from pardal._groups import optional_groups
from pardal._job import Job
from pardal._library import Array
from pardal._logistic import Classifier, Solved
from pardal._options import (
    Settings,
    check_options,
    count,
    numbers,
    positive_number,
    switch,
    unless_default,
    with_parameters,
)
from pardal._problem import Problem
from pardal._routing import routed_to, router_of, without_routed
from pardal._scoring import GivenOdds, accuracy, best_of, scored_splits, told_of_classes
from pardal._splits import Split, make_splits, training_sets

SKLEARN_HAS_LEGACY_ATTRIBUTES = _scikit_learn_version() < (1, 10)


class Search:
    """Every split's path for every class. Its arrays run over splits, l1_ratios, Cs and classes."""

    splits: list[Split]
    odds: list[Array]  # for each split: l1_ratios, Cs, held-out samples, classes
    coefficients: Array  # with the intercept last
    iterations: Array
    means: Array | None = None  # classes by features, if the fits impute

    def __init__(self, labels: Labels, Cs: Array, ratios: Array, rule: str) -> None:
        self.labels, self.Cs, self.ratios, self.rule = labels, Cs, ratios, rule
        self.largest_gap = 0.0

    def choice(self, scores: Array) -> tuple[int, int]:
        """The places of l1_ratio and C."""
        scores = scores[scored_splits(scores)]
        r, c = best_of(scores.sum(axis=0))
        if self.rule == "1se" and len(scores) > 1:
            means, best = scores[:, r].mean(axis=0), scores[:, r, c]
            is_near = means >= means[c] - best.std(ddof=1) / np.sqrt(len(best))
            c = int(np.argmin(np.where(is_near, self.Cs, np.inf)))
        return r, c

    def begin(self, problem: Problem, splits: list[Split]) -> None:
        in_use = self.labels.given_weights > 0
        self.splits = [Split(s.train, s.test[in_use[s.test]]) for s in splits]
        grid, classes = (len(self.ratios), len(self.Cs)), self.labels.row_count
        self.odds = [np.zeros((*grid, len(split.test), classes)) for split in self.splits]
        self.coefficients = np.zeros((len(splits), *grid, classes, len(problem.columns) + 1))
        self.iterations = np.zeros((len(splits), *grid, classes), int)

    def fit_paths(self, problem: Problem, k: int) -> None:
        """scikit-learn keeps C, and not alpha, the same in every split."""
        order, rows = np.argsort(self.Cs, kind="stable"), self.labels.rows_of(k)
        amend = functools.partial(self.labels.with_both_sides, k=k, in_use=problem.weights > 0)
        for s, split in enumerate(training_sets(problem, self.splits, amend)):
            for r, ratio in enumerate(self.ratios):
                fit = problem.fit("path", {"l1_ratio": ratio, "lambdas": 1 / self.Cs[order]})
                if len(fit.lambdas) < len(order):
                    raise ValueError(
                        f"split {s} has no certified fit at C={self.Cs[order[-1]]:g}, as when X "
                        "separates its classes and C is inf; leave that C out"
                    )
                self.odds[s][r][order, :, rows] = problem.predictions(fit)[:, split.test]
                self.iterations[s, r, order, k] = fit.iterations()
                self.largest_gap = max(self.largest_gap, float(fit.gaps.max()))
                for point, c in enumerate(order):
                    own = fit.fill(point, self.coefficients[s, r, c, rows])
                    own[..., -1] = fit.intercepts[point]
                if fit.means:
                    if self.means is None:
                        self.means = np.zeros((self.labels.row_count, len(fit.columns)))
                    fit.scatter(*fit.means, self.means[rows])

    def scores(self, scorer: Any, metadata: Settings) -> Array:
        model, y = GivenOdds(self.labels.classes, self.labels.is_multinomial), self.labels.values
        scorer = told_of_classes(scorer, self.labels.classes, compares_splits=True)
        scores = np.zeros(self.iterations.shape[:3])
        for s, split in enumerate(self.splits):
            more = {
                name: _safe_indexing(value, split.test) if np.shape(value)[:1] == y.shape else value
                for name, value in metadata.items()
            }
            for r, c in np.ndindex(scores.shape[1:]):
                scores[s, r, c] = scorer(model, self.odds[s][r, c], y[split.test], **more)
        return scores


@dataclass(repr=False, eq=False, kw_only=True)
class LogisticRegressionCV(Classifier):
    """`LogisticRegression` at the C that scores best on held-out samples.

    Classes that are fitted each against the rest share one C.

    Parameters
    ----------
    Cs : int or array
        The candidates, or how many to space evenly in log from 1e-4 to 1e4.
    l1_ratios : list, optional
        The candidates for l1_ratio; by default, only 1.
    cv : int, splitter or pairs of indices, optional
        As in scikit-learn; 5 stratified folds by default.
    scoring : str or callable, optional
        Accuracy by default. Of two classes, the later is the positive one. A callable may use its
        estimator only to predict for its X.
    rule : "min" or "1se"
        The C that scores best, or the least that is within one standard error of that.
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
    rule: str = "min"
    use_legacy_attributes: bool | None = None

    # Under metadata routing, it is for the splitter to ask for them.
    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": False}

    def get_metadata_routing(self) -> Any:
        """Routes metadata to the splitter and the scorer."""
        return router_of(self, self._scorer())

    def _scorer(self) -> Any:
        return get_scorer(unless_default(self.scoring) or "accuracy")

    def _scores(self, job: Job, search: Search, given: Settings) -> Array:
        is_plain = unless_default(self.scoring) in (None, "accuracy")
        scorer, weights = accuracy if is_plain else self._scorer(), search.labels.given_weights
        is_weighted = (weights[weights > 0] != 1).any()
        metadata = routed_to(scorer, "score", given, sample_weight=weights if is_weighted else None)
        with job.session.ranks.agreeing():
            scores = search.scores(scorer, metadata)
        scores = job.session.ranks.of_rank_0(scores)
        if np.isnan(scores[scored_splits(scores)].sum(axis=0)).all() or np.isnan(scores).all():
            raise ValueError("scoring gives NaN for every C; does each test set have every class?")
        if unscored := len(scores) - len(scored_splits(scores)):
            job.session.log.notes[
                f"{unscored} of the {len(scores)} splits have no score, as when the test set lacks "
                "a class; the others choose C"
            ] = UserWarning
        return scores

    def _search(self, job: Job, search: Search, given: Settings) -> tuple[Array, list[Solved]]:
        """`given` has all that a splitter or a scorer could ask for."""
        labels, solved = search.labels, []
        metadata = routed_to(self.cv, "split", given, groups=given["groups"])
        with contextlib.ExitStack() as stack:
            for k in range(labels.problem_count):
                stack.close()  # the last problem stays open, since a file is slow to read again
                problem = stack.enter_context(labels.open(k))
                if k == 0:
                    splits = make_splits(self.cv, metadata, job, problem, labels.values, True)
                    search.begin(problem, splits)
                search.fit_paths(problem, k)
            scores = self._scores(job, search, given)
            r, c = search.choice(scores)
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
        session, options = self._session(), with_parameters(options, self)
        features = optional_groups(self.groups, X, session, options)
        with session.ranks.agreeing():
            if self.penalty is None:
                raise ValueError("penalty=None leaves no C to choose; use LogisticRegression")
            rule = options.pop("rule", "min")
            if rule not in ("min", "1se"):
                raise ValueError(f"rule must be 'min' or '1se', not {rule!r}")
            is_count = isinstance(self.Cs, Integral)
            Cs = (
                np.logspace(-4, 4, count("Cs", self.Cs))
                if is_count
                else numbers("Cs", self.Cs, check=positive_number)
            )
            ratios = self._l1_ratios("l1_ratios", self.l1_ratios)
            given = options | {"groups": groups, "sample_weight": sample_weight}
            options = without_routed(options, self, "fit")
            settings = (
                self._settings() | check_options(options, "solve", also=["fold_ids"]) | features
            )
            job = Job(session, self, X, y, sample_weight, settings)
            if not switch("refit", self.refit) and job.is_file:
                raise ValueError(
                    "refit=False needs X in memory: an average of fits is no result file"
                )
            if rule == "1se" and not self.refit:
                raise ValueError(
                    "rule='1se' needs refit=True: a single split has no standard error"
                )
            search = Search(Labels(job, self.class_weight), Cs, ratios, rule)
        scores, solved = session.run(lambda: self._search(job, search, given))
        scored = scored_splits(scores)
        if self.refit:
            best = [search.choice(scores)]
            self._keep_fits(job, search.labels, solved)
        else:
            best = [best_of(table) for table in scores[scored]]
            mean = np.mean(
                [search.coefficients[s][at] for s, at in zip(scored, best, strict=True)], axis=0
            )
            self._keep(job, mean[:, :-1], mean[:, -1], [], search.means)
            self.classes_, self.gap_ = search.labels.classes, search.largest_gap
            self._is_multinomial = search.labels.is_multinomial
        self._keep_search(search, scores, best)
        return self

    def _keep_search(self, search: Search, scores: Array, best: list[tuple[int, int]]) -> None:
        self.Cs_, self.l1_ratios_ = search.Cs, search.ratios
        self.C_: Any = float(np.mean([search.Cs[c] for _, c in best]))
        self.l1_ratio_: Any = float(np.mean([search.ratios[r] for r, _ in best]))
        self.scores_: Any = scores
        self.coefs_paths_: Any = search.coefficients[..., : None if self.fit_intercept else -1]
        self.n_iter_ = search.iterations.max(axis=3)
        legacy = unless_default(self.use_legacy_attributes)
        if SKLEARN_HAS_LEGACY_ATTRIBUTES if legacy is None else legacy:
            self._use_legacy_layout(search.labels.row_count)

    def _use_legacy_layout(self, rows: int) -> None:
        def legacy(table: Array) -> Array:
            return table[:, 0] if unless_default(self.l1_ratios) is None else table.swapaxes(1, 2)

        classes, paths = self.classes_[-rows:], np.moveaxis(self.coefs_paths_, 3, 0)
        self.C_, self.l1_ratio_ = np.full(rows, self.C_), np.full(rows, self.l1_ratio_)
        self.scores_ = {label: legacy(self.scores_) for label in classes}
        self.coefs_paths_ = dict(zip(classes, map(legacy, paths), strict=True))
        self.n_iter_ = legacy(self.n_iter_)[None]

    def score(self, X: Any, y: Any, sample_weight: Any = None, **metadata: Any) -> float:
        """The score that `scoring` names. `metadata` is for a scorer that has asked for it."""
        if unknown := without_routed(metadata, self, "score"):
            raise TypeError(f"unexpected keyword argument {next(iter(unknown))!r}")
        check_is_fitted(self)
        scorer = told_of_classes(self._scorer(), self.classes_, compares_splits=False)
        more = routed_to(scorer, "score", metadata, sample_weight=sample_weight)
        return float(scorer(self, X, y, **more))
