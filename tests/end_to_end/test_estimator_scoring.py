"""The estimators inside scikit-learn's tools: scorers, splitters, routing and selectors."""

import numpy as np
import pytest
import sklearn
from package import close, pardal, regression
from sklearn import linear_model, metrics, model_selection
from sklearn.feature_selection import SelectFromModel
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

X, Y = regression(48, 6)
IS_CASE, SITES = np.quantile(Y, 0.65) < Y, np.arange(48) % 4
THREE = np.array(["low", "mid", "top"])[np.digitize(Y, np.quantile(Y, [0.4, 0.7]))]
FOLDS = list(model_selection.StratifiedKFold(3).split(X, IS_CASE))


def search(**settings):
    defaults = {"Cs": [0.1, 2], "cv": FOLDS, "use_legacy_attributes": False}
    return pardal.LogisticRegressionCV(**defaults | settings)


@pytest.fixture
def routing():
    with sklearn.config_context(enable_metadata_routing=True):
        yield


@pytest.mark.parametrize(
    "scoring", ["recall", "f1", "f1_macro", "average_precision", "neg_brier_score", "roc_auc"]
)
def test_the_later_class_is_the_positive_one(scoring):
    grid = model_selection.GridSearchCV(
        pardal.LogisticRegression(), {"C": [0.1, 2]}, scoring=scoring, cv=FOLDS
    ).fit(X, 1 * IS_CASE)
    for y in (IS_CASE + 1, np.where(IS_CASE, "sick", "fit"), 2.0 * IS_CASE - 1):
        model = search(scoring=scoring).fit(X, y)
        close(model.scores_.mean(axis=0)[0], grid.cv_results_["mean_test_score"], 1e-9)
        close(model.score(X, y), grid.score(X, 1 * IS_CASE), 1e-9)


def test_a_scorers_own_positive_class_stands():
    of_controls = metrics.make_scorer(metrics.recall_score, pos_label=1)
    model = search(scoring=of_controls).fit(X, IS_CASE + 1)
    close(model.scores_, search(scoring="recall").fit(X, ~IS_CASE).scores_, 1e-9)


def test_a_test_set_may_lack_a_class():
    lone = (np.flatnonzero(np.arange(48) != 5), np.array([5]))
    model = search(scoring="neg_log_loss", cv=[lone]).fit(X, IS_CASE)
    fitted = pardal.LogisticRegression(C=2).fit(X[lone[0]], IS_CASE[lone[0]])
    close(model.scores_[0, 0, 1], fitted.predict_log_proba(X)[5, int(IS_CASE[5])], 1e-7)
    for refit in (True, False):
        with pytest.warns(UserWarning) as caught:
            model = search(scoring="roc_auc", cv=[lone, *FOLDS], refit=refit).fit(X, IS_CASE)
        assert any("1 of the 4 splits have no score" in str(each.message) for each in caught)
        close(model.coef_, search(scoring="roc_auc", refit=refit).fit(X, IS_CASE).coef_, 1e-9)
    with pytest.raises(ValueError, match="NaN for every C"):
        search(scoring=lambda *_: np.nan).fit(X, IS_CASE)


@pytest.mark.parametrize("y", [THREE, IS_CASE])
def test_a_training_set_may_lack_a_class(y):
    is_last = y == max(y)
    split = np.flatnonzero(~is_last), np.arange(48)
    model = search(cv=[split], Cs=[2, 1e4]).fit(X, y)
    assert not model.coefs_paths_[0, 0, :, -1, :-1].any()
    assert (model.coefs_paths_[0, 0, :, -1, -1] < -30).all()
    assert 0 < model.scores_.max() <= np.mean(~is_last)
    # With no intercept, the optimum for one class alone is finite.
    w = search(cv=[split], Cs=[2], fit_intercept=False).fit(X, y).coefs_paths_[0, 0, 0, -1]
    pull = -2 * X[~is_last].T @ (1 / (1 + np.exp(-X[~is_last] @ w)))
    assert w.any() and abs(pull).max() < 1 + 1e-6
    close(pull[w != 0], np.sign(w[w != 0]), 1e-6)


def test_weights_may_leave_a_class_out():
    kept = THREE != "top"
    expected = pardal.LogisticRegression().fit(X[kept], THREE[kept]).predict_proba(X)
    for model in (
        pardal.LogisticRegression().fit(X, THREE, kept),
        pardal.LogisticRegression(class_weight={"top": 0}).fit(X, THREE),
        search(Cs=[1]).fit(X, THREE, kept),
    ):
        close(model.predict_proba(X), np.column_stack([expected, np.zeros(48)]), 1e-7)
    with pytest.raises(ValueError, match="two classes"):
        pardal.LogisticRegression().fit(X, IS_CASE, IS_CASE)


