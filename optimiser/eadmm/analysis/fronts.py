"""Picking fronts out of evaluations."""

import moocore
import numpy as np

from eadmm.algorithms.ranking import normalised
from eadmm.analysis.indicators import REFERENCE, scaled
from eadmm_problems.arrays import Floats, Ints
from eadmm_problems.results import Evaluations
from eadmm_problems.spec import Spec

_TREE_ABOVE = 10_000


def front_rows(spec: Spec, evaluations: Evaluations) -> Ints:
    """The feasible, non-dominated, distinct rows, best first in the first objective."""
    rows = np.flatnonzero(evaluations.feasible)
    return rows[nondominated(evaluations.objectives[rows] * spec.signs)]


def best_rows(spec: Spec, objectives: Floats, count: int) -> Ints:
    """At most `count` non-dominated rows of feasible objectives, evenly spread and sorted.

    Where objectives have fixed bounds, rows inside the hypervolume's reference point come first.
    Otherwise a few far-off rows, unbeaten only by a hair in one objective, would take every place.
    """
    points = objectives * spec.signs
    inside = np.ones(len(points), dtype=bool)
    if spec.bounded:
        inside[:] = (scaled(spec, objectives) < REFERENCE).all(axis=1)
    rows = np.flatnonzero(inside)
    rows = rows[nondominated(points[rows])]
    if len(rows) >= count or inside.all():
        return rows[spread(points[rows], count)]
    pool = np.concatenate([rows, np.flatnonzero(~inside)])
    front = pool[nondominated(points[pool])]
    outside = np.flatnonzero(~inside[front])
    chosen = inside[front]
    chosen[outside[spread(points[front[outside]], count - len(rows))]] = True
    return front[chosen]


def nondominated(points: Floats) -> Ints:
    """The rows that no other dominates when minimising, sorted. Of equal rows, the first."""
    if len(points) < 2:
        return np.arange(len(points))
    if points.shape[1] == 1:
        return np.array([np.argmin(points)])
    if points.shape[1] > 3 and len(points) > _TREE_ABOVE:
        from eadmm.analysis.dominance_tree import undominated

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
