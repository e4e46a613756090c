import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from eadmm.algorithms.baselines.strength import select, strength_fitness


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
