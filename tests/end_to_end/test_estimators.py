"""The Python estimators against scikit-learn's own."""

import pickle

import numpy as np
import pytest
from package import close, pardal, regression
from sklearn import linear_model, model_selection
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::FutureWarning")

X, Y = regression()
WEIGHTS = np.arange(len(Y)) % 4 * 0.7
TIGHT = {"tol": 1e-12, "max_iter": 10**6}
SAGA = {"solver": "saga", "tol": 1e-8, "max_iter": 10**4, "random_state": 0}
SMALL, LABELS = X[:, :6] - X[:, :6].mean(axis=0), np.array(["b", "a", "c"])[np.digitize(Y, [2, 5])]


def same_attributes(ours, theirs, names):
    for name in names.split():
        close(getattr(ours, name), getattr(theirs, name))


# The checks cannot make the times and events of a Cox model.
@pytest.mark.parametrize(
    "name", [n for n in pardal.__all__ if n[0].isupper() and not n.startswith(("Result", "Cox"))]
)
def test_scikit_learns_checks(name):
    fewer = {"Cs": [0.1, 10], "cv": 3} if name == "LogisticRegressionCV" else {}
    outcomes = check_estimator(getattr(pardal, name)(**fewer), on_skip=None)
    assert sum(outcome["status"] == "passed" for outcome in outcomes) > 50


@pytest.mark.parametrize("weights", [None, WEIGHTS, 3])
@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("Lasso", {}),
        ("Lasso", {"fit_intercept": False, "selection": "random", "copy_X": True}),
        ("ElasticNet", {"positive": True}),
        ("ElasticNet", {"l1_ratio": 0.2, "precompute": True}),
    ],
)
def test_one_alpha(name, settings, weights):
    ours = getattr(pardal, name)(0.1, tol=1e-10, **settings).fit(X, Y, weights)
    theirs = getattr(linear_model, name)(0.1, **TIGHT, **settings).fit(X, Y, weights)
    same_attributes(ours, theirs, "coef_ intercept_ n_features_in_")
    close(ours.predict(X), theirs.predict(X))
    assert ours.gap_ <= 1e-10


def test_the_defaults_of_the_model_are_scikit_learns():
    for name in ("Lasso", "ElasticNet", "LassoCV", "ElasticNetCV"):
        ours, theirs = (
            getattr(pardal, name)().get_params(),
            getattr(linear_model, name)().get_params(),
        )
        assert {key for key in theirs if ours[key] != theirs[key]} <= {"tol", "alphas", "n_alphas"}
    for name in ("LogisticRegression", "LogisticRegressionCV"):
        assert (
            getattr(pardal, name)().get_params().keys()
            >= getattr(linear_model, name)().get_params().keys()
        )


def test_a_missed_tolerance_warns_and_its_gap_is_true():
    def objective(model):
        return np.mean((Y - model.predict(X)) ** 2) / 2 + 0.01 * np.abs(model.coef_).sum()

    with pytest.warns(ConvergenceWarning, match="max_iter") as caught:
        early = pardal.Lasso(0.01, max_iter=1).fit(X, Y)
    assert caught[0].filename == __file__ and early.n_iter_ == 1
    excess = objective(early) - objective(pardal.Lasso(0.01).fit(X, Y))
    assert 0 < excess <= early.dual_gap_ == pytest.approx(early.gap_ * objective(early))


def test_a_warm_start_starts_from_the_last_fit():
    for model, y in ((pardal.Lasso(0.01), Y), (pardal.LogisticRegression(C=10), LABELS)):
        cold = clone(model).fit(X, y)
        warm = pickle.loads(pickle.dumps(cold)).set_params(warm_start=True, tol=1e-5).fit(X, y)
        assert warm.n_iter_ == (0 if y is Y else 1) and cold.n_iter_ > 3
        close(warm.coef_, cold.coef_)


@pytest.mark.parametrize(
    "cv",
    [
        None,
        model_selection.KFold(3, shuffle=True, random_state=1),
        model_selection.ShuffleSplit(3, test_size=0.4, random_state=0),
        model_selection.TimeSeriesSplit(2),
        model_selection.PredefinedSplit(np.arange(40) % 3 - 1),
        [(np.r_[:30, :10], np.r_[25:40, 39]), (np.r_[10:40], np.r_[:10])],
    ],
)
def test_any_splitter(cv):
    for weights in (None, WEIGHTS):
        ours = pardal.LassoCV(cv=cv, alphas=12, eps=0.02, tol=1e-10).fit(X, Y, weights)
        theirs = linear_model.LassoCV(cv=cv, alphas=12, eps=0.02, **TIGHT).fit(X, Y, weights)
        same_attributes(ours, theirs, "alphas_ mse_path_ alpha_ coef_ intercept_")


