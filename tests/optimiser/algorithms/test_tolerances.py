"""The default's search for designs that pass as built."""

import numpy as np
import pytest

import eadmm
from eadmm.algorithms.base import STRATEGIES
from eadmm.algorithms.guided.parameters import Parameters
from eadmm.algorithms.registry import variant
from eadmm.run.result import Records
from eadmm_problems import Constraint, Real, from_function
from tests.support import assert_same

TOLERANCE = 0.1
IGNORING = variant("eadmm", Parameters(without=frozenset({"tolerances"})))
SIZE = Constraint("size", at_least=2)
WAYS_TO_NEED_2 = {
    "number": {"constraints": [SIZE]},
    "flag": {"constraints": ["holds"]},
    "requirement": {"requires": ["a >= 2"]},
}


def plain(a, b):
    return {"cost": a + b, "loss": a - b, "size": a, "holds": a >= 2}


def noisy(a, b, seed):
    return plain(a, b) | {"size": a + np.random.default_rng(seed).normal(0, 0.01)}


def problem_of(way, simulate=plain, tolerance=TOLERANCE):
    """The front lies along a = 2. As built, a design passes 80% of the time from a = 2.06 on."""
    variables = [Real("a", 1, 3, tolerance=tolerance), Real("b", 1, 3)]
    objectives = ["cost", "loss"]
    return from_function(
        simulate, variables=variables, objectives=objectives, **WAYS_TO_NEED_2[way]
    )


def near_the_reliable_front(x, within=0.06):
    return np.count_nonzero((x[:, 0] >= 2.06) & (x[:, 0] <= 2.06 + within))


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS_TO_NEED_2)
def test_the_search_stands_back_from_a_limit_and_repeats_nothing(way):
    result = eadmm.optimise(problem_of(way), budget=50)
    assert len(np.unique(result.history.x, axis=0)) == 50
    if way == "flag":  # Half of the budget looks for the limit, and designs stand further back.
        ignoring = eadmm.optimise(problem_of(way), IGNORING, budget=50).recommended
        counts = [near_the_reliable_front(each.x, 0.1) for each in (result.recommended, ignoring)]
        assert counts[0] >= max(8, 2 * counts[1])
    else:
        assert near_the_reliable_front(result.recommended.x) >= 16
    assert result.recommended.x[:, 0].min() > 2.05
    picks = result.history.x[Records.of(result).strategies == STRATEGIES.index("improve")]
    on_the_limit = np.count_nonzero(abs(picks[:, 0] - 2) < 0.03)
    assert on_the_limit >= 4 if way == "flag" else on_the_limit == 0


@pytest.mark.slow
@pytest.mark.parametrize("reliability", [0.5, 0.99])
def test_its_picks_are_recommended_at_any_reliability(reliability):
    options = {"reliability": reliability}
    found = eadmm.optimise(problem_of("number"), budget=30, options=options).recommended
    spare = found.x[:, 0] - (2 + TOLERANCE * (2 * reliability - 1))
    assert spare.min() >= 0
    assert np.count_nonzero(spare < 0.7 * TOLERANCE) >= 8


@pytest.mark.slow
def test_many_limits_share_the_risk():
    """The best design has each of 16 sizes pass 0.8 ** (1 / 16) of the time, at 2.097."""
    names = [f"a{place}" for place in range(16)]
    problem = from_function(
        lambda **sizes: {"cost": sum(sizes.values())},
        variables=[Real(name, 1, 3, tolerance=TOLERANCE) for name in names],
        objectives=["cost"],
        requires=[f"{name} >= 2" for name in names],
    )
    found = eadmm.optimise(problem, budget=30).recommended
    assert np.prod(np.minimum((found.x[0] - 1.9) / 0.2, 1)) >= 0.8
    assert found.x[0].mean() < 2.2


@pytest.mark.slow
def test_without_that_part_the_run_is_the_one_without_tolerances():
    ignoring = eadmm.optimise(problem_of("number"), IGNORING, budget=30)
    nominal = eadmm.optimise(problem_of("number", tolerance=None), budget=30)
    assert_same(ignoring.history, nominal.history)
    assert near_the_reliable_front(ignoring.history.x) <= 3


@pytest.mark.slow
def test_a_noisy_search_allows_for_the_scatter_too():
    result = eadmm.optimise(problem_of("number", noisy), budget=40)
    assert np.median(result.history.x[-20:, 0]) > 2.06
    assert 2.05 < result.recommended.x[:, 0].min() < 2.15


def test_a_stored_run_goes_on_as_if_it_had_never_stopped(tmp_path):
    problem = problem_of("flag")
    whole = eadmm.optimise(problem, budget=20)
    with eadmm.Study(problem.spec, budget=20, out=tmp_path) as study:
        for _ in range(15):
            batch = study.ask(1)
            study.tell(batch.ids, problem.evaluate(batch.x))
    resumed = eadmm.resume(tmp_path, problem=problem)
    assert_same(resumed.history, whole.history)
    assert Records.of(resumed).strategies.tolist() == Records.of(whole).strategies.tolist()
