"""Logistic regression at one C, and what it shares with its cross-validation."""

import warnings
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse
from scipy.special import log_expit, log_softmax
from sklearn.base import ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from pardal._base import LinearModel, means_of
from pardal._classes import Labels
from pardal._fit import Fit
from pardal._groups import optional_groups
from pardal._job import Job
from pardal._library import Array
from pardal._options import (
    Settings,
    check_options,
    numbers,
    positive_number,
    solver_settings,
    switch,
    unless_default,
    with_parameters,
)
from pardal._session import depth_in_package

if TYPE_CHECKING:
    from pardal._result import Result

Solved = tuple[Fit, "Result | None"]

# Unlike the squared loss, this one is never minimised exactly; its last digits take a step or two.
CLASSIFIER_TOL = 1e-9


class Decisions(ClassifierMixin):
    """What follows from the linear predictors."""

    classes_: Array
    _is_multinomial = False

    def _linear_predictor(self, X: Any, options: Settings) -> Array:
        raise NotImplementedError

    def decision_function(self, X: Any, **options: Any) -> Array:
        """The log odds of the second class; with more than two, each class's linear predictor.

        For a path to a file, `options` are those of `pardal predict`, here and below.
        """
        odds = self._linear_predictor(X, options)
        if odds.shape[1] == 2:  # a multinomial fit of two classes
            return np.asarray(odds[:, 1] - odds[:, 0])
        return odds[:, 0] if odds.shape[1] == 1 else odds

    def predict(self, X: Any, **options: Any) -> Array:
        """The likeliest class of each sample."""
        odds = self.decision_function(X, **options)
        places = (odds > 0).astype(int) if odds.ndim == 1 else odds.argmax(axis=1)
        return np.asarray(self.classes_[places])

    def predict_log_proba(self, X: Any, **options: Any) -> Array:
        """The logarithm of `predict_proba`."""
        odds = self.decision_function(X, **options)
        if odds.ndim == 1:
            return np.asarray(log_expit(np.column_stack([-odds, odds])))
        return np.asarray(log_softmax(odds if self._is_multinomial else log_expit(odds), axis=1))

    def predict_proba(self, X: Any, **options: Any) -> Array:
        """Samples by classes. Of fits against the rest, each row is scaled to sum to 1."""
        return np.asarray(np.exp(self.predict_log_proba(X, **options)))


@dataclass(repr=False, eq=False, kw_only=True)
class Classifier(Decisions, LinearModel):
    penalty: str | None = "elasticnet"
    tol: float = CLASSIFIER_TOL
    class_weight: Any = None
    n_jobs: int | None = None
    solver: str = "dal"
    dual: bool = False
    intercept_scaling: float = 1
    multi_class: str = "ovr"
    multi_task: bool = False
    groups: Any = None
    group_l1_ratio: float = 0.0

    _linear_predictor = LinearModel._linear_predictor

    def _own_words(self) -> dict[str, str]:
        return {"lambda": "1/C", "lambda_max": "1/C_min", "lambdas": "1/Cs"}

    def _l1_ratios(self, name: str, given: Any) -> Array:
        """The older parameter `penalty` overrules the default of either library."""
        if self.penalty not in ("l1", "l2", "elasticnet", "deprecated", None):
            raise ValueError(
                f"penalty must be 'l1', 'l2', 'elasticnet' or None, not {self.penalty!r}"
            )
        if given is not unless_default(given):  # scikit-learn's default, which is ridge
            given = 0.0 if self.penalty == "deprecated" else None
        ratios = numbers(name, 1.0 if given is None else given, 1)
        if self.penalty not in ("l1", "l2"):
            return ratios
        if ratios.tolist() not in ([0], [1]):
            raise ValueError(
                f"penalty={self.penalty!r} contradicts {name}={given!r}; drop one of them"
            )
        return np.array([float(self.penalty == "l1")])

    def _settings(self) -> Settings:
        if self.multi_class not in ("ovr", "multinomial", "auto", "deprecated"):
            raise ValueError(
                f"multi_class must be 'ovr' or 'multinomial', not {self.multi_class!r}"
            )
        model: Settings = {
            "loss": "multinomial" if self.multi_class == "multinomial" else "logistic"
        }
        if switch("multi_task", self.multi_task):
            if model["loss"] != "multinomial":
                raise ValueError("multi_task=True needs multi_class='multinomial'")
            model["multi_task"] = True
        if self.solver == "liblinear" and self.fit_intercept:
            warnings.warn(
                "liblinear penalises the intercept and pardal does not, so their fits differ a "
                "little; drop solver='liblinear' to accept that",
                stacklevel=depth_in_package(),
            )
        return solver_settings(vars(self)) | model

    def _keep_fits(self, job: Job, labels: Labels, solved: list[Solved]) -> None:
        fits, results = zip(*solved, strict=True)
        coefficients = np.vstack([fit.coefficients(0) for fit in fits])
        intercepts = np.hstack([fit.intercepts[0] for fit in fits])
        self._keep(job, coefficients, intercepts, [*results], means_of(fits, coefficients.shape[1]))
        self.classes_, self._is_multinomial = labels.classes, labels.is_multinomial
        self.gap_ = float(max(fit.gaps[0] for fit in fits))


