"""The command's options as keyword arguments, and checks of the estimators' own parameters."""

import difflib
import functools
import itertools
import math
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from pardal._library import Array, decoded, library

Settings = dict[str, Any]  # by the option's name, with _ for -

# The options that an estimator sets itself, and the parameter from which it does.
PARAMETERS = {
    "lambda": "alpha",
    "lambda_ratio": "alpha",
    "sigma": "alpha",
    "lambda_per_sample": "alpha",
    "lambdas": "alphas",
    "num_lambdas": "alphas",
    "lambda_min_ratio": "eps",
    "folds": "cv",
    "seed": "cv",
    "loss": "the estimator's class",
    "multi_task": "the estimator's class, or a classifier's multi_task",
    "groups": "groups",
    "intercept": "fit_intercept",
    "nonnegative": "positive",
    "l1_ratio": "l1_ratio",
    "tol": "tol",
    "max_iterations": "max_iter",
}
# What Python calls each option whose name is not the command's.
ARGUMENTS = PARAMETERS | {
    "target": "y",
    "multi_task": "multi_task",
    "sample_weights": "sample_weight",
}
LEAST_TOL = 1e-16
BOUNDS = ("lower", "upper")
# Options that are parameters too, so that they can be cloned and searched, with the value that asks
# for nothing. One that is given to `fit` comes first.
SEARCHABLE = {
    "standardize": False,
    "penalty_weights": None,
    "lower": None,
    "upper": None,
    "group_l1_ratio": 0,
    "rule": "min",
}


@dataclass(frozen=True)
class Option:
    value: str  # as the help shows it; empty for a switch
    commands: list[str]

    @property
    def is_data(self) -> bool:
        """Whether it names where values are, and so counts only when a file is read."""
        return self.value == "DATA"


@functools.cache
def option_table() -> dict[str, Option]:
    table = {}
    for index in itertools.count():
        fields = [library().pardal_option_field(index, f) for f in (b"name", b"value", b"commands")]
        if fields[0] is None:
            break
        name, value, commands = map(decoded, fields)
        table[name.replace("-", "_")] = Option(value, commands.split())
    return table


def check_options(given: Settings, command: str, also: Collection[str] = ()) -> Settings:
    """Those that are not None. Each must be an option of `command`, or among `also`."""
    for name in given:
        if name in PARAMETERS:
            parameter = PARAMETERS[name] + (", or a classifier's C" if "lambda" in name else "")
            raise TypeError(
                f"{name!r} is not taken here; it is set through {parameter}, "
                "when the estimator is made"
            )
        table = option_table()
        if name not in also and not (name in table and command in table[name].commands):
            usable = [n for n in table if command in table[n].commands and n not in PARAMETERS]
            close = difflib.get_close_matches(name, usable, 1)
            hint = f"is it {close[0]!r}?" if close else f"the options are {', '.join(usable)}"
            raise TypeError(f"unexpected keyword argument {name!r}; {hint}")
    return {name: value for name, value in given.items() if value is not None}


def is_text(value: object) -> bool:
    return isinstance(value, str) or hasattr(value, "__fspath__")


def holds_values(name: str, value: Any) -> bool:
    """Whether an option has been given an array, where the command would say where that is."""
    if name in BOUNDS:
        return bool(np.ndim(value))
    return option_table()[name].is_data and not is_text(value)


def with_parameters(options: Settings, estimator: Any) -> Settings:
    """The options of a call of `fit`, and those that the estimator has as parameters."""
    own = {}
    for name, idle in SEARCHABLE.items():
        value = getattr(estimator, name, None)
        if not (value is None or value is idle or (np.isscalar(value) and value == idle)):
            own[name] = value
    return own | {name: value for name, value in options.items() if value is not None}


def as_bytes(value: Any) -> bytes:
    """An option's value, or a path, as the library takes it."""
    if isinstance(value, (bool, np.bool_)):
        return b"true" if value else b"false"
    if isinstance(value, (int, float)):
        return str(value).encode()
    if isinstance(value, np.ndarray):
        return ",".join(map(repr, value.tolist())).encode()
    text = os.fsencode(value if is_text(value) else str(value))
    if b"\0" in text:
        raise ValueError(f"{value!r} holds a null character; remove it")
    return text


def unless_default(value: Any) -> Any:
    """None for the words that scikit-learn's get_params() gives where a default is to change."""
    return None if isinstance(value, str) and value in ("warn", "deprecated") else value


class NotANumberError(ValueError, TypeError):
    """It is both, as scikit-learn's error for a parameter is."""


def number(name: str, value: Any, most: float = math.inf) -> float:
    """Finite, and from 0 to `most`."""
    if not isinstance(value, Real):
        raise NotANumberError(f"{name} must be a number, not {value!r}")
    if not (math.isfinite(value) and 0 <= float(value) <= most):
        limit = f"from 0 to {most:g}" if most < math.inf else "of 0 or more"
        raise ValueError(f"{name} must be a finite number {limit}, not {value!r}")
    return float(value)


def positive_number(name: str, value: Any, most: float = math.inf) -> float:
    if not (isinstance(value, Real) and 0 < float(value) <= most):
        limit = f" and at most {most:g}" if most < math.inf else ""
        raise ValueError(f"{name} must be a number above 0{limit}, not {value!r}")
    return float(value)


def numbers(
    name: str, values: Any, most: float = math.inf, check: Callable[..., float] = number
) -> Array:
    listed = np.atleast_1d(np.asarray(values, dtype=object))
    if listed.ndim != 1 or not len(listed):
        raise ValueError(f"{name} must be a list of one or more numbers, not {values!r}")
    subject = f"each of {name}" if np.ndim(values) else name
    return np.array([check(subject, value, most) for value in listed])


def count(name: str, value: Any) -> int:
    if not (isinstance(value, Integral) and int(value) >= 1):
        raise ValueError(f"{name} must be a whole number of 1 or more, not {value!r}")
    return int(value)


def switch(name: str, value: Any) -> bool:
    if not (isinstance(value, int | np.bool_) and value in (0, 1)):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def usable_cores() -> int:
    """Only Linux says which are this process's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def solver_settings(parameters: Mapping[str, Any]) -> Settings:
    """From tol, max_iter, fit_intercept, and positive and n_jobs where there are such."""
    tol, jobs = parameters["tol"], parameters.get("n_jobs")
    if not (isinstance(tol, Real) and float(tol) >= 0):
        raise ValueError(f"tol must be a number of 0 or more, not {tol!r}")
    settings = {
        "tol": min(max(float(tol), LEAST_TOL), 1),
        "max_iterations": count("max_iter", parameters["max_iter"]),
        "intercept": switch("fit_intercept", parameters.get("fit_intercept", False)),
        "nonnegative": switch("positive", parameters.get("positive", False)),
    }
    if jobs not in (None, -1):
        if not isinstance(jobs, int | np.integer) or jobs == 0:
            raise ValueError(f"n_jobs must be None or a whole number other than 0, not {jobs!r}")
        cores = usable_cores()
        settings["threads"] = min(int(jobs), cores) if jobs > 0 else max(1, cores + 1 + int(jobs))
    return settings
