"""The default's table of strategies, its search of an acquisition, and its size."""

import json
from collections import Counter
from dataclasses import astuple

import numpy as np
import pytest

import eadmm
from eadmm.algorithms.base import REPEAT, STRATEGIES, strategies_of
from eadmm.algorithms.guided.draws import latin_hypercube
from eadmm.algorithms.guided.parameters import Parameters
from eadmm.algorithms.guided.region import Region, RegionSize
from eadmm.algorithms.guided.strategies import TABLE
from eadmm.algorithms.registry import variant
from eadmm.analysis.summary import summarise
from eadmm.report.content import run_content
from eadmm.run.result import Records
from eadmm.surrogates.features import series_of
from eadmm_problems import Constraint, InputError, Real, from_function
from tests.toys import Mixed, shaky


def reals(count, low=0, high=1):
    return [Real(f"x{i}", low, high) for i in range(count)]


def used(result):
    return Counter(STRATEGIES[place] for place in Records.of(result).strategies)


def without(*parts):
    return variant("eadmm", Parameters(without=frozenset(parts)))


def numbers_in(value):
    if isinstance(value, tuple):
        return sum(map(numbers_in, value))
    return isinstance(value, int | float)


def test_it_has_at_most_nine_strategies_and_eighty_numbers():
    assert [strategy.name for strategy in TABLE] == list(STRATEGIES[1:])
    assert len(TABLE) <= 9
    assert 0 < numbers_in(astuple(Parameters())) <= 80


def test_the_tags_of_other_algorithms_and_earlier_revisions_name_no_strategy():
    places = strategies_of(np.array([-1, 0, 20, 21 * 3000 + 7, REPEAT]))
    assert [STRATEGIES[place] for place in places] == ["", "", "", "", "repeat"]


def test_a_stored_run_says_which_strategy_chose_each_design(tmp_path):
    eadmm.optimise(Mixed(), budget=16, out=tmp_path / "run")
    result = eadmm.load(tmp_path / "run")
    counts = summarise(result, Records.of(result))["strategies"]
    assert {row["name"]: row["designs"] for row in counts} == used(result)
    assert {"sample", "improve"} <= set(used(result))
    assert sum(row["front"] for row in counts) == len(result.front)
    content = json.loads(json.dumps(run_content(result, {"versions": {}}, {})))
    assert all(design["strategy"] in used(result) for design in content["designs"])


def test_each_strategy_keeps_to_its_condition():
    hopeless = used(eadmm.optimise(Mixed(hopeless=True), budget=24))
    assert "seek" in hopeless
    assert set(hopeless) <= {"sample", "climb", "seek"}
    assert "repeat" in used(eadmm.optimise(shaky(), budget=60))
    assert set(used(eadmm.optimise(Mixed(), budget=60, options={"effort": 0}))) == {
        "sample",
        "breed",
    }


def test_a_given_effort_is_not_changed_by_the_budget():
    def first_designs(budget, **options):
        study = eadmm.Study(Mixed(), budget=budget, population=6, options=options)
        for _ in range(3):
            batch = study.ask()
            study.tell(batch.ids, Mixed().evaluate(batch.x))
        return used(study.result())

    assert "improve" not in first_designs(20_000)
    assert "improve" in first_designs(20_000, effort=0.1)
    with pytest.raises(InputError, match="effort"):
        first_designs(100, effort=-1)


def test_the_gradient_finds_the_corner_where_many_limits_meet():
    floors = np.linspace(0.2, 0.7, 10)[np.arange(10) * 3 % 10]

    def thickness(**design):
        return {"mass": sum(design.values())} | {f"t{name}": x for name, x in design.items()}

    limits = [Constraint(f"tx{i}", at_least=floor) for i, floor in enumerate(floors)]
    problem = from_function(thickness, variables=reals(10), objectives=["mass"], constraints=limits)
    ours, mutated = (
        eadmm.optimise(problem, algorithm, budget=20).front.objectives.min(initial=np.inf)
        for algorithm in ("eadmm", without("gradient"))
    )
    assert ours < 1.002 * floors.sum() < mutated


def test_a_first_sample_is_even_in_each_variable_and_varies_the_mean_of_a_series():
    variables = [*reals(40), Real("other", 0, 2)]
    space = from_function(lambda **_: 0.0, variables=variables, objectives=["f"]).spec.space
    series = series_of(space)
    assert [group.tolist() for group in series] == [list(range(40))]
    points = latin_hypercube(20, series, 41, np.random.default_rng(0))
    assert (np.sort((20 * points).astype(int), axis=0) == np.arange(20)[:, None]).all()
    assert points[:, :40].mean(axis=1).std() > 0.12  # It is 0.05 for independent draws.


@pytest.mark.parametrize("seed", range(3))
def test_a_point_in_the_region_differs_from_a_centre_in_few_variables(seed):
    rng = np.random.default_rng(seed)
    region = Region(rng.random((4, 20)), 3)
    inside = region.project(rng.random((50, 20)))
    assert ((inside[:, None] != region.centres).sum(axis=2).min(axis=1) == 3).all()
    np.testing.assert_array_equal(region.project(inside), inside)


def test_the_region_shrinks_with_failure_and_grows_with_success():
    size = RegionSize(50, Parameters().search)
    for succeeded, expected in [(False, 3), (True, 100)]:
        for _ in range(30):
            size.update(np.array([succeeded]))
        assert size.value == expected


def test_evolution_ranks_infeasible_designs_by_how_far_they_fail():
    def ball(**design):
        x = np.array(list(design.values()))
        return {"mass": x.sum(), "distance": ((x - 0.7) ** 2).sum()}

    limit = Constraint("distance", at_most=0.02)
    problem = from_function(ball, variables=reals(10), objectives=["mass"], constraints=[limit])
    settings = {"budget": 1500, "options": {"effort": 0}}
    assert eadmm.optimise(problem, **settings).front
    assert not eadmm.optimise(problem, without("numbers"), **settings).front


def test_designs_that_tie_through_a_common_value_are_not_taken_for_a_floor():
    problem = from_function(
        lambda a, b: {"f": a}, variables=[Real("a", 0, 1), Real("b", 0, 1)], objectives=["f"]
    )
    tried = [[0.3, 0.2], [0.3, 0.7], *([a, 1.3 - a] for a in np.linspace(0.4, 1, 8))]
    assert eadmm.optimise(problem, budget=2, initial=problem.evaluate(tried)).front.x[0, 0] < 0.1
