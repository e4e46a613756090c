"""A population of good designs that are kept apart, as ways out of a local optimum."""

import numpy as np

from eadmm.algorithms.guided.archive import Archive
from eadmm.algorithms.population import Population
from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.system.compiled import compiled


class Reserve(Archive):
    """Of two designs within `radius` (a root mean square in the unit cube), the worse one goes.

    On equal ranks the newer stays, so that a member can drift across a plateau.
    """

    radius = 0.0

    def _survivors(self, pool: Population, ranks: Ints) -> Ints:
        order = np.lexsort((-np.arange(len(pool)), ranks))
        return _apart(pool.points, order, self.size, self.radius**2 * pool.points.shape[1])


@compiled
def _apart(points: Floats, order: Ints, size: int, gap: float) -> Ints:
    """Take rows in order, except those whose squared distance to a taken one is within `gap`."""
    taken, count = np.empty(size, dtype=np.int64), 0
    for row in order:
        if count < size and not _crowded(points, row, taken[:count], gap):
            taken[count] = row
            count += 1
    return taken[:count]


@compiled
def _crowded(points: Floats, row: int, others: Ints, gap: float) -> bool:
    for other in others:
        distance, j = 0.0, 0
        while j < points.shape[1] and distance <= gap:
            distance += (points[row, j] - points[other, j]) ** 2
            j += 1
        if distance <= gap:
            return True
    return False
