import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from eadmm.algorithms.peers.strength import select, strength_fitness
from eadmm.analysis.dominance_tree import undominated
from eadmm.analysis.fronts import best_rows
from eadmm.analysis.indicators import hypervolume, scaled
from eadmm.analysis.statistics import a12, holm, scott_knott, wilcoxon, with_worst
from eadmm_problems import Objective, Real, Spec

samples = st.lists(st.integers(0, 5), min_size=2, max_size=9).map(np.array)
SPEC = Spec(
    id="bounded",
    variables=[Real("x", 0, 1)],
    objectives=[Objective("f", bounds=(0, 10)), Objective("g", maximise=True, bounds=(1, 2))],
)


def test_wilcoxon_by_hand():
    zeros = np.zeros(6)
    assert wilcoxon(np.arange(1.0, 7), zeros) == pytest.approx(2 / 64)
    # Only rank 2 is negative. The sign patterns with a sum of 2 or less are {}, {1} and {2}.
    assert wilcoxon(np.array([1.0, -2, 3, 4, 5, 6]), zeros) == pytest.approx(6 / 64)
    # One pair is equal. Ranks 1.5, 1.5, 3, 4, 5, with 1.5 negative: {}, {1.5} and {1.5}.
    assert wilcoxon(np.array([0.0, -1, 1, 3, 4, 5]), zeros) == pytest.approx(6 / 32)
    assert wilcoxon(zeros, zeros) == 1


@pytest.mark.parametrize("count", [7, 31])
def test_wilcoxon_agrees_with_scipy(count):
    first, second = np.random.default_rng(count).normal(size=(2, count))
    assert wilcoxon(first, second) == stats.wilcoxon(first, second).pvalue


def test_holm_by_hand():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])
    assert holm([0.02, 0.02, 0.7, 0.8]) == pytest.approx([0.08, 0.08, 1, 1])


def test_a12_by_hand():
    assert a12(np.array([1, 2]), np.array([2, 3])) == 0.125


@given(samples, samples)
def test_a12_is_scipys_u_statistic(first, second):
    u = stats.mannwhitneyu(first, second, method="asymptotic").statistic
    assert a12(first, second) == pytest.approx(u / (len(first) * len(second)))


def test_scott_knott_by_hand():
    base = np.arange(7.0)
    assert scott_knott([base, base + 20, base + 0.1, base + 40]).tolist() == [3, 2, 3, 1]
    assert scott_knott([base[:3], base[:3] + 20]).tolist() == [1, 1]  # Too few runs to cut.
    assert scott_knott([np.full(7, 0.1), np.full(7, 0.3), np.full(7, 0.1)]).tolist() == [2, 1, 2]
    many = np.tile(np.arange(100.0), 40)  # Significant, but A12 is only 0.54.
    assert scott_knott([many, many + 4]).tolist() == [1, 1]


def test_runs_with_nothing_feasible_stay_in_and_rank_last():
    scores = with_worst(np.array([[np.nan] * 7, [0.0] * 7, [np.nan] * 7]))
    assert scott_knott(list(scores)).tolist() == [2, 1, 2]
    assert (a12(scores[1], scores[0]), wilcoxon(scores[0], scores[2])) == (1, 1)
    assert wilcoxon(scores[1], scores[0]) == pytest.approx(2 / 128)
    assert scott_knott(list(with_worst(np.full((2, 7), np.nan)))).tolist() == [1, 1]


def test_hypervolume_by_hand():
    points = scaled(SPEC, np.array([[1, 1.4], [6, 1.9], [20, 2]]))
    np.testing.assert_allclose(points, [[0.1, 0.6], [0.6, 0.1], [2, 0]])
    assert hypervolume(points) == pytest.approx(1 * 0.5 + 0.5 * 0.5)
    assert hypervolume(np.full((1, 10), 0.1)) == pytest.approx(1, rel=0.02)


def test_the_scored_set_prefers_designs_inside_the_reference_point():
    front = np.array([[1, 1.2], [3, 1.5], [5, 1.8], [500, 1.81], [900, 1.82], [901, 1.0]])
    assert best_rows(SPEC, front, 3).tolist() == [0, 1, 2]
    assert best_rows(SPEC, front, 4).tolist() == [0, 1, 2, 3]
    assert best_rows(SPEC, front, 9).tolist() == [0, 1, 2, 3, 4]


@given(st.integers(0, 999), st.integers(4, 8), st.integers(1, 700))
def test_the_tree_filter_agrees_with_moocore(seed, width, count):
    points = np.random.default_rng(seed).integers(4, size=(count, width)).astype(float)
    points[:, 0] -= points[:, 1:].sum(axis=1)
    np.testing.assert_array_equal(
        undominated(points), moocore.is_nondominated(points, keep_weakly=True)
    )


@given(st.integers(0, 999), st.integers(4, 60), st.booleans())
def test_strength_selection_follows_its_definition(seed, count, on_a_front):
    rng, size = np.random.default_rng(seed), count // 3 + 1
    f, v = rng.integers(9, size=(count, 3)) * 1.0, rng.integers(2, size=count) * 1.0
    if on_a_front:
        f[:, 2], v = -f[:, :2].sum(axis=1), v * 0
    dominates = (f[:, None] <= f).all(axis=2) & (f[:, None] < f).any(axis=2)
    beats = (v[:, None] < v) | ((v[:, None] == v) & dominates)
    distances = np.linalg.norm(f[:, None] - f, axis=2)
    fitness = beats.sum(axis=1) @ beats + 1 / (np.sort(distances)[:, int(count**0.5)] + 2)
    np.testing.assert_allclose(strength_fitness(f, v), fitness)
    kept = np.flatnonzero(fitness < 1).tolist()
    if len(kept) < size:
        kept = np.argsort(fitness, kind="stable")[:size].tolist()
    while len(kept) > size:
        kept.remove(min(kept, key=lambda a: sorted(distances[a, kept])))
    rows, carried = select(f, v, size)
    assert rows.tolist() == kept
    np.testing.assert_allclose(carried, fitness[kept])
