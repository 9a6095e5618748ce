"""The estimators' numbers at the edges: last digits, missing entries, and nothing to fit."""

import warnings

import numpy as np
import pytest
from package import close, pardal, regression
from running import write_file
from scipy import sparse

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

X, Y = regression()


def test_orthogonal_columns_have_their_closed_form():
    Q = np.linalg.qr(X[:, :5] - X[:, :5].mean(axis=0))[0] * np.sqrt(len(Y))
    pull = Q.T @ Y / len(Y)
    for alpha in (0.01, 0.3, 1.1):
        for ratio in (1, 0.4):
            shrunk = np.sign(pull) * np.maximum(abs(pull) - alpha * ratio, 0)
            model = pardal.ElasticNet(alpha, l1_ratio=ratio).fit(Q, Y)
            close(model.coef_, shrunk / (1 + alpha * (1 - ratio)), 1e-7)


def test_the_ways_to_one_small_fit_agree():
    model = pardal.ElasticNetCV(alphas=10, eps=0.01).fit(X, Y)
    close(pardal.ElasticNet(model.alpha_).fit(sparse.csr_array(X), Y).coef_, model.coef_, 2e-7)
    path = pardal.enet_path(X, Y, alphas=[1, model.alpha_], fit_intercept=True)[1]
    close(path[:, 1], model.coef_, 2e-7)


def test_only_the_users_tolerance_can_be_missed():
    rough, fine = (pardal.Lasso(0.01, tol=tol).fit(X, Y) for tol in (1e-2, 1e-6))
    assert rough.n_iter_ < fine.n_iter_ and fine.gap_ < 1e-12
    for steps in range(rough.n_iter_, fine.n_iter_ + 1):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            model = pardal.Lasso(0.01, max_iter=steps).fit(X, Y)
        assert ["tol is 1e-06" in str(w.message) for w in caught] == [True] * (model.gap_ > 1e-6)
    assert pardal.Lasso(1e-4).fit(X * np.logspace(0, 5, 60), Y).gap_ <= 1e-6  # rounding ends it


def test_with_nothing_to_fit_alpha_is_still_positive():
    for model, y in ((pardal.LassoCV(alphas=3), 0 * Y), (pardal.LassoCV(positive=True), -X[:, 0])):
        with pytest.warns(UserWarning, match="is constant|alpha_max is 0"):
            assert (model.fit(X[:, :1], y).alphas_ == 1e-15).all()
            assert not pardal.Lasso(model.alpha_, positive=True).fit(X[:, :1], y).coef_.any()


@pytest.mark.parametrize("form", [np.asarray, np.float32, sparse.csr_array])
def test_an_imputing_fit_fills_new_gaps_with_its_own_means(form):
    holed, weights = X.copy(), np.arange(40) % 4
    holed[np.arange(12), np.arange(12) % 4] = np.nan
    filled = np.where(np.isnan(holed), np.nanmean(holed[weights > 0], axis=0), holed)
    for model, y in [
        (pardal.Lasso(0.1), np.c_[Y, -Y]),
        (pardal.LassoCV(alphas=4, eps=0.1), Y),
        (pardal.PoissonRegressor(0.1), np.exp(Y / 4)),
        (pardal.LogisticRegression(), np.digitize(Y, [2, 5])),
    ]:
        model.fit(form(holed), y, weights, impute="mean")
        predict = getattr(model, "decision_function", model.predict)
        new = form(holed[:9])
        close(predict(new), predict(filled[:9]), 1e-5)
        assert (new != new).sum() == 9
    with pytest.raises(ValueError, match="NaN"):
        model.fit(filled, y).predict(holed)


def test_samples_left_out_need_no_offset(tmp_path):
    exposure, counts = np.arange(40) % 5, np.round(np.exp(Y / 4))
    seen = exposure > 0
    offset = np.log(exposure, out=np.full(40, -np.inf), where=seen)
    model = pardal.PoissonRegressor(0.1).fit(X[seen], counts[seen], offset=offset[seen])
    expected, score = model.coef_, model.score(X[seen], counts[seen], offset=offset[seen])
    for data in (write_file(tmp_path / "counts.h5", A=X, b=counts), X):
        close(model.fit(data, counts, seen, offset[:, None]).coef_, expected, 1e-3)
    close(model.score(X, counts, seen, offset), score)
    with pytest.warns(UserWarning, match="leaving out 8"):
        model.fit(X, counts, offset=np.where(seen, offset, np.nan), drop_missing=True)
    close(model.coef_, expected, 1e-7)
    with pytest.raises(ValueError, match="-inf at row 0"):
        model.fit(X, counts, offset=offset)
