"""The Cox model, against R's survival package and the partial likelihood's definition."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from joint_judge import path_of, survival
from running import run, write_file

SHORT = ["--num-lambdas", 8, "--lambda-min-ratio", 0.1]
ROWS = np.arange(70)


def in_r(model, code):
    """The numbers of each line that the code prints, with the model as the data frame d."""
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    table = pd.DataFrame(model.a).add_prefix("x").assign(time=model.b, s=model.weights)
    for name in ("event", "start", "strata", "offset"):
        table[name] = 0 if getattr(model, name) is None else getattr(model, name)
    table.to_csv("d.csv", index=False)
    begin = "library(survival); d <- read.csv('d.csv'); x <- as.matrix(d[grep('^x', names(d))])"
    show = "show <- function(v) cat(sprintf('%.17g', v), '\\n')"
    printed = run(["Rscript", "-e", f"{begin}; {show}; {code}"]).stdout
    return [np.array(line.split(), float) for line in printed.splitlines()]


def everything(n, **settings):
    model = survival(n=n, s=0.2 + ROWS % 4, strata=ROWS % 3, offset=np.sin(ROWS), **settings)
    return replace(model, start=np.floor(model.b * (ROWS % 5) / 5))


@pytest.mark.parametrize(("ties", "ranks"), [("efron", 3), ("breslow", 2)])
def test_without_a_penalty_it_is_coxph(pardal, ties, ranks):
    model = everything(4, ties=ties)
    w, likelihood, concordance, curve = in_r(
        model,
        f"""fit <- coxph(Surv(start, time, event) ~ x0 + x1 + x2 + x3 + strata(strata) +
            offset(offset), d, weights = s, ties = '{ties}', eps = 1e-11)
        show(coef(fit)); show(fit$loglik[2]); show(concordance(fit)$concordance)
        show(summary(survfit(fit, newdata = d[5, ]), times = c(2, 5.5), extend = TRUE)$surv)""",
    )
    result = pardal.fit("solve", *model.save(), "--lambda", 0, "--tol", 1e-12, ranks=ranks)
    np.testing.assert_allclose([*result["w"], -result["objective"]], [*w, *likelihood], atol=1e-5)
    data = ["--event", "event", "--start", "start", "--strata", "strata", "--offset", "offset"]
    call = ["result.h5", "problem.h5", *data, "--sample-weights", "s", "--times", "2,5.5"]
    predicted = pardal.fit("predict", *call, output="predicted.h5", ranks=ranks)
    np.testing.assert_allclose(predicted["concordance"], concordance[0], rtol=1e-9)
    np.testing.assert_allclose(predicted["survival"][4], curve, rtol=1e-5)


def test_a_path_is_glmnets(pardal):
    model = survival(n=20, ties="breslow")
    result, _ = model.certified(pardal, "path", *SHORT, ranks=2)
    lambdas = ",".join(map(repr, (result["path/lambda"] / 70).tolist()))
    (w,) = in_r(
        model,
        f"""suppressMessages(library(glmnet)); show(as.matrix(glmnet(x, Surv(d$time, d$event),
        'cox', lambda = c({lambdas}), standardize = FALSE, thresh = 1e-14,
        cox.ties = 'breslow')$beta))""",
    )
    np.testing.assert_allclose(path_of(result).ravel(), w, atol=1e-4)


def test_the_witness_bounds_the_optimum(pardal):
    model = everything(90)
    result = pardal.fit("solve", *model.save(), "--lambda-ratio", 0.2, ranks=2)
    value, theta = model.partial_likelihood(result["witness"] + model.offset)
    scale = min(1, result["lambda"] / abs(theta @ model.a).max())
    bound = scale * (value + theta @ result["witness"] - result["loss_floor"])
    assert 1 - bound / (result["objective"] - result["loss_floor"]) == pytest.approx(
        result["gap"], abs=1e-10
    )
    assert result["gap"] <= 1e-6 and "dual" not in result


ORDINARY = {
    "weights of 0 or far below 1": lambda model: {"s": 1e-7 * (ROWS % 4)},
    "weights of all sizes": lambda model: {"s": 10.0 ** -(ROWS % 7)},
    "events at time 0": lambda model: {"b": model.b - 1},
    "eras apart": lambda model: {
        "start": 1e3 * (ROWS % 3),
        "b": model.b + 1e3 * (ROWS % 3),
        "offset": 40.0 * (ROWS % 3),
    },
    "a stratum with no event": lambda model: {
        "strata": ROWS % 3,
        "event": model.event * (ROWS % 3 > 0),
    },
    "no ties": lambda model: {"b": model.b + ROWS / 100, "start": model.b * (ROWS % 2) / 2},
    "one event": lambda model: {"event": 1.0 * (np.argmin(model.b) == ROWS)},
}


@pytest.mark.parametrize(("case", "ranks"), list(zip(ORDINARY, [1, 2, 3, 2, 1, 3, 1], strict=True)))
def test_ordinary_data(pardal, case, ranks):
    replace(survival(), **ORDINARY[case](survival())).certified(pardal, "path", *SHORT, ranks=ranks)


SAME = {
    "times tied but for rounding": (lambda model: {"b": model.b * (1 + 1e-12 * ROWS)}, ""),
    "events coded 1 and 2": (lambda model: {"event": model.event + 1}, "as R's Surv does"),
    "an intercept": (lambda model: {"intercept": True}, "--intercept changes nothing"),
}


@pytest.mark.parametrize("case", SAME)
def test_other_spellings_of_one_problem(pardal, case):
    model, (change, note) = survival(), SAME[case]
    call = ["path", *replace(model, **change(model)).save(), *SHORT, "--tol", 1e-9]
    assert note in pardal(*call).stderr
    model.check(pardal.fit(*call, ranks=2))
    pardal("verify", "problem.h5", "result.h5")


REFUSED = {
    "no sample in use has an event": lambda model: {"event": 0 * model.event},
    "the time at row 3 ": lambda model: {"b": np.where(ROWS == 3, -1, model.b)},
    "row 4 ": lambda model: {"b": np.where(ROWS == 4, np.nan, model.b)},
    "is not before its time": lambda model: {"start": model.b * (ROWS == 5)},
    "competing risks": lambda model: {"event": ROWS % 3},
    "give --event": lambda model: {"event": None},
    "exactly in order": lambda model: {"b": 1.0 + ROWS, "covariates": 1.0 * ROWS[:, None]},
}


@pytest.mark.parametrize("saying", REFUSED)
def test_refusals(pardal, saying):
    model = replace(survival(), **REFUSED[saying](survival()))
    pardal.refuses("path", *model.save(), saying=saying, ranks=2)


def test_cv_takes_each_fold_out_of_the_whole_likelihood(pardal):
    model = survival(s=1.0 + ROWS % 2, ties="breslow")
    folds = np.where((model.event == 0) & (ROWS < 40), 3, ROWS % 3)  # the last has no event
    call = [*SHORT, "--fold-ids", f"{write_file('folds.h5', ids=folds)}:/ids"]
    result, _ = model.certified(pardal, "cv", *call, ranks=3)

    def deviance(part, w):
        saturated = [part.weights[own].sum() for *_, own in part.risk_sets()]
        return 2 * (part.partial_likelihood(model.a @ w)[0] - saturated @ np.log(saturated))

    total = np.zeros(8)
    for fold in range(4):
        rest = replace(model, s=model.s * (folds != fold))
        lambdas = json.dumps((result["path/lambda"] * rest.s.sum() / model.s.sum()).tolist())
        fit = pardal.fit("path", *rest.save("rest.h5"), "--lambdas", lambdas[1:-1], "--tol", 1e-10)
        total += [deviance(model, w) - deviance(rest, w) for w in path_of(fit)[:, :, 0]]
    np.testing.assert_allclose(result["cv/mean"], total / model.s.sum(), rtol=1e-4)

    ranked, _ = model.certified(pardal, "cv", *call, "--metric", "concordance", ranks=2)
    later = (model.b[:, None] < model.b) | (model.b[:, None] == model.b) & (model.event == 0)
    pairs = np.outer(model.s * model.event, model.s) * later * (folds[:, None] == folds)
    right = (1 + np.sign(ranked["cv/prediction"][:, None] - ranked["cv/prediction"])) / 2
    each = [np.average(right[folds == k], weights=pairs[folds == k]) for k in range(3)]
    mean = np.average(each, weights=np.bincount(folds, model.s)[:3])
    assert ranked["cv_error"] == pytest.approx(1 - mean)
