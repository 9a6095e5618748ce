"""The multi-task and multinomial estimators, against scikit-learn's."""

import numpy as np
import pytest
from package import close, pardal, regression
from running import write_file
from sklearn import linear_model
from sklearn.model_selection import ShuffleSplit

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::FutureWarning")

X, FIRST = regression(60, 9)
RANDOM = np.random.default_rng(1)
Y = np.column_stack([FIRST, 2 * X[:, 5] - FIRST, X[:, 0]]) + RANDOM.standard_normal((60, 3))
CENTRED = X - X.mean(axis=0)
LABELS = np.array(["b", "a", "c"])[np.digitize(Y[:, 0], np.quantile(Y[:, 0], [0.3, 0.7]))]
TIGHT = {"tol": 1e-12, "max_iter": 10**5}
SAGA = {"solver": "saga", "tol": 1e-9, "max_iter": 10**5, "random_state": 0}
MULTINOMIAL = {"multi_class": "multinomial"}


@pytest.mark.parametrize("y", [Y, Y[:, :1]], ids=["three", "one"])
@pytest.mark.parametrize(
    ("name", "settings", "more"),
    [
        ("MultiTaskLasso", {"alpha": 0.3}, ""),
        ("MultiTaskElasticNet", {"alpha": 0.3, "fit_intercept": False}, ""),
        ("MultiTaskLassoCV", {"alphas": 8, "cv": 3}, "alpha_ alphas_ mse_path_"),
        (
            "MultiTaskElasticNetCV",
            {"alphas": 5, "l1_ratio": [0.2, 0.9], "cv": ShuffleSplit(2, random_state=0)},
            "alpha_ alphas_ mse_path_ l1_ratio_",
        ),
    ],
)
def test_multi_task(name, settings, more, y):
    ours = getattr(pardal, name)(**settings).fit(X, y)
    theirs = getattr(linear_model, name)(**settings, **TIGHT).fit(X, y)
    for attribute in ("coef_", *more.split()):
        close(getattr(ours, attribute), getattr(theirs, attribute))
    close(ours.predict(X), theirs.predict(X))
    assert ours.gap_ <= 1e-6


def test_blocks_of_columns_are_optimal_and_start_warm():
    model = pardal.MultiTaskLasso(0.4, groups=3, warm_start=True).fit(X, Y)
    gradient = (X.T @ (Y - model.predict(X)) / len(X)).reshape(3, -1) / (0.4 * np.sqrt(3))
    blocks = model.coef_.T.reshape(3, -1)
    norms = np.linalg.norm(blocks, axis=1)
    assert list(norms > 0) == [True, True, False] and np.linalg.norm(gradient[2]) < 1
    close(gradient[:2], blocks[:2] / norms[:2, None])
    assert model.n_iter_ > model.set_params(tol=1e-5).fit(X, Y).n_iter_


@pytest.mark.parametrize("l1_ratio", [1, 0.4, 0])
def test_multinomial(l1_ratio):
    settings = {"C": 0.5, "l1_ratio": l1_ratio, "class_weight": {"a": 2}}
    ours = pardal.LogisticRegression(**settings, **MULTINOMIAL).fit(CENTRED, LABELS)
    theirs = linear_model.LogisticRegression(**settings, **SAGA).fit(CENTRED, LABELS)
    close(ours.coef_, theirs.coef_)
    close(ours.predict_proba(CENTRED), theirs.predict_proba(CENTRED))
    assert list(ours.predict(CENTRED)) == list(theirs.predict(CENTRED))


def test_multinomial_cv():
    settings = {"Cs": [1, 0.1], "l1_ratios": [1], "cv": 3, "scoring": "neg_log_loss"}
    settings["use_legacy_attributes"] = False
    ours = pardal.LogisticRegressionCV(**settings, **MULTINOMIAL).fit(CENTRED, LABELS)
    theirs = linear_model.LogisticRegressionCV(**settings, **SAGA).fit(CENTRED, LABELS)
    for name in ("C_", "scores_", "coef_"):
        close(getattr(ours, name), getattr(theirs, name), 1e-3)
    close(ours.coefs_paths_[..., :-1], theirs.coefs_paths_[..., :-1], 1e-3)


def test_a_split_may_lack_a_class_and_classes_may_share_features():
    train = np.flatnonzero(LABELS != "a")
    model = pardal.LogisticRegressionCV(
        Cs=[0.2], cv=[(train, np.arange(60))], refit=False, multi_task=True, **MULTINOMIAL
    ).fit(X, LABELS)
    assert model.predict_proba(X)[:, 0].max() < 1e-9
    whole = pardal.LogisticRegression(C=0.2, multi_task=True, **MULTINOMIAL).fit(X, LABELS)
    assert set((whole.coef_ != 0).sum(axis=0)) == {0, 3}


def test_fits_to_a_file_and_their_results(tmp_path):
    path = tmp_path / "problem.h5"
    write_file(path, A=X, b=LABELS.astype(bytes), Y=Y)
    for model, y, where in (
        (pardal.LogisticRegression(C=0.5, **MULTINOMIAL), LABELS, None),
        (pardal.LogisticRegressionCV(Cs=[0.1, 1], cv=3, **MULTINOMIAL), LABELS, LABELS),
        (pardal.MultiTaskLassoCV(alphas=5, cv=3, tol=1e-10), Y, "/Y"),
        (pardal.MultiTaskLasso(0.3, tol=1e-10), Y, Y),
    ):
        coefficients, predictions = model.fit(X, y).coef_, model.predict(X)
        result = model.fit(path, where).result_
        close(model.coef_, coefficients, 1e-3)
        assert list(model.predict(path).ravel()) == pytest.approx(
            list(predictions.ravel()), abs=1e-3
        )
        names = ["a", "b", "c"] if where is None else ["0", "1", "2"]
        table = result.coefficients[[f"coefficient_{name}" for name in names]]
        assert result.outputs == names and np.array_equal(table, model.coef_.T[table.index])
        own = result.path[np.argmax(result.lambdas == result["lambda"])]
        assert np.array_equal(own.toarray().reshape(-1, 3), model.coef_.T)
        stems = next(axes for axes in result.plot().axes if "The fit" in axes.get_title())
        close(stems.lines[0].get_ydata(), np.linalg.norm(table, axis=1))


def test_alpha_counts_only_the_samples_with_targets():
    gappy = np.where(np.arange(60)[:, None] < 20, np.nan, Y)
    with pytest.warns(UserWarning, match="leaving out 20"):
        model = pardal.MultiTaskLasso(0.3).fit(X, gappy, drop_missing=True)
    close(model.coef_, pardal.MultiTaskLasso(0.3).fit(X[20:], Y[20:]).coef_)


def test_a_complex_file_is_not_taken_for_a_real_one(tmp_path):
    write_file(path := tmp_path / "complex.h5", A=X + 1j, b=FIRST)
    with pytest.raises(ValueError, match="reconstruct"):
        pardal.lasso_path(path, alphas=2)
