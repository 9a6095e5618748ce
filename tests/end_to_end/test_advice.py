"""What the command advises after a run that fell short."""

import re

from running import random_problem, write_file


def test_rounding_is_blamed_only_for_a_gap_of_its_size(pardal):
    a, b = random_problem()
    # One gap may round to 0, but not all of a path's.
    options = ["path", write_file("problem.h5", A=a, b=b), "--num-lambdas", 20, "--standardize"]
    advice = pardal(*options, "--tol", 1e-300, code=3).stderr
    assert "Rounding" in advice and "--standardize" not in advice
    advice = pardal(*options, "--max-iterations", 1, code=3).stderr
    assert "Rounding" not in advice and "add --resume" in advice


def test_verify_says_why_it_failed(pardal):
    a, b = random_problem()
    pardal("solve", write_file("problem.h5", A=a, b=b), "--lambda", 1, "-o", "fit.h5")
    verdict = pardal("verify", write_file("other.h5", A=a, b=b[::-1]), "fit.h5", code=3).stdout
    assert "\nreason       the duality gap is above" in verdict


def test_a_stopped_run_chooses_no_lambda_that_it_has_not_judged(pardal):
    a, b = random_problem()
    line = ["cv", write_file("problem.h5", A=a, b=b, held_out=b > 1), "-o", "fit.h5"]
    first = pardal(*line, "--time-limit", 1e-9, code=75).stdout
    for summary in (first, pardal("info", "fit.h5").stdout):
        assert "<-" not in summary and "no lambda has been judged" in summary
        assert not re.search(r"\bnan\b", summary)
    report = pardal.json("info", "fit.h5")
    assert report["lambda_min"] is None and report["lambda_1se"] is None
    for use in (["predict", "fit.h5", "problem.h5"], ["info", "fit.h5", "--csv"]):
        assert "ended as 'time_limit'" in pardal(*use).stderr
    assert "<- chosen" in pardal(*line, "--resume").stdout

    # The first lambda of a path needs no work, so it is judged at once.
    line = ["path", *line[1:], "--validation", "held_out", "--time-limit", 1e-9]
    summary = pardal(*line, code=75).stdout
    assert "<- best so far" in summary and not re.search(r"\bnan\b|chosen", summary)
