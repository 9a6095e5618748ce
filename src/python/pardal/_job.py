"""The data and options of one fit, from which its problems are made."""

import contextlib
from collections.abc import Iterator
from numbers import Real
from typing import Any

import numpy as np
from sklearn.utils import get_tags
from sklearn.utils.validation import validate_data

from pardal._array_file import arrays_in_a_file
from pardal._inputs import (
    as_labels,
    as_matrix,
    as_offset,
    as_reals,
    check_length,
    creation,
    in_columns,
    is_dear_to_copy,
    is_in_rows,
    is_path,
)
from pardal._library import Array, Record, call, library, make
from pardal._options import ARGUMENTS, BOUNDS, Settings, holds_values, is_text, option_table
from pardal._problem import Problem
from pardal._series import ids_of, in_order_of, warn_of_another_order, with_ids
from pardal._session import Options, Session

# The options that take an array beside a matrix in memory.
COLUMN_SETTERS = {"groups": "problem_set_groups", "penalty_weights": "problem_set_penalty_weights"}
SURVIVAL = ("event", "start", "strata")
FILE_OPTIONS = ("layout", "io")
# On fewer, threads spend longer waiting for each other than they save.
LEAST_SHARED_ENTRIES = 2**16


def where_in_use(offset: Any, weights: Any) -> Any:
    """That of a sample with no weight plays no part, and may be the logarithm of 0."""
    if ids_of(offset) is not None or np.size(offset) != np.size(weights):
        return offset
    return np.where(np.ravel(weights) == 0, 0, as_reals(offset, "offset").ravel())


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
                "only Lasso, ElasticNet, GroupLasso, their paths and the MultiTask classes take "
                "many targets; choose one with target_name, or use the pardal command"
            )
        self.y = self.take_or_name("targets" if self.is_multi_task else "target", y)
        self.weights = self.take_or_name("sample_weights", weights)
        # Beside a file, the library matches samples by their IDs.
        self.ids = ids_of(y) if self.is_file else None
        if self.is_file and ids_of(weights) is not None:
            self.settings["sample_weights"], self.weights = weights, None
        if self.weights is not None and not isinstance(self.weights, Real):
            self.weights = as_reals(self.weights, "sample_weight")
        self.X = X if self.is_file else as_matrix(X, session.ranks.comm is not None)
        self.solves_once = False  # an estimator that fits one lambda says so
        self.column_data: dict[str, Array] = {}
        self.row_data: dict[str, Array] = {}
        self.strata: Array | None = None  # the labels, of which the library gets only the places
        offset = self.settings.get("offset")
        if self.is_file and offset is not None and np.ndim(offset) > 0 and self.weights is not None:
            self.settings["offset"] = where_in_use(offset, self.weights)
        if not self.is_file:
            others = {name: self.settings.get(name) for name in ("fold_ids", "start", "strata")}
            warn_of_another_order(X, y=y, sample_weight=weights, offset=offset, **others)
            self.take_row_data()
            self.take_column_data(getattr(X, "columns", None))
            if session.ranks.comm is None and self.X.size < LEAST_SHARED_ENTRIES:
                self.settings.setdefault("threads", 1)
            if y is None:
                raise ValueError(
                    "a matrix in memory requires y to be passed, but the target y is None"
                )
        if estimator is not None and hasattr(X, "columns"):
            validate_data(estimator, X, skip_check_array=True)
        elif estimator is not None:
            vars(estimator).pop("feature_names_in_", None)

    def is_brief(self, target: Array | None) -> bool:
        """Whether it is one small fit, on one thread."""
        is_small = not self.is_file and max(self.X.size, *self.X.shape) < LEAST_SHARED_ENTRIES
        is_alone = self.session.ranks.comm is None and self.settings.get("threads") == 1
        is_newton = self.settings.get("method", "dal") == "dal"
        return is_small and is_alone and is_newton and target is not None and target.ndim == 1

    def take_or_name(self, option: str, values: Any) -> Any:
        if values is not None and option in self.settings:
            raise ValueError(
                f"{ARGUMENTS.get(option, 'y')} and {option} are the same thing; give one"
            )
        if not is_text(values):
            return values
        self.settings[option] = values
        return None

    @property
    def is_multi_task(self) -> bool:
        return "multi_task" in self.settings and "loss" not in self.settings

    @property
    def has_fold_ids(self) -> bool:
        return "fold_ids" in self.settings or "fold_ids" in self.row_data

    def take_row_data(self) -> None:
        m, settings = self.X.shape[0], self.settings
        for name in ("offset", "fold_ids", *SURVIVAL):
            if name not in settings or is_text(settings[name]):
                continue
            values = settings.pop(name)
            if name == "offset":
                values = as_offset(values, m)
            elif name == "fold_ids":
                values = as_labels(values, name, m)[1]
            elif name == "strata":
                self.strata, places = as_labels(values, name, m)
                values = places.astype(np.float64)
            else:
                values = check_length(as_reals(values, name), name, m)
            self.row_data[name] = values

    def take_column_data(self, names: Any) -> None:
        for name, value in list(self.settings.items()):
            if name in (*COLUMN_SETTERS, *BOUNDS) and holds_values(name, value):
                self.column_data[name] = self.settings.pop(name)
            elif (
                name in FILE_OPTIONS
                or option_table()[name].is_data
                or (name in BOUNDS and is_text(value))
            ):
                raise ValueError(
                    f"{ARGUMENTS.get(name, name)}, as it is given, needs X to be the path of a "
                    "problem file. A matrix in memory takes arrays for y, sample_weight, offset, "
                    "fold_ids, penalty_weights, lower and upper; a covariate is a column whose "
                    "penalty weight is 0"
                )
        n, groups = self.X.shape[1], self.column_data.get("groups")
        if groups is not None:
            check_length(groups, "groups", n, "features")
        for name in self.column_data.keys() & BOUNDS:
            bounds = as_reals(
                in_order_of(names, self.column_data[name], name, "columns of X"), name
            )
            self.column_data[name] = check_length(bounds, name, n, "features")
        if "penalty_weights" in self.column_data:
            weights, name = self.column_data["penalty_weights"], "penalty_weights"
            if groups is None:
                weights = in_order_of(names, weights, name, "columns of X")
            name = self.session.wording.names.get(name, name)
            blocks = (n, "features") if groups is None else (len(np.unique(groups)), "groups")
            self.column_data["penalty_weights"] = check_length(
                as_reals(weights, name), name, *blocks
            )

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

    @contextlib.contextmanager
    def options_of_file(self, settings: Settings) -> Iterator[Options]:
        with contextlib.ExitStack() as stack:
            with self.session.ranks.agreeing():
                named = stack.enter_context(arrays_in_a_file(self.session, settings))
                options = self.session.options(named)
            yield options

    def create(self, target: Array | None) -> tuple[Any, object]:
        """The handle, and what it borrows."""
        session = self.session
        option = "targets" if target is not None and target.ndim == 2 else "target"
        if self.is_file:
            given = self.settings | ({} if target is None else {option: with_ids(target, self.ids)})
            with self.options_of_file(given) as options:
                return make("problem_read", session.comm, session.path(self.X), options), None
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
            if self.column_data.keys() & BOUNDS:
                call("problem_set_bounds", handle, *map(self.column_data.get, BOUNDS))
            if "fold_ids" in self.row_data:
                call("problem_set_fold_ids", handle, self.row_data["fold_ids"])
            if self.row_data.keys() & SURVIVAL:
                call("problem_set_survival", handle, *map(self.row_data.get, SURVIVAL))
            named = {k: v for k, v in self.settings.items() if not holds_values(k, v)}
            if self.weights is not None:
                call("problem_set_sample_weights", handle, self.sample_weights(handle, named))
            local = None if self.is_file else self.X.shape[1]
            problem = Problem(self.session, handle, named, local)
            if "offset" in self.row_data:
                problem.set_offset(where_in_use(self.row_data["offset"], problem.weights))
            yield problem
        finally:
            library().pardal_problem_destroy(handle)
            del borrowed

    def in_file_order(self, codes: Array, ids: Any, problem: Problem) -> Array:
        """Matches whole numbers to the samples of the file's `problem`, as a target is matched,
        without reading a column. A sample that has none gets -1."""
        session, none = self.session, np.zeros(0)
        settings = {k: v for k, v in self.settings.items() if k in ("matrix", "layout")}
        settings |= {"target": with_ids(codes, ids), "drop_missing": True}
        empty = Record.of_fit(len(problem.columns), none, none, 0, None)
        with self.options_of_file(settings) as options:
            handle = make(
                "problem_read_support", session.comm, session.path(self.X), empty, options
            )
        try:
            facts = Record("problem_describe", handle, options)
        finally:
            library().pardal_problem_destroy(handle)
        return np.where(facts.reals("weight") > 0, facts.reals("target"), -1).astype(np.int64)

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
