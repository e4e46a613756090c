"""The recommended designs of a problem with tolerances, against chances that are known exactly."""

import numpy as np
import pytest
from scipy.special import ndtr

import eadmm
from eadmm.run.recommended import recommend, remembered
from eadmm_problems import (
    Categorical,
    Constraint,
    Objective,
    Real,
    SimulationError,
    from_function,
)

TOLERANCE = 0.1
A = Real("a", 1, 3, tolerance=TOLERANCE)
B = Real("b", 1, 3)


def problem_of(extra=lambda a: {}, variables=(A, B), objectives=("cost", "loss"), **keywords):
    """Every value of b is a trade-off, and the least a is best."""

    def simulate(a, b):
        return {"cost": a + b, "loss": a - b, **extra(a)}

    return from_function(simulate, variables=variables, objectives=objectives, **keywords)


def recommended_of(problem, a, reliability=0.8):
    """The recommendation among these values of a, whose b keep them from dominating each other."""
    x = np.column_stack([a, 1 + 2 * np.random.default_rng(0).permutation(len(a)) / len(a)])
    results = problem.evaluate(x, np.arange(len(x)))
    return recommend(problem.spec, results, np.arange(len(x)), reliability)


def above(limit, a):
    """How often a is above the limit, as built."""
    return np.clip((a - limit + TOLERANCE) / (2 * TOLERANCE), 0, 1)


def crashing(a):
    if a < 2:
        raise SimulationError("diverged")
    return {}


AT_LEAST_2 = Constraint("size", at_least=2)
WAYS_TO_NEED_2 = {
    "number": problem_of(lambda a: {"size": a}, constraints=[AT_LEAST_2]),
    "flag": problem_of(lambda a: {"holds": a >= 2}, constraints=["holds"]),
    "crash": problem_of(crashing),
    "known limit": problem_of(formulas={"size": "a"}, constraints=[AT_LEAST_2]),
    "requirement": problem_of(requires=["a >= 2"]),
    "limit on an objective": problem_of(
        lambda a: {"size": a}, objectives=["cost", "loss", Objective("size", at_least=2)]
    ),
    "two limits that fail together": problem_of(
        lambda a: {"size": a, "square": a * a},
        constraints=[AT_LEAST_2, Constraint("square", at_least=4)],
    ),
}


@pytest.mark.parametrize("way", WAYS_TO_NEED_2)
def test_designs_stand_back_from_any_kind_of_limit_and_their_chances_are_true(way):
    problem = WAYS_TO_NEED_2[way]
    a = np.concatenate([np.linspace(1.9, 2.2, 30), [1, 1.5, 2.5, 3]])
    found = recommended_of(problem, a[a >= 2] if problem.spec.space.requirements else a)
    truth = above(2, found.x[:, 0])
    assert found.reliable
    assert 0.78 <= truth.min() <= 0.96
    error = 0.06 if way in ("flag", "crash") else 0.01
    np.testing.assert_allclose(found.pass_probability, truth, atol=error)
    low, high = found.pass_intervals.T
    assert ((low <= truth) & (truth <= high)).all()
    exact = problem.evaluate(found.x).objectives
    np.testing.assert_array_equal(found.objectives, exact)
    np.testing.assert_array_equal(found.objective_intervals, np.stack([exact, exact], axis=2))


@pytest.mark.parametrize("keywords", [{}, {"log": True}, {"step": 0.5}], ids=str)
def test_a_design_on_a_bound_fails_by_a_limit_that_lies_beyond_it(keywords):
    variables = [Real("a", 1, 3, tolerance=TOLERANCE, **keywords), B]
    limit = Constraint("size", at_least=0.96**2)
    problem = problem_of(lambda a: {"size": a * a}, variables, constraints=[limit])
    a = np.array([1, 3, *[1.5, 2, 2.5] * 4])
    assert recommended_of(problem, a).x[:, 0].min() == 1.5
    lenient = recommended_of(problem, a, reliability=0.5)
    assert lenient.x[0, 0] == 1
    assert lenient.pass_probability[0] == pytest.approx(0.7, abs=0.02)


def test_an_inactive_variable_does_not_scatter():
    problem = from_function(
        lambda section, wall: {"cost": wall + 5 * (section == "tube")},
        variables=[
            Categorical("section", ["bar", "tube"]),
            Real("wall", 1, 3, tolerance=0.5, when='section == "tube"'),
        ],
        objectives=["cost"],
        requires=["wall >= 1"],
    )
    results = problem.evaluate([[0, 1], *([1, wall] for wall in np.linspace(1, 3, 9))])
    found = recommend(problem.spec, results, np.arange(len(results)), 0.8)
    assert found.x.tolist() == [[0, 1]]
    assert found.pass_probability[0] > 0.99


def test_noise_and_scatter_both_count():
    def simulate(a, seed):
        return {"cost": a, "size": a + np.random.default_rng(seed).normal(0, 0.05)}

    variables = [Real("a", 1, 3, tolerance=0.3)]
    problem = from_function(
        simulate, variables=variables, objectives=["cost"], constraints=[AT_LEAST_2]
    )
    results = problem.evaluate(np.linspace(1.5, 2.6, 45)[:, None], np.arange(45))
    found = recommend(problem.spec, results, np.arange(45), 0.8)
    truth = ndtr((found.x[0, 0] + np.linspace(-0.3, 0.3, 999) - 2) / 0.05).mean()
    assert 0.78 < truth < 0.95
    assert found.pass_probability[0] == pytest.approx(truth, abs=0.04)


def test_it_says_so_if_no_design_is_reliable_or_too_little_is_known():
    narrow = Constraint("size", at_least=1.95, at_most=2.05)
    problem = problem_of(lambda a: {"size": a}, constraints=[narrow])
    found = recommended_of(problem, np.linspace(1.8, 2.2, 20))
    assert not found.reliable
    np.testing.assert_allclose(found.pass_probability, 0.5, atol=0.01)
    few = recommended_of(problem, [2.0, 2.01, 2.5])
    assert not few.reliable
    assert few.pass_intervals.tolist() == [[0, 1], [0, 1]]
    assert len(recommended_of(problem, np.linspace(2.5, 3, 10))) == 0


def test_the_same_results_are_judged_anew_under_another_tolerance():
    a = np.linspace(2, 2.5, 21)
    least = []
    for tolerance in (0.05, 0.4):
        problem = problem_of(
            variables=[Real("a", 1, 3, tolerance=tolerance), B], requires=["a >= 2"]
        )
        results = problem.evaluate(np.column_stack([a, np.ones(len(a))]))
        least.append(remembered(problem.spec, results, np.arange(len(a)), 0.8).x[0, 0])
    assert least == pytest.approx([2.05, 2.275])


@pytest.mark.slow
def test_a_long_run_of_another_algorithm_has_designs_that_pass_as_built():
    found = eadmm.optimise(WAYS_TO_NEED_2["flag"], "nsga2", budget=1000).recommended
    assert len(found) > 10
    assert above(2, found.x[:, 0]).min() > 0.75
    assert np.median(found.x[:, 0]) < 2.12
