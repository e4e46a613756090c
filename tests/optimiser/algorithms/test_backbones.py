"""Each backbone's selection, on cases small enough to work out on paper."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eadmm.algorithms.backbones.ibea import Ibea, _harms
from eadmm.algorithms.backbones.moead import Moead, MoeadOptions
from eadmm.algorithms.backbones.nsga2 import Nsga2
from eadmm.algorithms.operators.weights import weight_vectors
from eadmm.pareto.crowding import constrained_ranks, crowding
from eadmm_problems import Constraint, Objective, Real, Spec
from tests.support import population

SPEC = Spec(
    id="paper",
    variables=[Real("x", 0, 1)],
    objectives=[Objective("f"), Objective("g")],
    constraints=[Constraint("a"), Constraint("b")],
)


def survivors(kind, size, *batches, constrained=True, normalise=False):
    backbone = kind(SPEC, size, MoeadOptions(normalise=normalise), constrained=constrained)
    for batch in batches:
        backbone.update(batch)
    return backbone.members


def test_nsga2_prefers_fewer_violations_and_then_dominance():
    pool = population([[0, 0], [9, 9], [5, 5], [4, 4], [8, 8]], [2, 0, 1, 1, 0])
    assert survivors(Nsga2, 3, pool).tags.tolist() == [4, 1, 3]
    assert survivors(Nsga2, 3, pool, constrained=False).tags.tolist() == [0, 3, 2]


def test_nsga2_breaks_ties_by_crowding():
    front = [[0, 10], [1, 9], [2, 8], [6, 4], [10, 0]]
    # The neighbours of the three inner points are 2, 5 and 8 apart, of 10, in both objectives.
    distances = crowding(np.array(front, dtype=float), np.zeros(5, dtype=int))
    assert distances == pytest.approx([np.inf, 0.4, 1.0, 1.6, np.inf])
    assert survivors(Nsga2, 4, population(front)).tags.tolist() == [0, 4, 3, 2]


@given(st.integers(0, 999), st.integers(1, 5), st.integers(1, 25))
def test_constrained_ranks_follow_their_definition(seed, width, count):
    rng = np.random.default_rng(seed)
    f, v = rng.integers(4, size=(count, width)) * 1e-9, rng.integers(3, size=count) * 1.0
    dominates = (f[:, None] <= f).all(axis=2) & (f[:, None] < f).any(axis=2)
    beats = (v[:, None] < v) | ((v[:, None] == v) & dominates)
    ranks = constrained_ranks(f, v)
    for b in range(count):
        assert ranks[b] == ranks[beats[:, b]].max(initial=-1) + 1


def test_ibea_fitness():
    # I(a, b) is how far a must move to dominate b: I(0, 2) = 0.5, I(2, 0) = 0.4, I(1, 2) = 0.6.
    harms = _harms(np.array([[0, 1], [1, 0], [0.4, 0.5]]))
    indicators = np.array([[np.inf, 1, 0.5], [1, np.inf, 0.6], [0.4, 0.5, np.inf]])
    np.testing.assert_allclose(harms, np.exp(-indicators / 0.05))


def test_ibea_updates_fitness_after_each_removal():
    # 2 and 3 nearly coincide and have the worst fitness. Once 3 has gone, 2 is safe and 4 goes.
    pool = population([[0, 10], [10, 0], [5, 5], [5.1, 4.95], [1, 9.5]])
    assert sorted(survivors(Ibea, 3, pool).tags) == [0, 1, 2]


def test_ibea_keeps_its_parents_when_no_newcomer_is_feasible():
    parents = population([[5, 5], [6, 6], [7, 7]], [2, 0, 2])
    newcomers = population([[0, 0], [1, 1]], [1, 1], tags=[3, 4])
    assert sorted(survivors(Ibea, 3, parents, newcomers).tags) == [0, 1, 2]
    assert sorted(survivors(Ibea, 3, parents, newcomers, constrained=False).tags) == [0, 3, 4]


def test_ibea_fills_a_shortfall_with_old_infeasible_parents():
    parents = population([[5, 5], [6, 6], [7, 7]], [2, 0, 1])
    newcomers = population([[0, 0], [9, 9]], [1, 0], tags=[3, 4])
    assert sorted(survivors(Ibea, 3, parents, newcomers).tags) == [1, 2, 4]


def moead_after(child, violations, *, held=(0, 0, 0), scale=1, **options):
    """Weights (0, 1), (1/2, 1/2), (1, 0); the child is for subproblem 1, whose neighbour is 0."""
    parents = population(np.array([[0, 4], [2, 2], [4, 0]]) * [1, scale], held)
    offered = population([np.array(child) * [1, scale]], [violations], tags=[4])
    return survivors(Moead, 3, parents, offered, **options).tags.tolist()


def test_moead_replaces_by_violations_and_then_by_tchebycheff_value():
    assert moead_after([1, 1.5], 0) == [0, 4, 2]  # 3 against 4 on subproblem 1.
    assert moead_after([1, 2], 0) == [0, 4, 2]  # A tie goes to the child.
    assert moead_after([1, 2.5], 0) == [0, 1, 2]  # 5 against 4.
    assert moead_after([0, 1], 0) == [4, 4, 2]
    assert moead_after([0, 0], 1) == [0, 1, 2]
    assert moead_after([0, 0], 1, constrained=False) == [4, 4, 2]
    assert moead_after([9, 9], 0, held=(1, 1, 1)) == [4, 4, 2]  # Subproblem 2 is no neighbour.


def test_moead_takes_the_child_into_the_ideal_point():
    # z = (-2, 0) makes it 7 against 8. With z = (0, 0) it would be 7 against 4.
    assert moead_after([-2, 3.5], 0) == [4, 4, 2]


def test_moead_normalises_unless_told_not_to():
    assert moead_after([3, 1], 0, scale=100, normalise=True) == [0, 1, 2]  # 3/4 against 2/4.
    assert moead_after([3, 1], 0, scale=100) == [0, 4, 2]  # 100 against 200.


@pytest.mark.parametrize(
    ("most", "width", "count"), [(100, 2, 100), (100, 3, 91), (150, 5, 126), (150, 10, 110)]
)
def test_weight_vectors_fill_the_population(most, width, count):
    weights = weight_vectors(most, width)
    assert len(np.unique(weights, axis=0)) == count
    np.testing.assert_allclose(weights.sum(axis=1), 1, atol=1e-4)
