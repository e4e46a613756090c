"""The default method and its parts."""

import moocore
import numpy as np
import pytest
from pymoo.problems import get_problem

import eadmm
from eadmm.algorithms.guided.archive import Archive
from eadmm.algorithms.guided.credit import Credit
from eadmm.algorithms.guided.moves import COPY, MOVES, TRANSFER, Mover
from eadmm.algorithms.guided.parameters import Parameters
from eadmm.algorithms.operators.variation import sample
from eadmm.pareto.indicators import hypervolume
from eadmm.run.front import scaled
from eadmm_problems import (
    Constraint,
    Ordered,
    Real,
    SimulationError,
    from_function,
    from_pymoo,
    make,
)
from eadmm_problems.core.space import Space
from tests.optimiser.algorithms.test_backbones import SPEC
from tests.support import designs, population
from tests.toys import Mixed

PARAMETERS = Parameters()
SHARES = PARAMETERS.shares


def test_the_archive_drops_what_adds_least_and_rewards_progress():
    archive = Archive(SPEC, 3)
    archive.update(population([[0, 10], [5, 5], [10, 0]]), SHARES)
    # Dominated; far off and ahead only by a hair; and ahead of (5, 5) by a hundredth of the range.
    gains = archive.update(population([[6, 6], [-1e-9, 500], [4.9, 4.9]], tags=[3, 4, 5]), SHARES)
    assert sorted(archive.members.tags) == [0, 2, 5]
    assert gains == pytest.approx([0, 0, 0.103])


def test_repeating_a_members_objectives_earns_nothing():
    archive = Archive(SPEC, 5)
    archive.update(population([[0, 10], [10, 0]]), SHARES)
    assert archive.update(population([[0, 10], [5, 5]]), SHARES) == pytest.approx([0, 0.003])


def first_feasible(problem, **settings):
    study = eadmm.Study(problem, **settings)
    while (batch := study.ask()) and not study.result().history.feasible.any():
        study.tell(batch.ids, problem.evaluate(batch.x))
    return np.flatnonzero(study.result().history.feasible).min(initial=10**9)


def reals(count):
    return [Real(f"x{i}", 0, 1) for i in range(count)]


@pytest.mark.slow
@pytest.mark.parametrize("schedule", ["generational", "steady"])
def test_it_finds_an_island_that_the_objective_leads_away_from(schedule):
    def island(**values):
        x = np.array(list(values.values()))
        return {"mass": x @ x, "inside": np.linalg.norm(x - 0.7) < 0.2}

    problem = from_function(island, variables=reals(3), objectives=["mass"], constraints=["inside"])
    firsts = [first_feasible(problem, budget=250, seed=s, schedule=schedule) for s in range(4)]
    assert 10 < max(firsts) < 250  # Not all by luck in the first sample.


@pytest.mark.parametrize(
    "count", [10, pytest.param(36, marks=pytest.mark.slow)]
)  # So many constraints share models.
def test_it_learns_each_of_many_constraints(count):
    variables = reals(count)

    def floors(**values):
        return {"mass": sum(values.values()), **{f"g{k}": v > 0.6 for k, v in values.items()}}

    names = [f"g{variable.name}" for variable in variables]
    problem = from_function(floors, variables=variables, objectives=["mass"], constraints=names)
    assert first_feasible(problem, budget=300) < 200  # At random, 1 in 10,000 passes ten of them.


def test_effort_follows_reward_but_nothing_starves():
    credit = Credit((3,), SHARES)
    credit.reward(np.repeat([0, 1, 2], 1000), np.repeat([0, 1.0, 1.0], 1000), budget=100)
    shares = credit.shares(credit.won / credit.tried, np.array([True, True, False]))
    assert shares == pytest.approx([0.05, 1.05, 0], abs=0.01)


@pytest.mark.parametrize("move", MOVES)
def test_every_move_gives_valid_new_designs(move):
    space = Space([*Mixed().spec.variables, *(Ordered(f"k{i}", [1, 2, 3, 4]) for i in range(4))])
    rng = np.random.default_rng(move)
    pool, mates = sample(300, space, rng), rng.integers(300, size=(300, 3))
    children = Mover(space, PARAMETERS.evolution).apply(
        np.full(300, move), pool, pool, mates, 0.01, rng
    )
    np.testing.assert_allclose(space.encode(space.decode(children)), children, atol=1e-12)
    changed = np.abs(children - pool) > 1e-12
    assert changed.any(axis=1).mean() > 0.85
    assert (changed[:, :5].any(axis=1).mean() < 0.25) == (move >= COPY)
    if move == TRANSFER:
        moved = changed[:, 5:].sum(axis=1) > 1
        np.testing.assert_allclose(children[moved, 5:].sum(axis=1), pool[moved, 5:].sum(axis=1))


