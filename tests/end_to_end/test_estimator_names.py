"""Names in Python: those of a pandas index, and those of arguments in messages."""

import os
import re
import sys

import numpy as np
import pandas as pd
import pytest
from cohort import GENES, IDS, A, B, save
from package import SOURCE, close, pardal
from running import run
from sklearn.model_selection import GroupKFold

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FRAME, (M, N) = pd.DataFrame(A, IDS, GENES), A.shape
WEIGHTS = pd.Series(np.linspace(0.2, 3, N), GENES)
GAP = np.where(np.arange(M) == 2, np.nan, 1)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def shuffled(values):
    return values.sample(frac=1, random_state=0)


def test_penalty_weights_are_matched_by_name():
    expected = pardal.Lasso(0.1).fit(A, B, penalty_weights=WEIGHTS.to_numpy()).coef_
    more = pd.concat([shuffled(WEIGHTS), pd.Series({"other": 0.0})])
    for X, weights in [
        (FRAME, more),
        (FRAME, shuffled(WEIGHTS).to_frame()),
        (FRAME, WEIGHTS.reset_index(drop=True)),
        (pd.DataFrame(A), shuffled(WEIGHTS.reset_index(drop=True))),
        (A, WEIGHTS),
        (save(b=B), more),
    ]:
        close(pardal.Lasso(0.1).fit(X, B, penalty_weights=weights).coef_, expected)
    for weights, words in [
        (WEIGHTS.rename({GENES[3]: "misprint"}), f"no entry for 1 of them, such as '{GENES[3]}'"),
        (pd.concat([WEIGHTS, WEIGHTS[:1]]), f"repeats the name '{GENES[0]}'"),
    ]:
        with pytest.raises(ValueError, match=words):
            pardal.lasso_path(FRAME, B, penalty_weights=weights)
    with pytest.warns(UserWarning, match="names none of the columns"):
        model = pardal.Lasso(0.1).fit(FRAME, B, penalty_weights=WEIGHTS.add_prefix("x"))
    close(model.coef_, expected)


def test_groups_and_their_weights_are_matched_by_name():
    groups = pd.Series([f"pathway {j % 5}" for j in range(N)], GENES)
    weights = pd.Series([1.0, 4, 2, 9, 3], sorted(set(groups)))
    plain = pardal.GroupLasso(0.1, groups=list(groups), weights=list(weights)).fit(A, B)
    for X in (FRAME, save(b=B)):
        model = pardal.GroupLasso(0.1, groups=shuffled(groups), weights=weights[::-1]).fit(X, B)
        close(model.coef_, plain.coef_, 1e-3)


def test_beside_a_file_samples_are_matched_by_id():
    columns = {"y": B, "count": np.round(np.exp(B / 4)), "weight": 1.0 + np.arange(M) % 3}
    columns |= {"three": np.array(["a", "b", "c"])[np.digitize(B, [-1, 1])], "two": B > 0}
    table = pd.DataFrame(columns | {"site": np.arange(M) % 4}, IDS)
    path, mixed = save(b=B), shuffled(table)
    classifier = pardal.LogisticRegressionCV(Cs=[0.3, 1], cv=GroupKFold(2), class_weight="balanced")
    for model, y, more in [
        (pardal.Lasso(0.1), "y", {"sample_weight": "weight"}),
        (pardal.Lasso(0.1), ["y", "count"], {}),
        (pardal.PoissonRegressor(0.1), "count", {"offset": "site"}),
        (pardal.LassoCV(alphas=6, eps=0.02, cv=GroupKFold(2)), "y", {"groups": "site"}),
        (classifier, "two", {"groups": "site"}),
        (classifier, "three", {"groups": "site"}),
    ]:
        expected = model.fit(A, table[y], **{k: table[v] for k, v in more.items()}).coef_
        model.fit(path, mixed[y], **{k: mixed[v][::-1] for k, v in more.items()})
        close(model.coef_, expected, 1e-3)
    classifier.fit(path, table["three"][:2:-1], groups=mixed["site"], drop_missing=True)
    expected = classifier.coef_
    close(classifier.fit(A[3:], table["three"][3:], groups=table["site"][3:]).coef_, expected, 1e-3)
    with pytest.raises(ValueError, match="groups has no entry for 3"):
        classifier.fit(path, table["two"], groups=table["site"][3:])


