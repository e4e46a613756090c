"""Finding a front, and an even selection from it."""

import moocore
import numpy as np

from eadmm.pareto.dominance import normalised
from eadmm_problems.core.arrays import Floats, Ints

_TREE_ABOVE = 10_000


def nondominated(points: Floats) -> Ints:
    """The rows that no other dominates when minimising, sorted. Of equal rows, the first."""
    if len(points) < 2:
        return np.arange(len(points))
    if points.shape[1] == 1:
        return np.array([np.argmin(points)])
    if points.shape[1] > 3 and len(points) > _TREE_ABOVE:
        from eadmm.pareto.dominance_tree import undominated

        rows = np.flatnonzero(undominated(points))
    else:
        rows = np.flatnonzero(moocore.is_nondominated(points, keep_weakly=True))
    return np.asarray(rows[np.unique(points[rows], axis=0, return_index=True)[1]])


def spread(points: Floats, count: int) -> Ints:
    """At most `count` rows of a minimised front, evenly spread and in their given order.

    The best row in each objective is taken, and then always the row farthest from all taken
    (Gonzalez 1985), on objectives scaled to the front's range. O(count * rows * objectives).
    """
    if len(points) <= count:
        return np.arange(len(points))
    columns = np.ascontiguousarray(normalised(points).T)
    chosen = list(dict.fromkeys(np.argmin(columns, axis=1).tolist()))[:count]
    gaps = np.full(len(points), np.inf)
    for position in range(count):
        if position == len(chosen):
            chosen.append(int(np.argmax(gaps)))
        row = chosen[position]
        np.minimum(gaps, sum((values - values[row]) ** 2 for values in columns), out=gaps)
        gaps[row] = -1.0
    return np.sort(chosen)
