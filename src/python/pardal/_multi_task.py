"""The regressors of many targets that choose their features together."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pardal._fit import Fit
from pardal._groups import optional_groups
from pardal._job import Job
from pardal._library import Array
from pardal._options import Settings
from pardal._regression import Regressor, SingleAlpha
from pardal._regression_cv import RegressorCV
from pardal._session import Session
from pardal._targets import as_targets


@dataclass(repr=False, eq=False, kw_only=True)
class MultiTask(Regressor):
    groups: Any = None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output, tags.target_tags.single_output = True, False
        return tags

    def _model(self, X: Any, session: Session, options: Settings) -> Settings:
        return {"multi_task": True} | optional_groups(self.groups, X, session, options)

    def _target(self, job: Job) -> Array | None:
        if job.y is not None and np.asarray(job.y).ndim == 1:
            single = type(self).__name__.removeprefix("MultiTask")
            raise ValueError(f"For mono-task outputs, use {single}; y needs a column for each task")
        target = as_targets(job)
        return None if target is None else target.reshape(len(target), -1, order="F")

    def _point(self, fit: Fit, k: int) -> tuple[Array, Any]:
        return np.atleast_2d(fit.coefficients(k)), np.atleast_1d(fit.intercepts[k])


@dataclass(repr=False, eq=False)
class MultiTaskLasso(MultiTask, SingleAlpha):
    """Minimises ‖Y - XW - c‖² / 2m + alpha Σ ‖W_j‖₂ over the rows of W, as scikit-learn's does.

    `coef_` is targets by features. Beside a file, y may say where the targets are.

    Parameters
    ----------
    groups : optional
        As in `GroupLasso`. The rows of a group's features then share one norm, whose default
        weight is the square root of their number. The other parameters are those of `Lasso`.
    """


@dataclass(repr=False, eq=False, kw_only=True)
class MultiTaskElasticNet(MultiTaskLasso):
    """`MultiTaskLasso` with the share 1 - `l1_ratio` of the penalty on ‖W‖² / 2."""

    l1_ratio: float = 0.5


@dataclass(repr=False, eq=False, kw_only=True)
class MultiTaskLassoCV(MultiTask, RegressorCV):
    """`LassoCV` for `MultiTaskLasso`. `mse_path_` has the mean over samples and targets."""

    def _errors(self, y: Array, z: Array) -> Array:
        return np.asarray(((y.reshape(len(y), -1) - np.atleast_3d(z)) ** 2).sum(axis=2))

    def _keep_errors(self, errors: Array) -> None:
        self.mse_path_ = errors / len(self.coef_)


@dataclass(repr=False, eq=False, kw_only=True)
class MultiTaskElasticNetCV(MultiTaskLassoCV):
    """`ElasticNetCV` for `MultiTaskElasticNet`."""

    l1_ratio: Any = 0.5