def test_beside_a_frame_rows_go_by_position_with_a_warning():
    y = pd.Series(B, IDS[::-1])
    with pytest.warns(UserWarning, match=r"pass y.loc\[X.index\]") as caught:
        close(pardal.Lasso(0.1).fit(FRAME, y).coef_, pardal.Lasso(0.1).fit(A, B).coef_, 0)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("model", "arguments", "words"),
    [
        (pardal.Lasso(), {"X": A * GAP[:, None]}, "^X has NaN .* give impute='mean' to"),
        (pardal.Lasso(), {"y": B * GAP}, "^y has NaN .* give drop_missing=True to"),
        (pardal.Lasso(), {"y": np.c_[B, B * GAP]}, "fitted: y has NaN .* drop_missing=True"),
        (pardal.Lasso(), {"sample_weight": -np.ones(M)}, "; sample_weight must be"),
        (pardal.Lasso(), {"sample_weight": np.ones((M, 2))}, "one value for each of the samples"),
        (pardal.Lasso(), {"method": "sparsa"}, "^method='sparsa' .* fit_intercept=True; use"),
        (pardal.Lasso(), {"standardize": "yes"}, "^standardize takes"),
        (pardal.Lasso(), {"memory": "--threads b"}, "^memory takes .* not '--threads b'$"),
        (pardal.Lasso(1e-300), {}, r"^alpha \* n_samples = .* an alpha nearer alpha_max"),
        (pardal.LogisticRegression(C=1e300), {"y": B > 0}, "^1/C = 1e-300"),
        (pardal.GroupLasso(groups=N, weights=[-1]), {}, "; weights must be"),
        (pardal.LassoCV(), {"metric": "auc"}, "use LogisticRegression, or use metric='error'"),
        (pardal.Lasso(), {"X": "plan A --tol b.h5"}, "plan A --tol b.h5"),
    ],
)
def test_messages_have_pythons_words(model, arguments, words):
    with pytest.raises(ValueError, match=words):
        model.fit(**{"X": A, "y": B} | arguments)


def test_no_option_is_left_as_a_flag():
    from pardal._options import option_table
    from pardal._wording import Wording

    for name in option_table():
        assert re.fullmatch(
            r"give [\w=' ]+; or", Wording({})(f"give --{name.replace('_', '-')}; or")
        )
    advice = "convert it with: plink2 --threads 2 --out A"
    assert Wording({})(f"A is old; {advice}") == f"X is old; {advice}"


def test_a_users_own_error_is_left_alone():
    def scorer(*_):
        raise ValueError("A needs --tol")

    with pytest.raises(ValueError, match=r"^A needs --tol$"):
        pardal.LogisticRegressionCV(Cs=[1], cv=2, scoring=scorer).fit(A, B > 0)


def test_messages_beside_a_file():
    with pytest.raises(ValueError, match=r"^problem.h5: penalty_weights, the argument, has 3 "):
        pardal.Lasso().fit(save(b=B), B, penalty_weights=np.ones(3))
    with pytest.warns(UserWarning, match="use threads=") as caught:
        pardal.Lasso().fit(A[:3, :2], B[:3], threads=len(os.sched_getaffinity(0)) + 1)
    assert "'mpirun --bind-to none'" in str(caught[0].message)


def test_targets_with_one_fault_share_a_warning():
    with pytest.warns(UserWarning) as caught:
        pardal.Lasso(0.1).fit(A, np.c_[B, np.ones((M, 30)) * np.arange(-9, 21)])
    assert len(caught) == 1
    assert re.match("target '1': .* constant.* 29 more: '2', '3'", str(caught[0].message))


def test_an_old_scikit_learn_is_named(tmp_path):
    (tmp_path / "sklearn.py").write_text("__version__ = '1.2.1'\n")
    script = "from pardal import _library, read_result\nfrom pardal import LassoCV"
    done = run([sys.executable, "-Bc", script], 1, env={"PYTHONPATH": f"{tmp_path}:{SOURCE}"})
    assert (
        "LassoCV needs scikit-learn 1.6 or later, and this Python has version 1.2.1" in done.stderr
    )
