"""Ridge, no penalty, bounds, groups for every loss, offsets and folds as arrays, and parameters."""

import numpy as np
import pytest
from package import close, pardal, regression
from running import write_file
from scipy.optimize import lsq_linear
from scipy.special import expit
from sklearn import linear_model
from sklearn.base import clone
from sklearn.metrics import mean_poisson_deviance, mean_squared_error
from sklearn.model_selection import GridSearchCV, KFold, PredefinedSplit, ShuffleSplit

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::FutureWarning")

X, Y = regression(80, 12)
RANDOM = np.random.default_rng(1)
OFFSET = RANDOM.uniform(-0.5, 0.5, len(Y))
COUNTS = RANDOM.poisson(np.exp(0.4 * (X[:, 0] - X[:, 0].mean()) + OFFSET))
IS_CASE = Y + 4 * RANDOM.standard_normal(len(Y)) > Y.mean()
TIGHT = {"tol": 1e-12, "max_iter": 10**5}


@pytest.mark.parametrize(
    ("ours", "theirs", "y"),
    [
        (pardal.ElasticNet(0.5, l1_ratio=0), linear_model.Ridge(0.5 * len(Y)), Y),
        (pardal.Lasso(0), linear_model.LinearRegression(), Y),
        (pardal.LogisticRegression(l1_ratio=0), linear_model.LogisticRegression(**TIGHT), IS_CASE),
        (pardal.LogisticRegression("l2"), linear_model.LogisticRegression(**TIGHT), IS_CASE),
        (
            pardal.LogisticRegression(C=np.inf),
            linear_model.LogisticRegression(C=np.inf, **TIGHT),
            IS_CASE,
        ),
        (pardal.PoissonRegressor(l1_ratio=0), linear_model.PoissonRegressor(**TIGHT), COUNTS),
        (pardal.PoissonRegressor(0), linear_model.PoissonRegressor(alpha=0, **TIGHT), COUNTS),
    ],
)
def test_ridge_and_no_penalty_are_scikit_learns(ours, theirs, y):
    close(ours.fit(X, y).coef_, theirs.fit(X, y).coef_)
    close(ours.intercept_, theirs.intercept_)


def test_least_squares_with_no_residual_is_fitted_but_not_certified():
    w, weights = np.arange(12.0), np.r_[np.inf, np.ones(11)]
    with pytest.warns(UserWarning, match="fits y exactly"):
        model = pardal.Lasso(0, penalty_weights=weights).fit(X, X @ w + 3)
    close(np.r_[model.coef_, model.intercept_], np.r_[w, 3], 1e-9)
    assert model.gap_ == 1 and model.dual_gap_ < 1e-20 and model.coef_[0] == 0


@pytest.mark.parametrize("cv", [3, ShuffleSplit(2, random_state=0)])
def test_a_grid_may_hold_zero(cv):
    assert pardal.LassoCV(alphas=[0, 5], cv=cv).fit(X, Y).alpha_ == 0
    with pytest.warns(UserWarning):
        model = pardal.LassoCV(alphas=[0, 0.1, 5], cv=cv).fit(*regression())
    assert list(model.alphas_) == [5, 0.1] and len(model.mse_path_) == 2


@pytest.mark.parametrize("from_file", [False, True])
def test_bounds_are_scipys(tmp_path, from_file):
    lower = np.where(np.arange(12) % 2, -0.1, -np.inf)
    data = [write_file(tmp_path / "p.h5", A=X, b=Y)] if from_file else [X, Y]
    model = pardal.Lasso(1e-8, fit_intercept=False, lower=lower, upper=0.8).fit(*data)
    close(model.coef_, lsq_linear(X, Y, (lower, 0.8), tol=1e-14).x, 2e-3 if from_file else 1e-4)
    assert model.coef_.max() == 0.8 and model.coef_[1] == -0.1
    with pytest.raises(ValueError, match="lower"):
        pardal.Lasso(lower=1).fit(*data)


@pytest.mark.parametrize("share", [0, 0.4])
@pytest.mark.parametrize("loss", ["squared", "logistic", "poisson"])
def test_groups_of_listed_sizes_are_optimal(loss, share):
    sizes, alpha = [2, 4, 1, 5], 0.06
    named = {"groups": sizes, "group_l1_ratio": share}
    model, y, mean = {
        "squared": (pardal.GroupLasso(alpha, **named), Y / 10, np.asarray),
        "logistic": (pardal.LogisticRegression(C=1 / alpha / len(Y), **named), IS_CASE, expit),
        "poisson": (pardal.PoissonRegressor(alpha, **named), COUNTS, np.exp),
    }[loss]
    w = model.fit(X, y).coef_.ravel()
    pull = X.T @ (y - mean(X @ w + model.intercept_)) / len(y) / alpha
    pull = np.sign(pull) * np.maximum(np.abs(pull) - share, 0) / (1 - share)
    assert 0 < np.count_nonzero(w) < len(w)
    for own, force in zip(*(np.split(v, np.cumsum(sizes)[:-1]) for v in (w, pull)), strict=True):
        if own.any():
            close(force, np.sqrt(len(own)) * own / np.linalg.norm(own))
        else:
            assert np.linalg.norm(force) <= np.sqrt(len(own))


