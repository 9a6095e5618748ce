"""The Cox estimators, against the partial likelihood written out here, and skglm."""

import numpy as np
import pandas as pd
import pytest
from package import close, pardal, regression
from running import write_file
from sklearn.model_selection import GridSearchCV, KFold, ShuffleSplit

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

X, SCORE = regression(70, 8)
RANDOM = np.random.default_rng(1)
TIME = np.ceil(4 * RANDOM.exponential(np.exp((SCORE.mean() - SCORE) / 3)))
EVENT, START = RANDOM.random(70) < 0.7, np.floor(TIME * RANDOM.random(70) * 0.6)
STRATA, WEIGHTS = np.array(["women", "men"])[np.arange(70) % 2], RANDOM.uniform(0.5, 2, 70)
Y = np.column_stack([TIME, EVENT])
# Row i has the samples that are at risk at the time of sample i.
AT_RISK = (TIME[:, None] > START) & (TIME[:, None] <= TIME) & (STRATA[:, None] == STRATA)


def test_efrons_fit_is_skglms():
    skglm = pytest.importorskip("skglm")
    loss = skglm.datafits.Cox(use_efron=True)
    gradient = type(loss).raw_grad  # as plain Python, since compiling takes long
    loss.initialize(X, Y)
    model = pardal.CoxRegressor(0.05).fit(X, Y)
    slopes = -X.T @ gradient(loss, Y, model.predict(X)) / 0.05
    used = model.coef_ != 0
    close(slopes[used], np.sign(model.coef_[used]))
    assert 0 < used.sum() < 8 and np.abs(slopes[~used]).max() < 1


def test_strata_late_entry_weights_hazards_and_concordance():
    rows = {"start": START, "strata": STRATA}
    model = pardal.CoxRegressor(0.05, ties="breslow").fit(X, Y, WEIGHTS, **rows)
    risk = np.exp(model.predict(X))
    jumps = WEIGHTS * EVENT / (AT_RISK @ (WEIGHTS * risk))
    slopes = X.T @ (WEIGHTS * (EVENT - risk * (jumps @ AT_RISK))) / WEIGHTS.sum() / 0.05
    used = model.coef_ != 0
    close(slopes[used], np.sign(model.coef_[used]))

    times = np.array([0, 2, 3.5, 1000])
    hazards = (STRATA[:, None] == STRATA) @ (jumps[:, None] * (TIME[:, None] <= times))
    close(model.predict_survival(X, times, STRATA), np.exp(-risk[:, None] * hazards))
    assert np.array_equal(model.unique_times_, np.unique(TIME[EVENT]))
    for strata, words in ((None, "give strata"), (["children"] * 70, "'children'")):
        with pytest.raises(ValueError, match=words):
            model.predict_survival(X, times, strata)

    pairs = [
        (WEIGHTS[i] * WEIGHTS[j], risk[i] > risk[j])
        for i, j in np.argwhere(AT_RISK)
        if EVENT[i] and not (EVENT[j] and TIME[i] == TIME[j])
    ]
    weights, wins = np.transpose(pairs)
    assert model.score(X, Y, WEIGHTS, **rows) == pytest.approx(np.average(wins, weights=weights))


def test_each_form_of_y_gives_the_same_fit(tmp_path):
    expected = pardal.CoxRegressor(tol=1e-10).fit(X, Y, strata=STRATA)
    write_file(path := tmp_path / "problem.h5", A=X, b=TIME, died=EVENT, sex=STRATA.astype(bytes))
    for data, y, options in (
        (X, np.rec.fromarrays([EVENT, TIME], names="Status,Days"), {}),
        (X, pd.DataFrame({"event": EVENT + 1, "time": TIME}), {}),
        (X, TIME, {"event": EVENT}),
        (path, Y, {}),
        (path, None, {"event": "/died", "strata": "/sex"}),
    ):
        model = pardal.CoxRegressor(tol=1e-10).fit(data, y, **({"strata": STRATA} | options))
        close(model.coef_, expected.coef_)
        close(model.predict_survival(X, 3, STRATA), expected.predict_survival(X, 3, STRATA))
    close(model.predict(path), expected.predict(X))
    assert "Cox" in model.result_.plot().get_suptitle()
    with pytest.raises(ValueError, match="two columns"):
        pardal.CoxRegressor().fit(X, TIME)


def test_cross_validation():
    alphas, folds = [0.5, 0.05, 0.005], KFold(3)
    model = pardal.CoxRegressorCV(alphas=alphas, cv=folds).fit(X, Y, metric="concordance")
    search = GridSearchCV(pardal.CoxRegressor(), {"alpha": alphas}, cv=folds).fit(X, Y)
    close(
        1 - model.deviance_path_.T, [search.cv_results_[f"split{k}_test_score"] for k in range(3)]
    )
    model = pardal.CoxRegressorCV(alphas=10, l1_ratio=[0.5, 1]).fit(X, Y)
    alone = pardal.CoxRegressor(model.alpha_, l1_ratio=model.l1_ratio_).fit(X, Y)
    close(model.predict_survival(X), alone.predict_survival(X))
    with pytest.raises(ValueError, match="tests each sample once"):
        pardal.CoxRegressorCV(cv=ShuffleSplit(2)).fit(X, Y)