def test_class_weight_may_name_a_class_that_is_absent():
    y = np.where(IS_CASE, "2", "1")
    model = pardal.LogisticRegression(class_weight={"1": 1, "2": 3, "3": 9}).fit(X, y)
    close(model.coef_, pardal.LogisticRegression().fit(X, y, 1 + 2 * IS_CASE).coef_, 1e-9)


@pytest.mark.parametrize(
    ("make", "y"), [(lambda cv: pardal.ElasticNetCV(alphas=4, cv=cv), Y), (search, IS_CASE)]
)
def test_groups_reach_the_splitter(make, y):
    def scaled(cv):
        return make_pipeline(StandardScaler(), make(cv=cv))

    def errors(pipeline):
        return getattr(pipeline[-1], "mse_path_" if y is Y else "coefs_paths_")

    expected = errors(scaled(list(model_selection.GroupKFold(2).split(X, y, SITES))).fit(X, y))
    plain = scaled(model_selection.GroupKFold(2))
    close(errors(plain.fit(X, y, **{f"{plain.steps[1][0]}__groups": SITES})), expected, 0)
    with sklearn.config_context(enable_metadata_routing=True):
        close(errors(plain.fit(X, y, groups=SITES)), expected, 0)
        plain[-1].set_fit_request(groups=True)
        close(errors(plain.fit(X, y, groups=SITES)), expected, 0)
        renamed = scaled(model_selection.GroupKFold(2).set_split_request(groups="site"))
        close(errors(renamed.fit(X, y, site=SITES)), expected, 0)
        outer = {"cv": model_selection.LeaveOneGroupOut(), "params": {"groups": SITES}}
        for inner in (model_selection.LeaveOneGroupOut(), 3):
            done = model_selection.cross_validate(
                scaled(inner), X, y, return_estimator=True, error_score="raise", **outer
            )
            assert errors(done["estimator"][0]).shape[int(y is Y)] == 3


@pytest.mark.usefixtures("routing")
def test_a_scorer_gets_what_it_asks_for():
    def scorer(wish):
        return metrics.get_scorer("neg_log_loss").set_score_request(sample_weight=wish)

    weights = 1.0 + SITES
    weighted, unweighted = (
        search(scoring=scorer(w)).fit(X, IS_CASE, weights) for w in (True, False)
    )
    close(weighted.scores_, search(scoring="neg_log_loss").fit(X, IS_CASE, weights).scores_, 0)
    assert abs(weighted.scores_ - unweighted.scores_).min() > 1e-4
    renamed = search(scoring=scorer("cost")).fit(X, IS_CASE, weights, cost=np.ones(48))
    close(renamed.scores_, unweighted.scores_, 1e-12)
    close(renamed.score(X, IS_CASE, cost=weights), weighted.score(X, IS_CASE, weights))


def test_a_scorer_has_the_callers_settings():
    def scorer(*_):
        return sklearn.get_config()["working_memory"]

    with sklearn.config_context(working_memory=7):
        assert (search(scoring=scorer).fit(X, IS_CASE).scores_ == 7).all()
    assert (search(scoring=scorer).fit(X, IS_CASE).scores_ == scorer()).all()


@pytest.mark.parametrize("name", ["LogisticRegression", "LogisticRegressionCV"])
def test_scikit_learns_parameters_keep_their_meaning(name):
    ours, theirs = getattr(pardal, name), getattr(linear_model, name)
    model = ours(**theirs(penalty="l1", solver="saga").get_params()).fit(X, IS_CASE)
    close(model.coef_, ours(tol=model.tol).fit(X, IS_CASE).coef_, 0)
    ridge = theirs(tol=1e-12, max_iter=10**4, **({"Cs": [0.5]} if "CV" in name else {}))
    close(ours(**ridge.get_params()).fit(X, IS_CASE).coef_, ridge.fit(X, IS_CASE).coef_)


def test_select_from_model_keeps_the_non_zeros():
    counts = np.round(np.exp(Y / 4))
    for model, y in ((pardal.PoissonRegressor(0.2), counts), (search(), IS_CASE)):
        selector = SelectFromModel(model).fit(X, y)
        assert list(selector.get_support()) == list(selector.estimator_.coef_.ravel() != 0)