@pytest.mark.parametrize("cv", [KFold(3), ShuffleSplit(2, random_state=0)])
@pytest.mark.parametrize("counts", [False, True])
def test_cross_validation_is_that_of_separate_fits(cv, counts):
    name, y, named = (
        ("PoissonRegressor", COUNTS, {}) if counts else ("GroupLasso", Y, {"groups": 3})
    )
    error = mean_poisson_deviance if counts else mean_squared_error
    search = getattr(pardal, f"{name}CV")(alphas=4, eps=0.05, cv=cv, **named)
    search.fit(X, y, offset=OFFSET)

    def fit(alpha, rows):
        return getattr(pardal, name)(alpha, **named).fit(X[rows], y[rows], offset=OFFSET[rows])

    expected = [
        [error(y[b], fit(alpha, a).predict(X[b], offset=OFFSET[b])) for a, b in cv.split(X)]
        for alpha in search.alphas_
    ]
    close(search.deviance_path_ if counts else search.mse_path_, np.array(expected))
    assert search.alpha_ == search.alphas_[np.argmin(np.mean(expected, axis=1))]
    close(search.predict(X, offset=0), fit(search.alpha_, slice(None)).predict(X, offset=0))


def test_paths_pass_through_the_estimators_fits():
    named = {"alphas": 4, "eps": 0.1, "fit_intercept": True, "return_intercept": True}
    labels = np.where(IS_CASE, "yes", "no")
    alphas, w, _, c = pardal.logistic_path(X, labels, groups=2, **named)
    model = pardal.LogisticRegression(C=1 / alphas[-1] / len(Y), groups=2).fit(X, labels)
    close(np.append(w[:, -1], c[-1]), np.append(model.coef_, model.intercept_))
    assert not w[:, 0].any()
    alphas, w, _, c = pardal.poisson_path(X, COUNTS, offset=OFFSET, **named)
    model = pardal.PoissonRegressor(alphas[-1]).fit(X, COUNTS, offset=OFFSET)
    close(np.append(w[:, -1], c[-1]), np.append(model.coef_, model.intercept_))


def test_an_offset_is_taken_from_y_and_asked_for_again():
    model, plain = pardal.Lasso(0.1).fit(X, Y, offset=OFFSET), pardal.Lasso(0.1).fit(X, Y - OFFSET)
    close(model.predict(X, offset=OFFSET), plain.predict(X) + OFFSET)
    with pytest.raises(ValueError, match="fitted with an offset"):
        model.predict(X)
    model = pardal.LogisticRegression(C=1e-3).fit(X, IS_CASE, offset=OFFSET)
    close(model.predict_proba(X, offset=OFFSET)[:, 1].sum(), IS_CASE.sum())


@pytest.mark.parametrize("model", [pardal.LassoCV(alphas=4), pardal.LogisticRegressionCV(Cs=3)])
def test_fold_ids_may_be_an_array_of_names(model):
    ids, name = np.arange(len(Y)) % 3, "coefs_paths_" if hasattr(model, "Cs") else "mse_path_"
    ours = getattr(clone(model).fit(X, IS_CASE, fold_ids=np.array(["a", "b", "c"])[ids]), name)
    same = getattr(clone(model).set_params(cv=PredefinedSplit(ids)).fit(X, IS_CASE), name)
    np.testing.assert_equal(ours, same)


def test_options_are_parameters_too():
    scaled, weights = X * np.geomspace(1e-3, 1, 12), np.linspace(0, 2, 12)
    named = {"standardize": True, "penalty_weights": weights, "rule": "1se"}
    model = clone(pardal.LassoCV(alphas=30, **named)).fit(scaled, Y)
    close(model.coef_, pardal.LassoCV(alphas=30).fit(scaled, Y, **named).coef_, 0)
    assert model.alpha_ > clone(model).fit(scaled, Y, rule="min").alpha_
    search = GridSearchCV(pardal.Lasso(0.1), {"standardize": [False, True]}, cv=2).fit(scaled, Y)
    assert search.best_params_ == {"standardize": True}


def test_the_one_standard_error_rule_of_a_classifier():
    named = {"Cs": np.geomspace(1e-2, 1, 15), "scoring": "neg_log_loss"}
    model = pardal.LogisticRegressionCV(rule="1se", use_legacy_attributes=False, **named)
    scores = model.fit(X, IS_CASE).scores_[:, 0]
    best = scores.mean(axis=0).argmax()
    near = scores.mean(axis=0) >= scores[:, best].mean() - scores[:, best].std(ddof=1) / 5**0.5
    assert model.C_ == model.Cs_[near].min() < model.Cs_[best]


@pytest.mark.parametrize("name", ["Lasso", "PoissonRegressor", "LogisticRegression"])
def test_float32_is_given_back_only_on_request(name):
    single = X.astype(np.float32)
    for keeps, data, dtype in ((False, single, "f8"), (True, single, "f4"), (True, X, "f8")):
        model = getattr(pardal, name)(preserve_dtype=keeps).fit(data, IS_CASE)
        assert model.coef_.dtype == dtype
        assert getattr(model, "predict_proba", model.predict)(data).dtype == dtype
