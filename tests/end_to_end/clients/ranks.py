"""Each rank passes its own columns. With three ranks, the first has none."""

import numpy as np
import pandas as pd
import pytest
from mpi4py import MPI
from package import close, pardal, regression
from running import write_file
from sklearn import config_context
from sklearn.base import clone
from sklearn.model_selection import GroupKFold, ShuffleSplit
from sklearn.pipeline import make_pipeline

comm = MPI.COMM_WORLD.Dup()
X, Y = regression()
edges = {1: [0, 60], 2: [0, 4, 60], 3: [0, 0, 20, 60]}[comm.size]
own = slice(*edges[comm.rank : comm.rank + 2])
LABELS = np.digitize(Y, [2, 5])

for model, y in [
    (pardal.Lasso(0.1, warm_start=True), Y),
    (pardal.GroupLasso(0.1, groups=4), Y),
    (pardal.ElasticNetCV(alphas=5, eps=0.05), Y),
    (pardal.LassoCV(alphas=5, eps=0.05, cv=ShuffleSplit(2, random_state=comm.rank)), Y),
    (pardal.LogisticRegressionCV(Cs=[0.5, 2], cv=2), LABELS),
    (pardal.LogisticRegressionCV(Cs=[0.5, 2], cv=2, multi_class="multinomial"), LABELS),
    (pardal.MultiTaskLasso(0.1), np.column_stack([Y, X[:, 30]])),
    (pardal.CoxRegressorCV(alphas=3, eps=0.2, cv=2), np.column_stack([np.exp(-Y), Y > 1])),
]:
    model.set_params(tol=1e-11)
    whole = comm.bcast(clone(model).fit(X, y) if comm.rank == 0 else None)
    part = clone(model.set_params(comm=comm)).fit(X[:, own], y)
    close(part.coef_, whole.coef_[..., own])
    close(part.predict(X[:, own]), whole.predict(X))

model = pardal.Lasso(0.01, warm_start=True, comm=comm)
assert model.fit(X[:, own], Y).n_iter_ > 3 and model.fit(X[:, own], Y).n_iter_ == 1
close(
    pardal.lasso_path(X[:, own], Y, alphas=4, comm=comm)[1],
    pardal.lasso_path(X, Y, alphas=4)[1][own],
    1e-3,
)

# Only the last rank has enough rows to copy them with threads.
wide = np.hstack([X[:, own], np.zeros((40, 7000 * (comm.rank == comm.size - 1)))])
close(pardal.Lasso(0.01, comm=comm).fit(wide, Y).coef_[: len(model.coef_)], model.coef_, 1e-3)

# Each rank finds its own columns in the whole Series, and fills its own gaps.
frame = pd.DataFrame(np.where(np.eye(40, 60), np.nan, X)).add_prefix("x")
options = {
    "penalty_weights": pd.Series(np.linspace(1, 2, 60), frame.columns)[::-1],
    "impute": "mean",
}
if edges[1]:  # a frame needs a column
    named = pardal.Lasso(0.1, comm=comm).fit(frame.iloc[:, own], Y, **options)
    close(
        named.predict(frame.iloc[:, own]), pardal.Lasso(0.1).fit(frame, Y, **options).predict(frame)
    )
with config_context(enable_metadata_routing=True):
    routed = make_pipeline(pardal.LassoCV(alphas=3, eps=0.1, cv=GroupKFold(2), comm=comm))
    assert routed.fit(X[:, own], Y, groups=np.arange(40) % 4)[0].mse_path_.shape == (3, 2)

path = comm.bcast(write_file("problem.h5", A=X, b=Y) if comm.rank == 0 else None)
close(model.predict(path), model.predict(X[:, own]))
from_file = pardal.Lasso(0.01, comm=comm).fit(path)
close(from_file.coef_[own], model.coef_, 1e-3)
close(from_file.predict(path), from_file.predict(X))

is_last = comm.rank == comm.size - 1
for bad, words in [
    (np.where(is_last, np.nan, X[:, own]), "NaN"),
    (pd.DataFrame(X[:, own]).assign(text="a") if is_last else X[:, own], "could not convert"),
    (X[is_last:, own], "39 samples"),
]:
    with pytest.raises(ValueError, match=words):
        pardal.Lasso(comm=comm).fit(bad, Y)
if comm.rank == 0:
    print("agreed")
