import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eadmm.pareto.dominance_tree import undominated
from eadmm.pareto.indicators import hypervolume
from eadmm.run.front import best_rows, scaled
from eadmm_problems import Objective, Real, Spec

SPEC = Spec(
    id="bounded",
    variables=[Real("x", 0, 1)],
    objectives=[Objective("f", bounds=(0, 10)), Objective("g", maximise=True, bounds=(1, 2))],
)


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
