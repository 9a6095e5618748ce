"""The command line, what it prints, generate, and files of earlier releases."""

import os
import re

import numpy as np
import pytest
from judge import Model
from running import GOLUB, ROOT, Pardal, random_problem, read_file, write_file
from writers import WRITERS, A, B

COMMANDS = ["solve", "path", "cv", "predict", "verify", "info", "generate"]


def test_help_has_examples_and_the_manual_has_every_option(pardal):
    manual = (ROOT / "docs" / "command.md").read_text()
    assert pardal("--help", ranks=3).stdout.count("Usage") == 1
    assert re.fullmatch(r"pardal \d+\.\d+\.\d+\n", pardal("--version").stdout)
    for command in COMMANDS:
        text = pardal(command, "--help").stdout
        assert f"pardal {command} " in text.split("Examples:")[1]
        common, others = text.split("Common options:")[1].split("Other options:")
        assert ("--target " in common) == (command != "generate") and "--help" in others
        listed = re.findall(r"^  (?:-., )?(--[a-z0-9-]+)", text, re.MULTILINE)
        assert len(listed) == len(set(listed))
        for option in listed:
            assert re.search(f"{option}(?![a-z-])", manual)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", GOLUB, "--lamda", 1], "did you mean --lambda?"),
        (["solve", GOLUB, "--standardise"], "did you mean --standardize?"),
        (["solve", GOLUB, "--max-iter=3"], "did you mean --max-iterations?"),
        (["slove", GOLUB], "did you mean 'solve'?"),
        (["solve", GOLUB, "--lambda", -1], "at least 0"),
        (["solve", GOLUB, "--lambda", "1x"], "not '1x'"),
        (["solve", GOLUB, "--tol", "nan"], "--tol"),
        (["solve", GOLUB, "--l1-ratio", 2], "from 0 to 1"),
        (["solve", GOLUB, "--lambda", 1, "--lambda-ratio", 0.1], "choose one"),
        (["solve", GOLUB, "--folds", 3], "is for: cv"),
        (["solve", GOLUB, "--newton", "qr"], "woodbury"),
        (["solve", GOLUB, "--eta", 1], "dal-paper"),
        (["solve", GOLUB, "--target", "/nothing"], "/nothing"),
        (["solve", GOLUB, "--warm-start", GOLUB], "no vector /w"),
        (["solve", GOLUB, GOLUB], "takes 1 file"),
        (["path", GOLUB, "--lambdas", "1,,2"], "separated by commas"),
        (["info", GOLUB, "--csv"], "this is a problem"),
        (["generate", "-o", "x.h5"], "--kind"),
    ],
)
def test_wrong_calls(pardal, arguments, words):
    pardal.refuses(*arguments, saying=words)


def test_a_missing_lambda_says_how_to_choose(pardal):
    write_file("data.h5", A=A, b=B)
    pardal.refuses("solve", "data.h5", saying=["--lambda-ratio", "cv"], ranks=2)


def test_json_summary_and_log(pardal):
    report = pardal.json("solve", GOLUB, ranks=2)
    counts = "nonzeros m n ranks threads outer_iterations newton_steps passes collectives"
    for key in [*counts.split(), "collective_bytes", "peak_memory_bytes"]:
        assert isinstance(report[key], int) and report[key] > 0
    assert (report["m"], report["n"], report["ranks"], report["status"]) == (
        38,
        3051,
        2,
        "converged",
    )
    seconds = report["seconds"]
    assert 0 < seconds["load"] + seconds["solve"] + seconds["write"] <= seconds["total"]
    result = read_file("golub.result.h5")
    for key in ("objective", "gap", "lambda", "lambda_max"):
        assert report[key] == result[key]
    assert result["history/gap"][-1] == result["gap"] and result["format_version"] == 1
    assert (
        result["history/objective"] * (1 - result["history/gap"])
        <= result["objective"] * (1 + 1e-12)
    ).all()
    done = pardal("solve", GOLUB, ranks=2)
    assert done.stdout.count("converged") == 1 and done.stderr.count("objective") == 1
    assert "loading" in done.stderr and not re.search("[\r\x1b]", done.stdout + done.stderr)
    assert pardal("solve", GOLUB, "--quiet").stderr == ""
    assert "remaining" in pardal("path", GOLUB).stderr


@pytest.mark.parametrize("tol", [0.3, 1e-2, 1e-4, 1e-8, 1e-13, 1e-16])
def test_status_exit_code_and_printed_gap_agree(pardal, tol):
    done = pardal("solve", GOLUB, "--tol", tol, "--max-iterations", 9, code=None)
    gap = float(re.search(r"^gap +(\S+)", done.stdout, re.MULTILINE)[1])
    assert (gap <= tol) == ("converged" in done.stdout) == (done.returncode == 0)


