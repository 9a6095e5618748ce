"""The Poisson loss: counts, rates and exposures."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from filesets import Fileset
from judge import Model, path_of
from package import close
from package import pardal as package
from running import read_file, write_file
from sklearn.metrics import d2_tweedie_score, mean_poisson_deviance


def counts(m=60, n=90, level=3.0, **settings):
    random = np.random.default_rng(0)
    a, exposure = random.standard_normal((m, n)), random.uniform(0.5, 4, m)
    b = random.poisson(level * exposure * np.exp(a[:, :3] @ [0.6, -0.5, 0.3])).astype(float)
    return Model(a, b, "poisson", **{"intercept": True, "offset": np.log(exposure)} | settings)


def certified(pardal, model, command, *options, ranks=1):
    """The result and its warnings, once NumPy and `verify` have both accepted it."""
    done = pardal(command, *model.save(), *options, "-q", "-o", "fit.h5", ranks=ranks)
    model.check(result := read_file("fit.h5"))
    pardal("verify", "problem.h5", "fit.h5")
    return result, done.stderr


def test_the_optimum_is_skglms(pardal):
    skglm = pytest.importorskip("skglm")
    model = counts(offset=None)
    result, _ = certified(pardal, model, "solve", "--lambda", 30, "--tol", 1e-11, ranks=2)
    solver = skglm.solvers.ProxNewton(tol=1e-10, fit_intercept=True)
    w = solver.solve(model.a, model.b, skglm.datafits.Poisson(), skglm.penalties.L1(30 / 60))[0]
    np.testing.assert_allclose([*result["w"], result["intercept"]], w, atol=1e-6)


HARD = {
    "counts of 0 and a million": lambda model: {"b": np.where(model.b > 9, 1e6, 0)},
    "one huge count": lambda model: {"b": np.r_[1e6, model.b[1:]], "nonnegative": True},
    "small rates": lambda model: {"b": model.b * 1e-7, "groups": np.arange(90) // 3},
    "large offsets": lambda model: {"offset": 1000 + 8 * model.offset, "rho": 0.5},
    "large offsets alone": lambda model: {"offset": 40 + model.offset, "intercept": False},
    "all zero": lambda model: {"b": 0 * model.b, "intercept": False},
}


@pytest.mark.parametrize(("case", "ranks"), list(zip(HARD, [2, 1, 3, 1, 1, 1], strict=True)))
def test_hard_counts(pardal, case, ranks):
    model = replace(counts(), **HARD[case](counts()))
    certified(pardal, model, "path", "--num-lambdas", 20, ranks=ranks)


def test_cv_and_predict_give_deviances_and_means(pardal):
    model = counts(level=0.4, s=1.0 + np.arange(60) % 3, standardize=True)
    folds = np.where((model.b == 0) & (np.arange(60) < 30), 3, np.arange(60) % 3)
    write_file("folds.h5", ids=folds)  # the last has only zeros
    call = ["--num-lambdas", 12, "--lambda-min-ratio", 0.1, "--fold-ids", "folds.h5:/ids"]
    result, _ = certified(pardal, model, "cv", *call, ranks=3)
    held_out = mean_poisson_deviance(
        model.b, np.exp(result["cv/prediction"]), sample_weight=model.s
    )
    assert result["cv_measure"] == "mean_deviance" and result["nonzeros"] > 0
    assert result["cv_error"] == pytest.approx(held_out, rel=1e-9)

    mean = np.exp(model.a @ result["w"] + result["intercept"] + model.offset)
    predicted = pardal.fit("predict", "fit.h5", "problem.h5", "--offset", "offset", ranks=2)
    np.testing.assert_allclose(predicted["mean"], mean, rtol=1e-12)
    assert predicted["mean_deviance"] == pytest.approx(mean_poisson_deviance(model.b, mean))
    pardal("predict", "fit.h5", "problem.h5", "--offset", "offset", "-o", "mean.csv")
    np.testing.assert_allclose(pd.read_csv("mean.csv")["mean"], mean, rtol=1e-12)

    write_file(
        "negative.h5", A=model.a, b=np.r_[1, -2, model.b[2:]], offset=model.offset, s=model.s
    )
    pardal.refuses("verify", "negative.h5", "fit.h5", saying="row 1 ")
    pardal.refuses("predict", "fit.h5", "negative.h5", "--offset", "offset", saying="row 1 ")


def test_what_has_no_optimum_is_refused_or_named(pardal):
    model, held_out = counts(), np.arange(60) < 10
    negative = replace(model, b=np.where(np.arange(60) == 7, -1, model.b)).save()
    split = ["--validation", f"{write_file('split.h5', v=held_out)}:/v"]
    pardal.refuses("path", *negative, *split, saying=["row 7 ", "is -1"], ranks=2)
    lone = replace(model, b=np.eye(60)[0]).save()
    pardal.refuses("cv", *lone, saying=["without fold", "every count in use is 0"])
    bare = replace(model, intercept=False, offset=1e3 * np.exp(model.offset)).save()
    pardal.refuses("path", *bare, saying="logarithm of the exposure")
    site = replace(model, b=model.b * ~held_out, covariates=1.0 * held_out[:, None])
    _, warnings = certified(pardal, site, "path", "--num-lambdas", 8, ranks=2)
    assert "separate 10 rows from the positive counts" in warnings
    wide = replace(model, offset=20 * np.exp(model.offset))
    assert "not the exposure itself" in certified(pardal, wide, "solve", "--lambda-ratio", 0.5)[1]


def test_a_count_of_0_is_no_missing_phenotype(pardal):
    fileset = Fileset.random(61, 40)
    fileset = fileset.with_trait(
        np.digitize(fileset.fam.trait, fileset.fam.trait.quantile([0.5, 0.8]))
    )
    call = [fileset.save(), "--loss", "poisson", "--intercept", "--num-lambdas", 10]
    result = pardal.fit("path", *call, ranks=2)
    model = fileset.model(loss="poisson", intercept=True)
    model.check(result)
    pardal("verify", "study.bed", "result.h5")
    means = np.exp(path_of(result) @ model.a.T + result["path/intercept"][:, None])
    predicted = pardal.json("predict", "result.h5", "study.bed")
    close(predicted["mean_deviance"], [mean_poisson_deviance(model.b, mean) for mean in means])


def test_the_estimator(pardal):
    model = counts(rho=0.8)
    result, _ = certified(pardal, model, "solve", "--lambda", 0.3 * 60, "--tol", 1e-12)
    estimator = package.PoissonRegressor(0.3, l1_ratio=0.8, tol=1e-12)
    mean = np.exp(model.a @ result["w"] + result["intercept"] + model.offset)
    for x, offset in (("problem.h5", "/offset"), (model.a, model.offset)):
        close(estimator.fit(x, model.b, offset=offset).predict(x, offset), mean)
        with pytest.raises(ValueError, match="offset"):
            estimator.predict(x)
    close(
        estimator.score(model.a, model.b, offset=model.offset),
        d2_tweedie_score(model.b, mean, power=1),
    )
    close(estimator.predict(model.a, offset=0), mean / np.exp(model.offset))
    with pytest.raises(ValueError, match="row 0 "):
        estimator.fit(model.a, -1 - model.b)
