"""The truth about the problems with tolerances, and their committed scores."""

from math import pi

import numpy as np
import pytest

from benchmarks.score_file import read_scores
from benchmarks.small_budget.measure_toleranced import BENCHMARK
from benchmarks.small_budget.toleranced import results_of, toleranced, true_chances
from tests.support import designs


@pytest.mark.parametrize("name", BENCHMARK.names)
def test_the_formulas_give_the_same_for_arrays_as_the_problem_does(name):
    problem = toleranced(name).build("numbers")
    done = problem.evaluate(designs(problem, 10))
    objectives, margins = results_of(name, done.x)
    np.testing.assert_allclose(objectives.T, done.objectives, rtol=1e-9)
    np.testing.assert_allclose(margins.T, done.constraint_values, rtol=1e-9, atol=1e-9)


def test_a_true_chance_is_the_share_of_the_tolerances_that_passes():
    """Here the limit is a circle's top, which cuts a fifth off y's tolerance of 0.02 pi."""
    x = np.array([[0.5, 0.5 + 0.5**0.5 - 0.6 * 0.02 * pi]])
    curvature = (0.02 * pi) ** 2 / 3 / (2 * 0.5**0.5) / (0.04 * pi)
    assert true_chances("tnk", x)[0] == pytest.approx(0.8 - curvature, abs=0.002)


def test_the_committed_scores_are_current():
    """If this fails, measure again, or delete the stale rows and the manual's figures from them."""
    scores = read_scores(BENCHMARK.path).values()
    assert scores
    assert [str(score.run) for score in scores if not BENCHMARK.is_current(score)] == []
