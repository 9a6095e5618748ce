"""The dual Newton solver on more ranks than it has work for."""

import numpy as np
import pytest
from judge import Model
from running import BACK_ENDS, random_problem

MANY = 16


@pytest.mark.parametrize("newton", BACK_ENDS)
def test_more_ranks_than_rows_and_active_columns(pardal, newton):
    model = Model(*random_problem(12, 150), intercept=True)
    options = ["--num-lambdas", 4, "--lambda-min-ratio", 0.2, "--newton", newton, "--tol", 1e-9]
    result = pardal.fit("path", *model.save(), *options, ranks=MANY)
    model.check(result, 1e-9)
    assert 0 < len(result["support"]) < MANY
    assert result["report"]["back_ends"][newton] == result["report"]["newton_steps"] > 0


def test_a_small_grouped_path_sends_no_message_for_an_iteration_of_cg(pardal):
    model = Model(*random_problem(60, 600), groups=np.arange(600) // 4)
    options = ["--num-lambdas", 20, "--lambda-min-ratio", 0.1, "--newton", "cg"]
    result = pardal.fit("path", *model.save(), *options, ranks=MANY)
    model.check(result)
    assert result["report"]["collectives"] < 20 * 70