def test_it_learns_to_avoid_designs_that_break_the_simulation():
    def cliff(x, y):
        if x < 0.5:
            raise SimulationError("diverged")
        return x + y

    problem = from_function(cliff, variables=[Real("x", 0, 1), Real("y", 0, 1)], objectives=["f"])
    result = eadmm.optimise(problem, budget=60)
    assert result.front.objectives.item() < 0.51
    # The best design is on the edge, and half of the tries that close in on it must crash. Random
    # search makes 18 of these 40 crash far from the edge.
    assert np.count_nonzero(result.history.x[20:, 0] < 0.45) <= 9


@pytest.mark.slow
def test_it_beats_the_papers_instance_on_a_small_budget():
    problem = make("fossolo-benchmark")
    fronts = (eadmm.optimise(problem, name, budget=500).front for name in ("eadmm", "eadmm-nsga2"))
    ours, papers = (hypervolume(scaled(problem.spec, front.objectives)) for front in fronts)
    assert ours > papers + 0.05


def test_it_finds_every_patch_behind_a_pseudo_front():
    problem = make("uc4-c3-dtlz2")
    assert (
        moocore.igd(eadmm.optimise(problem).best(100).objectives, problem.reference_front()) < 0.03
    )


def test_the_batch_can_be_widened_for_many_workers():
    problem, sizes = Mixed(), []
    study = eadmm.Study(problem, budget=100, options={"batch": 32})
    while batch := study.ask():
        sizes.append(study.tell(batch.ids, problem.evaluate(batch.x)))
    assert sizes == [32, 32, 32, 4]


def test_it_nears_a_constrained_front_in_forty_evaluations():
    problem = from_pymoo(get_problem("bnh"))
    best = get_problem("bnh").pareto_front()
    box = {"ref": best.max(axis=0) + 0.1 * np.ptp(best, axis=0)}
    front = eadmm.optimise(problem, budget=40).front.objectives
    assert moocore.hypervolume(front, **box) > 0.97 * moocore.hypervolume(best, **box)


def test_numbers_lead_it_into_a_region_that_flags_would_hide():
    def ball(**values):
        x = np.array(list(values.values()))
        return {"mass": x.sum(), "distance": ((x - 0.7) ** 2).sum()}

    limit = Constraint("distance", at_most=0.01)  # One random design in 19,000 passes.
    problem = from_function(ball, variables=reals(5), objectives=["mass"], constraints=[limit])
    assert eadmm.optimise(problem, budget=50).front.objectives.item() < 3.3  # The best is 3.276.


def test_known_results_take_the_place_of_the_first_sample():
    problem = from_function(
        lambda x0, x1, x2: (x0 - 0.3) ** 2 + (x1 - 0.6) ** 2 + x2,
        variables=reals(3),
        objectives=["f"],
    )
    known = problem.evaluate(designs(problem, 30))
    result = eadmm.optimise(problem, budget=5, initial=known)
    assert result.history.objectives.min() < 0.003 < 0.05 < known.objectives.min()


@pytest.mark.parametrize(
    "odd",
    [lambda x: 0.0, lambda x: 1e308 * (x > 0.5) - x, lambda x: 1e-300 * x, lambda x: 1e12 + x],
    ids=["constant", "penalty", "tiny", "offset"],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_odd_values_do_not_upset_the_models(odd):
    problem = from_function(
        lambda x0, x1: {"f": odd(x0), "g": x1 - x0, "c": odd(x1)},
        variables=reals(2),
        objectives=["f", "g"],
        constraints=[Constraint("c", at_least=-0.4)],
    )
    assert len(np.unique(eadmm.optimise(problem, budget=20).history.x, axis=0)) == 20


def test_ten_objectives():
    problem = from_pymoo(get_problem("dtlz2", n_var=12, n_obj=10))
    ours, random = (eadmm.optimise(problem, name, budget=40).front for name in ("eadmm", "random"))
    # Both fronts span about 0 to 2, which is the scale that the optimiser can see.
    assert hypervolume(ours.objectives / 2) > hypervolume(random.objectives / 2)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_limit_that_passes_only_on_the_way_to_the_front_is_found(seed):
    """No random design passes `blockage`, and nor does the best front under `backflow` alone."""
    problem = make("fossolo")
    study = eadmm.Study(problem, budget=1500, seed=seed)
    while not study.result().front:
        batch = study.ask()
        assert batch
        study.tell(batch.ids, problem.evaluate(batch.x))