def test_default_threads_are_a_ranks_share_of_the_cores(pardal):
    cores = sorted(os.sched_getaffinity(0))[:2]
    environment = {key: value for key, value in os.environ.items() if key != "OMP_NUM_THREADS"}
    settings = {"env": environment, "preexec_fn": lambda: os.sched_setaffinity(0, cores)}
    assert 1 <= pardal.json("solve", GOLUB, **settings)["threads"] <= len(cores)
    assert pardal.json("solve", GOLUB, ranks=2, **settings)["threads"] == 1
    one_core = {"preexec_fn": lambda: os.sched_setaffinity(0, cores[:1])}
    assert "--bind-to none" in pardal("solve", GOLUB, "--threads", 2, **one_core).stderr


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize(
    ("kind", "n"), [("well", 240), ("poor", 240), ("wide", 5000), ("corr", 40000)]
)
def test_generated_problems_follow_their_recipes_on_any_ranks(pardal, kind, n, dtype):
    call = ["generate", "--kind", kind, "-m", 60, "-n", n, "--dtype", dtype, "--seed"]
    one, three = (pardal.fit(*call, 7, ranks=ranks) for ranks in (1, 3))
    a, b, w = one["A"].T.astype(float), one["b"], one["w_true"]
    assert one["A"].dtype == dtype and np.array_equal(w, three["w_true"])
    np.testing.assert_allclose(three["A"], one["A"], rtol=0, atol=1e-7 * (kind == "poor"))
    np.testing.assert_allclose(three["b"], b, atol=1e-7 if kind == "poor" else 1e-12)
    assert not np.array_equal(pardal.fit(*call, 8)["w_true"], w)
    noise = {"poor": 0, "corr": 1}.get(kind, 0.01)
    assert np.std(b - a @ w) == pytest.approx(noise, rel=0.3, abs=1e-14)
    assert np.count_nonzero(w) == (100 if kind == "corr" else round(0.04 * n))
    lam = {"well": 0.025, "poor": 3e-4, "wide": 1.6 / n**0.5, "corr": 0.01 * np.abs(b @ a).max()}
    assert one["lambda"] == pytest.approx(lam[kind])
    if kind == "poor":
        np.testing.assert_allclose(np.linalg.svd(a)[1], 1 / np.arange(1, 61), rtol=1e-5)
    elif kind == "corr":
        steps = a[:, 1:] - 0.99 * a[:, :-1]
        assert a.var() == pytest.approx(1, 0.05) and steps.var() == pytest.approx(1 - 0.99**2, 0.01)
        assert np.abs(steps).max() < 1  # no seam where a rank or a stretch begins
    else:
        assert a.var() == pytest.approx(0.5 / n, 0.05) and set(w) == {-1, 0, 1}


def test_info_describes_a_problem(pardal):
    WRITERS["anndata_csr"]("data.h5ad")
    report = pardal.json("info", "data.h5ad", ranks=2)
    expected = {"m": 9, "n": 26, "matrix": "/X", "target": "/obs/y", "storage": "sparse"}
    assert expected.items() <= report.items()
    assert "AnnData" in pardal("info", "data.h5ad").stdout


def test_a_result_of_format_version_1_still_opens_whole(pardal):
    problem, old = (ROOT / "tests" / "formats" / f"{name}-1.h5" for name in ("problem", "result"))
    saved, data = read_file(old), read_file(problem)
    assert pardal.json("verify", problem, old, ranks=2)["solutions"] == 5
    assert pardal.json("info", old)["cv"]["mean"] == list(saved["cv/mean"])
    prediction = pardal.fit("predict", old, problem)["prediction"]
    np.testing.assert_allclose(prediction, saved["w"] @ data["A"] + saved["intercept"])
    with open("copy.h5", "wb") as copy:
        copy.write(old.read_bytes())
    call = ["cv", problem, "--intercept", "--num-lambdas", 4, "--folds", 3, "--resume"]
    resumed = pardal.fit(*call, output="copy.h5")
    assert resumed["newton_steps"] == 0
    for key in (key for key in saved if "/" in key or key in ("w", "dual")):
        np.testing.assert_allclose(resumed[key], saved[key], rtol=1e-9, atol=1e-14, err_msg=key)


@pytest.mark.skipif(not os.environ.get("PARDAL_SANITIZED"), reason="PARDAL_SANITIZED_TESTS is off")
@pytest.mark.usefixtures("pardal")
def test_a_whole_job_under_the_sanitizers():
    sanitized = Pardal(os.environ["PARDAL_SANITIZED"])
    sanitized("generate", "--kind", "poor", "-m", 20, "-o", "poor.h5", ranks=2)
    for method in ("dal-paper", "sparsa", "l1ls"):
        sanitized("solve", "poor.h5", "--method", method, "--tol", 1e-3)
    a, b = random_problem(33, 150)
    model = Model(np.float32(a), np.sign(b), "logistic", True, True, groups=np.arange(150) % 40)
    call = ["cv", *model.save(), "--num-lambdas", 5, "--screening", "on", "--resume"]
    sanitized.fit(*call, "--max-iterations", 1, ranks=2, code=3)
    model.check(sanitized.fit(*call, "--threads", 2, ranks=3))
    sanitized("verify", "problem.h5", "result.h5", ranks=2)
    sanitized("predict", "result.h5", "problem.h5", ranks=2)
    for tool, write in WRITERS.items():
        write(f"{tool}.h5")
        Model(A, B).check(sanitized.fit("path", f"{tool}.h5", "--lambdas", "9,2"))
    assert sanitized("info", "result.h5", "--csv").stdout.count("gène") > 2