def test_groups_of_samples_and_several_l1_ratios():
    groups, splitter = np.arange(40) % 7, model_selection.GroupKFold(3)
    for alphas in (8, [0.5, 0.05, 1]):
        settings = {"l1_ratio": [0.3, 1], "alphas": alphas, "eps": 0.02}
        ours = pardal.ElasticNetCV(cv=splitter, tol=1e-12, **settings).fit(X, Y, groups=groups)
        cv = list(splitter.split(X, Y, groups))
        theirs = linear_model.ElasticNetCV(cv=cv, **settings, **TIGHT).fit(X, Y)
        same_attributes(ours, theirs, "alphas_ mse_path_ alpha_ l1_ratio_ coef_")


def test_choosing_the_last_alpha_is_no_cause_for_a_warning():
    model = pardal.LassoCV(n_alphas=3, eps=0.5).fit(X, Y)
    assert model.alpha_ == model.alphas_[2]


def test_the_commands_rule_of_one_standard_error():
    plain, simple = (pardal.LassoCV(eps=0.01).fit(X, Y, **rule) for rule in ({}, {"rule": "1se"}))
    assert simple.alpha_ > plain.alpha_
    close(simple.coef_, pardal.Lasso(simple.alpha_).fit(X, Y).coef_)
    with pytest.raises(ValueError, match="rule needs"):
        pardal.LassoCV(cv=model_selection.TimeSeriesSplit()).fit(X, Y, rule="1se")


@pytest.mark.parametrize("name", ["lasso_path", "enet_path"])
@pytest.mark.parametrize(
    "settings", [{"alphas": 9, "eps": 0.01}, {"alphas": [0.1, 1], "positive": True}]
)
def test_paths(name, settings):
    ours = getattr(pardal, name)(X, Y, tol=1e-12, return_n_iter=True, Xy=None, **settings)
    theirs = getattr(linear_model, name)(X, Y, **settings, **TIGHT)
    for own, other in zip(ours[:3], theirs, strict=True):
        close(own, other)
    assert len(ours[3]) == len(ours[0]) and ours[3].min() >= 1


def test_group_lasso():
    lists = [list(range(first, 60, 12)) for first in range(12)]
    weights = np.linspace(1, 2, 12)
    for groups in (lists, np.arange(60) % 12, [f"g{j % 12:02}" for j in range(60)]):
        model = pardal.GroupLasso(0.2, groups=groups, weights=weights, tol=1e-12).fit(X, Y)
        residual = Y - model.predict(X)
        pull = (residual @ X / len(Y))[lists] / (0.2 * weights[:, None])
        lengths = np.linalg.norm(model.coef_[lists], axis=1)
        kept = lengths > 0
        close(pull[kept], model.coef_[lists][kept] / lengths[kept, None])
        assert np.linalg.norm(pull[~kept], axis=1).max() < 1 and abs(residual.mean()) < 1e-9
    by_size = pardal.GroupLasso(0.1, groups=4).fit(X, Y)
    close(
        by_size.coef_,
        pardal.GroupLasso(0.2, groups=np.arange(60) // 4, weights=[1] * 15).fit(X, Y).coef_,
    )


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"l1_ratio": 0.4, "class_weight": "balanced"},
        {"fit_intercept": False},
        {"class_weight": {True: 0.3}},
    ],
)
def test_logistic_regression(settings):
    y = LABELS == "c"
    ours = pardal.LogisticRegression(C=0.7, **settings).fit(SMALL, y, WEIGHTS)
    theirs = linear_model.LogisticRegression(C=0.7, **{"l1_ratio": 1} | settings, **SAGA)
    same_attributes(ours, theirs.fit(SMALL, y, WEIGHTS), "coef_ intercept_ classes_")
    close(ours.predict_proba(SMALL), theirs.predict_proba(SMALL))


