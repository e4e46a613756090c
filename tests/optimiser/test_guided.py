"""The default method and its parts."""

import moocore
import numpy as np
import pytest

import eadmm
from eadmm.algorithms.guided.archive import Archive
from eadmm.algorithms.guided.credit import Credit
from eadmm.algorithms.guided.moves import ALIKE, MOVES, Mover
from eadmm.algorithms.guided.process import Process
from eadmm.algorithms.operators import sample
from eadmm.analysis.indicators import hypervolume, scaled
from eadmm_problems import Ordered, Real, SimulationError, from_function, make
from eadmm_problems.space import Space
from tests.optimiser.test_selection import SPEC
from tests.support import population
from tests.toys import Mixed


def test_a_process_learns_which_variables_matter():
    rng = np.random.default_rng(0)
    z, fresh = rng.random((2, 80, 12)) - 0.5
    process = Process(12, 0.0)
    for _ in range(60):
        process.fit(z, np.sin(7 * z[:, 0] + 4 * z[:, 1]), learn=True)
    assert np.abs(process.predict(fresh) - np.sin(7 * fresh[:, 0] + 4 * fresh[:, 1])).mean() < 0.1


def test_the_archive_drops_what_adds_least_and_rewards_progress():
    archive = Archive(SPEC, 3)
    archive.update(population([[0, 10], [5, 5], [10, 0]]))
    # Dominated; far off and ahead only by a hair; and ahead of (5, 5) by a hundredth of the range.
    gains = archive.update(population([[6, 6], [-1e-9, 500], [4.9, 4.9]], tags=[3, 4, 5]))
    assert sorted(archive.members.tags) == [0, 2, 5]
    assert gains == pytest.approx([0, 0, 0.103])


def test_effort_follows_reward_but_nothing_starves():
    credit, rng = Credit(np.array([True, True, False])), np.random.default_rng(0)
    credit.reward(np.repeat([0, 1, 9, 10], 500), np.repeat([0, 1.0, 0, 0], 500), memory=100)
    assert credit.sides(9000, rng).mean() == pytest.approx(0.15, abs=0.02)
    assert credit.screened(9000, rng).mean() == pytest.approx(0.1, abs=0.02)
    shares = np.bincount(credit.moves(np.zeros(9000, dtype=int), rng), minlength=3) / 9000
    assert shares == pytest.approx([0.05 / 1.1, 1.05 / 1.1, 0], abs=0.01)


@pytest.mark.parametrize("move", MOVES)
def test_every_move_gives_valid_new_designs(move):
    space = Space([*Mixed().spec.variables, *(Ordered(f"k{i}", [1, 2, 4, 8]) for i in range(4))])
    rng = np.random.default_rng(move)
    pool, mates = sample(300, space, rng), rng.integers(300, size=(300, 3))
    children = Mover(space).apply(np.full(300, move), pool, pool, mates, 0.01, rng)
    np.testing.assert_allclose(space.encode(space.decode(children)), children, atol=1e-12)
    changed = np.abs(children - pool) > 1e-12
    assert changed.any(axis=1).mean() > 0.85
    assert (changed[:, :5].any(axis=1).mean() < 0.25) == (move == ALIKE)


def test_it_learns_to_avoid_designs_that_break_the_simulation():
    def cliff(x, y):
        if x < 0.5:
            raise SimulationError("diverged")
        return x + y

    problem = from_function(cliff, variables=[Real("x", 0, 1), Real("y", 0, 1)], objectives=["f"])
    result = eadmm.optimise(problem, budget=120)
    assert result.front.objectives.item() < 0.51
    assert result.history.failed[40:].mean() < 0.5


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