@dataclass(repr=False, eq=False)
class LogisticRegression(Classifier):
    """Minimises C Σ log(1 + exp(-y (Xw + c))) + ‖w‖₁, as scikit-learn's does with l1_ratio=1.

    Parameters
    ----------
    C : float
        The inverse of the penalty's weight. With inf there is none, which needs classes that X does
        not separate.
    l1_ratio : float
        Below 1, the penalty is that of `ElasticNet`; 0 is ridge.
    penalty : "elasticnet", "l1", "l2" or None
        The older way to say so.
    multi_class : "ovr" or "multinomial"
        Whether more than two classes are fitted each against the rest, or in one model.
    multi_task : bool
        Whether a multinomial model keeps or drops each feature for all classes together.
    groups, group_l1_ratio : optional
        As in `GroupLasso`, whose `weights` are here `penalty_weights`.
    class_weight : dict or "balanced", optional
        Multiplies the weight of each class's samples.
    n_jobs : int, optional
        How many threads; by default, all cores.
    fit_intercept, warm_start, tol, max_iter, verbose, comm
    standardize, penalty_weights, lower, upper, preserve_dtype
        As in `Lasso`. The intercept is never penalised.
    solver, dual, intercept_scaling, random_state
        Accepted without effect.

    Attributes
    ----------
    classes_, coef_, intercept_, n_iter_, n_features_in_, feature_names_in_
        As in scikit-learn.
    gap_ : float
        The certified relative duality gap; of fits against the rest, the largest.
    """

    penalty: str | None = "elasticnet"
    _: KW_ONLY
    C: float = 1.0
    l1_ratio: float | None = 1.0
    warm_start: bool = False

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, **options: Any
    ) -> "LogisticRegression":
        """Fits the model, and returns the estimator. The arguments are as in `Lasso.fit`.

        A file's own target must have two classes, unless the model is multinomial or the option
        `positive_class` names one.
        """
        session, options = self._session(), with_parameters(options, self)
        groups = optional_groups(self.groups, X, session, options)
        with session.ranks.agreeing():
            (l1_ratio,) = self._l1_ratios("l1_ratio", self.l1_ratio)
            weight = 0 if self.penalty is None else 1 / positive_number("C", self.C)
            penalty = {"l1_ratio": l1_ratio, "lambda": weight}
            settings = self._settings() | check_options(options, "solve") | groups
            job = Job(session, self, X, y, sample_weight, settings)
            labels = Labels(job, self.class_weight)
            job.solves_once = (
                l1_ratio == 1 and labels.problem_count == 1 and not labels.is_multinomial
            )

        def solve(k: int) -> Solved:
            with labels.open(k) as problem:
                fit = problem.fit("solve", penalty, self._start(problem, k))
                return fit, problem.result(fit)

        solved = session.run(lambda: [solve(k) for k in range(labels.problem_count)])
        self._keep_fits(job, labels, solved)
        self.n_iter_ = np.array([max(fit.iterations()[0] for fit, _ in solved)])
        return self

    def sparsify(self) -> "LogisticRegression":
        """Makes `coef_` a sparse matrix."""
        check_is_fitted(self)
        self.coef_ = sparse.csr_matrix(self.coef_)
        return self

    def densify(self) -> "LogisticRegression":
        """Makes `coef_` an array again."""
        check_is_fitted(self)
        self.coef_ = self._rows()[0]
        return self
