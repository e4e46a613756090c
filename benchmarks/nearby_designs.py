"""Designs that a user might ask about after a run: near its front, and never evaluated."""

import numpy as np

from eadmm import Result

LARGEST_CHANGE = 0.2  # Of one variable, as a share of its range.
NUDGE = 0.03  # The standard deviation of a change to every variable, likewise.


def nearby_designs(result: Result, count: int, seed: int = 0) -> dict[str, np.ndarray]:
    """Up to `count` designs of each of three kinds, in natural units."""
    space = result.spec.space
    rng = np.random.default_rng(seed)
    front = space.encode(result.front.x)
    rows = rng.integers(len(front), size=count)
    starts = front[rows]
    neighbours = front[np.minimum(rows + 1, len(front) - 1)]
    one = np.eye(space.size)[rng.integers(space.size, size=count)]
    points = {
        "one variable changed": starts + one * rng.uniform(-1, 1, (count, 1)) * LARGEST_CHANGE,
        "all variables nudged": starts + rng.normal(0, NUDGE, starts.shape),
        "between two neighbours": starts + rng.random((count, 1)) * (neighbours - starts),
    }
    designs = {kind: space.decode(space.snap(moved)) for kind, moved in points.items()}
    return {kind: x[_unseen(x, result.history.x)] for kind, x in designs.items()}


def _unseen(designs: np.ndarray, seen: np.ndarray) -> np.ndarray:
    return ~np.isclose(designs[:, None], seen, rtol=1e-6, atol=1e-12).all(axis=2).any(axis=1)
