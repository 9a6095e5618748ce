"""What the command advises after a run that fell short."""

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
