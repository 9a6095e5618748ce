"""A y of several columns in the Python estimators, against scikit-learn's."""

import numpy as np
import pandas as pd
import pytest
from package import close, pardal, regression
from running import write_file
from sklearn import linear_model

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

X, FIRST = regression()
Y = np.column_stack([FIRST, 5 * X[:, 7] - FIRST, np.sin(FIRST)])
TIGHT = {"tol": 1e-12, "max_iter": 10**6}


@pytest.mark.parametrize("columns", [1, 3])
@pytest.mark.parametrize(("name", "intercept"), [("Lasso", True), ("ElasticNet", False)])
def test_each_column_gets_scikit_learns_fit_and_shapes(name, intercept, columns):
    weights, y = 0.5 + np.arange(len(X)) % 3, pd.DataFrame(Y[:, :columns])
    ours = getattr(pardal, name)(0.1, tol=1e-10, fit_intercept=intercept).fit(X, y, weights)
    theirs = getattr(linear_model, name)(0.1, fit_intercept=intercept, **TIGHT).fit(X, y, weights)
    for attribute in ("coef_", "intercept_", "dual_gap_"):
        close(getattr(ours, attribute), getattr(theirs, attribute))
    assert np.shape(ours.n_iter_) == np.shape(theirs.n_iter_) and np.max(ours.gap_) <= 1e-10
    close(ours.predict(X), theirs.predict(X))


def test_a_warm_start_serves_each_target():
    model = pardal.Lasso(0.05, warm_start=True).fit(X, Y)
    assert min(model.n_iter_) > 1 and model.fit(X, Y).n_iter_ == [1, 1, 1]


def test_alpha_is_per_sample_of_each_target_and_bad_columns_are_named():
    y = Y.copy()
    y[:15, 1], y[:, 2] = np.nan, 4
    with pytest.raises(ValueError, match=r"column 1 of y .* NaN"):
        pardal.Lasso(0.1).fit(X, y[:, :2])
    with pytest.warns(UserWarning, match="target '[12]'"):
        ours = pardal.Lasso(0.1, tol=1e-10).fit(X, y, drop_missing=True)
    close(ours.coef_[1], linear_model.Lasso(0.1, **TIGHT).fit(X[15:], y[15:, 1]).coef_)
    assert not ours.coef_[2].any() and ours.intercept_[2] == 4


def test_paths_share_their_alphas_and_say_that_they_are_not_multi_task():
    with pytest.warns(UserWarning, match="multi-task"):
        ours = pardal.lasso_path(X, Y, alphas=6, eps=0.01, tol=1e-10)
    assert [part.shape for part in ours] == [(6,), (3, 60, 6), (6,)]
    close(ours[0][0], np.abs(X.T @ Y).max() / len(X))
    for coefficients, y in zip(ours[1], Y.T, strict=True):
        close(coefficients, linear_model.lasso_path(X, y, alphas=ours[0], **TIGHT)[1])


def test_the_targets_of_a_file_and_their_result(tmp_path):
    path = write_file(tmp_path / "data.h5", A=X)
    pd.DataFrame(Y, columns=["a", "b", "c"]).to_csv(tmp_path / "y.csv", index=False)
    model = pardal.Lasso(0.1, tol=1e-10).fit(path, targets=tmp_path / "y.csv")
    close(model.coef_, linear_model.Lasso(0.1, **TIGHT).fit(X, Y).coef_)
    close(pardal.Lasso(0.1, tol=1e-10).fit(path, Y).predict(path), model.predict(X))
    model.result_.save(tmp_path / "result.h5")
    result = pardal.read_result(tmp_path / "result.h5")
    assert result.target_names == ["a", "b", "c"] and "3 of 3 targets" in repr(result)
    assert list(result.targets.nonzeros) == list(np.count_nonzero(model.coef_, axis=1))
    close(result.target("b").path.toarray()[0], model.coef_[1])
    assert result.target(2)["name"] == "c"
    with pytest.raises(ValueError, match=r"choose one with \.target"):
        _ = result.coefficients
    with pytest.raises(ValueError, match="only Lasso"):
        pardal.LassoCV().fit(path, targets=tmp_path / "y.csv")
