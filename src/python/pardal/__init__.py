"""pardal: a distributed, certified solver for the lasso and its relatives.

The estimators have scikit-learn's names, arguments and scaling, and add `gap_`, the certified
relative duality gap. Each name is imported at its first use, so the import starts nothing.
"""

from importlib import import_module

TYPE_CHECKING = False  # importing typing would slow every start of the command
if TYPE_CHECKING:
    from pardal._cox import CoxRegressor, CoxRegressorCV
    from pardal._logistic import LogisticRegression
    from pardal._logistic_cv import LogisticRegressionCV
    from pardal._multi_task import (
        MultiTaskElasticNet,
        MultiTaskElasticNetCV,
        MultiTaskLasso,
        MultiTaskLassoCV,
    )
    from pardal._paths import enet_path, lasso_path, logistic_path, poisson_path
    from pardal._poisson import PoissonRegressor, PoissonRegressorCV
    from pardal._reconstruct import reconstruct
    from pardal._regression import ElasticNet, GroupLasso, Lasso
    from pardal._regression_cv import ElasticNetCV, GroupLassoCV, LassoCV
    from pardal._result import Result, read_result

    __version__: str

__all__ = [
    "CoxRegressor",
    "CoxRegressorCV",
    "ElasticNet",
    "ElasticNetCV",
    "GroupLasso",
    "GroupLassoCV",
    "Lasso",
    "LassoCV",
    "LogisticRegression",
    "LogisticRegressionCV",
    "MultiTaskElasticNet",
    "MultiTaskElasticNetCV",
    "MultiTaskLasso",
    "MultiTaskLassoCV",
    "PoissonRegressor",
    "PoissonRegressorCV",
    "Result",
    "enet_path",
    "lasso_path",
    "logistic_path",
    "poisson_path",
    "read_result",
    "reconstruct",
]

_HOMES = {
    "_cox": ["CoxRegressor", "CoxRegressorCV"],
    "_logistic": ["LogisticRegression"],
    "_logistic_cv": ["LogisticRegressionCV"],
    "_multi_task": [
        "MultiTaskElasticNet",
        "MultiTaskElasticNetCV",
        "MultiTaskLasso",
        "MultiTaskLassoCV",
    ],
    "_paths": ["enet_path", "lasso_path", "logistic_path", "poisson_path"],
    "_poisson": ["PoissonRegressor", "PoissonRegressorCV"],
    "_reconstruct": ["reconstruct"],
    "_regression": ["ElasticNet", "GroupLasso", "Lasso"],
    "_regression_cv": ["ElasticNetCV", "GroupLassoCV", "LassoCV"],
    "_result": ["Result", "read_result"],
}
_LEAST_SCIKIT_LEARN = (1, 6)


def _scikit_learn_version() -> tuple[int, int]:
    major, minor = import_module("re").findall(r"\d+", import_module("sklearn").__version__)[:2]
    return int(major), int(minor)


def _require_scikit_learn(name: str) -> None:
    try:
        if _scikit_learn_version() >= _LEAST_SCIKIT_LEARN:
            return
        found = f"version {import_module('sklearn').__version__}"
    except ModuleNotFoundError as error:
        if error.name != "sklearn":
            raise
        found = "none"
    least = "{}.{}".format(*_LEAST_SCIKIT_LEARN)
    raise ImportError(
        f"pardal.{name} needs scikit-learn {least} or later, and this Python has {found}. In a "
        f"virtual environment, run: pip install --upgrade 'scikit-learn>={least}'"
    )


def _find(name: str) -> object:
    if name == "__version__":
        return import_module("pardal._library").library().pardal_version().decode()
    for home, names in _HOMES.items():
        if name in names:
            if home not in ("_reconstruct", "_result"):
                _require_scikit_learn(name)
            found = globals()[name] = getattr(import_module(f"pardal.{home}"), name)
            return found
    raise AttributeError(f"module 'pardal' has no attribute {name!r}")


if not TYPE_CHECKING:  # or a type checker would let any name pass
    __getattr__ = _find


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
