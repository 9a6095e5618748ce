"""The data and options of one fit, from which its problems are made."""

import contextlib
import tempfile
from collections.abc import Iterator
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.utils import get_tags
from sklearn.utils.validation import validate_data

from pardal._inputs import (
    as_matrix,
    as_reals,
    check_length,
    creation,
    in_columns,
    is_dear_to_copy,
    is_in_rows,
    is_path,
)
from pardal._library import Array, call, library, make
from pardal._options import Settings, as_bytes, is_text, option_table
from pardal._problem import Problem
from pardal._session import Session

# The options that take an array beside a matrix in memory.
COLUMN_SETTERS = {"groups": "problem_set_groups", "penalty_weights": "problem_set_penalty_weights"}
FILE_OPTIONS = ("layout", "io")
# On fewer, threads spend longer waiting for each other than they save.
LEAST_SHARED_ENTRIES = 2**16


@contextlib.contextmanager
def arrays_in_a_file(settings: Settings) -> Iterator[Settings]:
    """Beside a file, the library reads all other values from files too."""
    table = option_table()
    arrays = {k: v for k, v in settings.items() if table[k].is_data and not is_text(v)}
    if not arrays:
        yield settings
        return
    import h5py

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "arrays.h5")
        with h5py.File(path, "w") as file:
            for name, values in arrays.items():
                is_labels = np.asarray(values).dtype.kind in "iuUS" or name == "names"
                plain = np.asarray(values) if is_labels else as_reals(values, name)
                file[name] = plain.astype(object) if plain.dtype.kind == "U" else plain
        yield settings | {name: f"{path}:/{name}" for name in arrays}


class Job:
    """Made inside `session.ranks.agreeing()`, since its checks are local."""

    def __init__(
        self, session: Session, estimator: Any, X: Any, y: Any, weights: Any, settings: Settings
    ) -> None:
        """Keeps y only if it has values; it may instead say where in a file they are."""
        self.session, self.settings, self.is_file = session, dict(settings), is_path(X)
        has_many = "targets" in settings and "target_name" not in settings
        if has_many and estimator is not None and not get_tags(estimator).target_tags.multi_output:
            raise ValueError(
                "only Lasso, ElasticNet, GroupLasso and their paths take many targets; "
                "choose one with target_name, or use the pardal command"
            )
        self.y = self.take_or_name("target", y)
        self.weights = self.take_or_name("sample_weights", weights)
        if self.weights is not None and not isinstance(self.weights, Real):
            self.weights = as_reals(self.weights, "sample_weight")
        self.X = X if self.is_file else as_matrix(X, session.ranks.comm is not None)
        self.solves_once = False  # an estimator that fits one lambda says so
        self.column_data: dict[str, Array] = {}
        if not self.is_file:
            self.take_column_data()
            if session.ranks.comm is None and self.X.size < LEAST_SHARED_ENTRIES:
                self.settings.setdefault("threads", 1)
            if y is None:
                raise ValueError(
                    "a matrix in memory requires y to be passed, but the target y is None"
                )
        if estimator is not None and self.is_file:
            vars(estimator).pop("feature_names_in_", None)
        elif estimator is not None:
            validate_data(estimator, X if hasattr(X, "columns") else self.X, skip_check_array=True)

    def take_or_name(self, option: str, values: Any) -> Any:
        if values is not None and option in self.settings:
            raise ValueError(f"{option} is given twice, as an argument and as an option; drop one")
        if not is_text(values):
            return values
        self.settings[option] = values
        return None

    def take_column_data(self) -> None:
        for name, value in list(self.settings.items()):
            if name in COLUMN_SETTERS and not is_text(value):
                self.column_data[name] = self.settings.pop(name)
            elif name in FILE_OPTIONS or option_table()[name].is_data:
                raise ValueError(
                    f"the option {name} needs X to be the path of a problem file. A matrix in "
                    "memory takes arrays for y, sample_weight and penalty_weights; a covariate is "
                    "a column whose penalty weight is 0"
                )
        n, groups = self.X.shape[1], self.column_data.get("groups")
        if groups is not None:
            check_length(groups, "groups", n, "features")
        if "penalty_weights" in self.column_data:
            weights = as_reals(self.column_data["penalty_weights"], "penalty_weights")
            blocks = (n, "features") if groups is None else (len(np.unique(groups)), "groups")
            self.column_data["penalty_weights"] = check_length(weights, "penalty_weights", *blocks)

    def check_target(self, target: Array) -> Array:
        return target if self.is_file else check_length(target, "y", self.X.shape[0])

    def stays_in_rows(self, target: Array | None) -> bool:
        settings, ranks = self.settings, self.session.ranks
        stays = is_in_rows(self.X) and settings.get("storage") != "memory"
        if stays and settings.get("storage") != "disk":
            is_plain = settings.get("method", "dal") == "dal" and settings.get("l1_ratio", 1) == 1
            is_plain &= settings.get("screening") != "off" and "groups" not in self.column_data
            has_one_target = target is not None and target.ndim == 1
            stays = self.solves_once and has_one_target and is_plain and is_dear_to_copy(self.X)
        return all(ranks.gather(stays))

    def create(self, target: Array | None) -> tuple[Any, object]:
        """The handle, and what it borrows."""
        session = self.session
        option = "targets" if target is not None and target.ndim == 2 else "target"
        if self.is_file:
            given = self.settings | ({} if target is None else {option: target})
            with contextlib.ExitStack() as stack:
                with session.ranks.agreeing():
                    options = session.options(stack.enter_context(arrays_in_a_file(given)))
                return make("problem_read", session.comm, as_bytes(self.X), options), None
        if not self.stays_in_rows(target):
            self.X = in_columns(self.X, session, self.settings)
        function, arguments = creation(self.X)
        b = target if option == "target" else None
        return make(function, session.comm, *arguments, b), arguments

    @contextlib.contextmanager
    def open(self, target: Array | None) -> Iterator[Problem]:
        """On the worker thread. A file may bring its own target."""
        handle, borrowed = self.create(target)
        try:
            if target is not None and target.ndim == 2 and not self.is_file:
                call("problem_set_targets", handle, target.shape[1], target, None)
            for name, setter in COLUMN_SETTERS.items():
                if name in self.column_data:
                    call(setter, handle, self.column_data[name])
            named = {
                k: v
                for k, v in self.settings.items()
                if is_text(v) or not option_table()[k].is_data
            }
            if self.weights is not None:
                call("problem_set_sample_weights", handle, self.sample_weights(handle, named))
            yield Problem(self.session, handle, named, None if self.is_file else self.X.shape[1])
        finally:
            library().pardal_problem_destroy(handle)
            del borrowed

    def sample_weights(self, handle: Any, settings: Settings) -> Array:
        m = (
            len(Problem(self.session, handle, settings, None).weights)
            if self.is_file
            else self.X.shape[0]
        )
        with self.session.ranks.agreeing():
            if isinstance(self.weights, Real):
                return np.full(m, float(self.weights))
            return check_length(self.weights, "sample_weight", m)
