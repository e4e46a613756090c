"""What every registered algorithm must do."""

from itertools import count

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eadmm
from eadmm.algorithms.operators.variation import mutate, sample, sbx, tournaments
from eadmm.algorithms.registry import ALGORITHMS, recipe
from eadmm_problems import Evaluations, InputError, Integer, Objective, Spec
from tests.support import assert_same
from tests.toys import Bowl, Mixed

CASES = [
    *((name, {}) for name in ALGORITHMS),
    *(("eadmm-nsga2", {"local_search": how}) for how in ("charged", "oracle", "off")),
    ("eadmm-moead", {"local_search": "charged", "normalise": False}),
]
every_algorithm = pytest.mark.parametrize(("name", "options"), CASES, ids=str)


@every_algorithm
@pytest.mark.parametrize("hopeless", [False, True])
def test_a_seed_decides_the_run_and_the_budget_is_exact(name, options, hopeless):
    budget = 27 if name == "eadmm" else 307

    def run(seed):
        problem = Mixed(hopeless=hopeless)
        return eadmm.optimise(
            problem, name, options=options, budget=budget, seed=seed, population=20
        )

    first = run(1)
    assert len(first.history) == budget
    assert (len(first.front) == 0) == hopeless
    assert_same(first.history, run(1).history)
    assert not np.array_equal(first.history.x, run(2).history.x)


@every_algorithm
@pytest.mark.parametrize("schedule", ["generational", "steady"])
def test_saved_state_is_complete(name, options, schedule, tmp_path):
    if schedule == "steady" and not recipe(name).supports_steady:
        with pytest.raises(InputError, match="no steady schedule"):
            eadmm.Study(Mixed(), algorithm=name, schedule=schedule)
        return
    problem, budget = Mixed(), 60 if name == "eadmm" else 300
    settings = {"options": options, "schedule": schedule, "budget": budget}

    def run(out):
        study = eadmm.Study(problem, algorithm=name, out=out, **settings)
        for step in count():
            if not (batch := study.ask(7)):
                break
            if out and step % 6 == 4:  # With designs in flight.
                study.close()
                study = eadmm.Study.open(out, problem=problem)
                np.testing.assert_array_equal(study.ask(7).ids, batch.ids)
            study.tell(batch.ids, problem.evaluate(batch.x, batch.seeds))
        study.close()
        return study.result()

    broken, unbroken = run(tmp_path / "run"), run(None)
    assert len(unbroken.history) == budget
    assert_same(broken.history, unbroken.history)
    assert broken.oracle_queries == unbroken.oracle_queries


@pytest.mark.parametrize("name", ALGORITHMS)
@pytest.mark.parametrize("objectives", [1, 3])
def test_any_number_of_objectives(name, objectives):
    problem, budget = Mixed(objectives=objectives), 30 if name == "eadmm" else 300
    assert len(eadmm.optimise(problem, name, budget=budget, population=20).front) > 0


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_run_in_which_nearly_everything_fails_goes_on(name):
    problem = Mixed()
    options = {"batch": 20} if name == "eadmm" else None
    study = eadmm.Study(problem, algorithm=name, budget=200, population=20, options=options)
    while batch := study.ask():
        done = problem.evaluate(batch.x)
        spared = (batch.ids > 90) & (batch.ids % 37 == 0)
        reasons = np.where(spared, "", "diverged").tolist()
        study.tell(
            batch.ids, Evaluations.of(done.x, done.objectives, done.violated, reasons=reasons)
        )
    assert study.finished


@pytest.mark.parametrize("name", ["eadmm", "eadmm-nsga2", "eadmm-moead", "nsga2"])
@pytest.mark.parametrize("schedule", ["generational", "steady"])
def test_no_design_is_repeated_until_the_space_is_used_up(name, schedule):
    variables = [Integer("a", 0, 7), Integer("b", 0, 7)]
    spec = Spec(id="grid", variables=variables, objectives=[Objective("f"), Objective("g")])
    study = eadmm.Study(spec, algorithm=name, budget=80, population=6, schedule=schedule)
    while batch := study.ask(3):
        study.tell(batch.ids, Evaluations.of(batch.x, batch.x))
    x = study.result().history.x
    assert len(np.unique(x[:52], axis=0)) == 52  # Up to the generation in which the 64 run out.
    assert (len(x), len(np.unique(x, axis=0))) == (64, 64)


@given(st.integers(0, 999))
def test_variation_gives_valid_designs(seed):
    space, rng = Mixed().spec.space, np.random.default_rng(seed)
    first, second = sample(30, space, rng), sample(30, space, rng)
    plus, minus = sbx(first, second, space, rng)
    np.testing.assert_allclose(plus + minus, first + second)
    assert (np.isclose(plus, first) | np.isclose(plus, second))[:, 4].all()
    children = mutate(plus, space, rng)
    np.testing.assert_allclose(space.encode(space.decode(children)), children, atol=1e-12)
    assert (mutate(first, space, rng, at_least_one=True) != first).any(axis=1).all()


def test_a_tournament_goes_by_the_first_key_that_differs():
    # The order is 2, 1, 0, so of the nine possible pairs they win five, three and one.
    keys = np.array([1, 0, 0]), np.array([0, 9, 5])
    wins = np.bincount(tournaments(9000, np.random.default_rng(0), *keys))
    assert wins == pytest.approx([1000, 3000, 5000], rel=0.08)


@pytest.mark.parametrize("name", [name for name in ALGORITHMS if name not in ("eadmm", "random")])
def test_it_converges_on_an_easy_problem_where_random_search_does_not(name):
    def distance(algorithm):
        front = eadmm.optimise(Bowl(), algorithm, budget=4000).front
        return moocore.igd_plus(front.objectives, Bowl().reference_front())

    assert distance(name) < 0.02 < 0.1 < distance("random")