def test_more_classes_are_fitted_one_against_the_rest():
    ours = pardal.LogisticRegression("l1").fit(SMALL, LABELS)
    theirs = OneVsRestClassifier(linear_model.LogisticRegression(l1_ratio=1, **SAGA)).fit(
        SMALL, LABELS
    )
    close(ours.predict_proba(SMALL), theirs.predict_proba(SMALL))
    assert list(ours.predict(SMALL)) == list(theirs.predict(SMALL))
    search = pardal.LogisticRegressionCV(
        Cs=[3, 0.3], cv=2, scoring="neg_log_loss", use_legacy_attributes=False
    )
    grid = model_selection.GridSearchCV(ours, {"C": search.Cs}, cv=2, scoring="neg_log_loss")
    search.fit(SMALL, LABELS), grid.fit(SMALL, LABELS)
    close(search.scores_.mean(axis=0)[0], grid.cv_results_["mean_test_score"])
    close(search.coef_, grid.best_estimator_.coef_)


@pytest.mark.parametrize("legacy", [True, False])
@pytest.mark.parametrize(("scoring", "refit"), [(None, True), ("neg_log_loss", False)])
def test_logistic_cross_validation(legacy, scoring, refit):
    settings = {
        "Cs": [2, 0.6, 1],
        "l1_ratios": np.array([0.5, 1]),
        "cv": 3,
        "scoring": scoring,
        "refit": refit,
    }
    settings |= {"use_legacy_attributes": legacy, "class_weight": "balanced"}
    y = (LABELS == "c").astype(int)
    ours = pardal.LogisticRegressionCV(**settings).fit(SMALL, y, WEIGHTS + 1)
    theirs = linear_model.LogisticRegressionCV(**settings, **SAGA).fit(SMALL, y, WEIGHTS + 1)
    same_attributes(ours, theirs, "Cs_ C_ l1_ratio_ l1_ratios_ coef_ intercept_")
    for name in ("scores_", "coefs_paths_"):
        close(
            *(getattr(each, name)[1] if legacy else getattr(each, name) for each in (ours, theirs))
        )
    assert ours.n_iter_.shape == theirs.n_iter_.shape
    close(ours.score(SMALL, y), theirs.score(SMALL, y))


def test_in_a_pipeline_that_is_pickled():
    ours = pickle.loads(pickle.dumps(make_pipeline(StandardScaler(), pardal.Lasso(0.1)).fit(X, Y)))
    close(ours.predict(X), pardal.Lasso(0.1).fit(X, Y, standardize=True).predict(X))


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (pardal.Lasso(-1), "alpha must be"),
        (pardal.Lasso(0), "cannot be certified"),
        (pardal.Lasso("1"), "alpha must be"),
        (pardal.Lasso(tol=-1), "tol must be"),
        (pardal.Lasso(fit_intercept="no"), "True or False"),
        (pardal.Lasso(comm="world"), "mpi4py"),
        (pardal.ElasticNet(l1_ratio=1.1), "l1_ratio must be"),
        (pardal.LassoCV(alphas=[1, -1]), "each of alphas"),
        (pardal.LassoCV(cv=[]), "no split"),
        (pardal.GroupLasso(groups=7), "whole groups of 7"),
        (pardal.GroupLasso(groups=[0, 1]), "60 features"),
        (pardal.GroupLasso(groups=[[0, 1], [1, 2]]), "exactly once"),
        (pardal.GroupLasso(groups=30, weights=[1, 2, 3]), "2 groups"),
        (pardal.LogisticRegression("l3"), "penalty must be"),
        (pardal.LogisticRegression(None), "cannot be certified"),
        (pardal.LogisticRegression(C=0), "C must be"),
        (pardal.LogisticRegression("l1", l1_ratio=0.5), "contradicts"),
        (pardal.LogisticRegression(multi_class="crammer_singer"), "'ovr' or 'multinomial'"),
        (pardal.LogisticRegression(multi_task=True), "needs multi_class"),
        (pardal.LogisticRegression(class_weight={2: 1}), "class_weight has 2"),
    ],
)
def test_what_cannot_be_honoured_is_refused(model, words):
    with pytest.raises(ValueError, match=words):
        model.fit(X, Y > 3)


def test_liblinears_intercept_is_not_passed_over():
    with pytest.warns(UserWarning, match="penalises the intercept"):
        pardal.LogisticRegression(solver="liblinear").fit(X, Y > 3)
