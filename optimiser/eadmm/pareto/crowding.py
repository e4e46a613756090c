"""NSGA-II's ranks and crowding distances (Deb et al. 2002), for minimised objectives.

They are compiled because EADMM needs them four to six times a generation, on sets so small that
the overhead of library calls would be most of a run's time.
"""

import numpy as np

from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.system.compiled import compiled


def constrained_ranks(objectives: Floats, violations: Floats) -> Ints:
    """Fronts from 0, where a beats b if it has fewer violations, or as many and dominates b."""
    return _ranks(objectives, violations, np.lexsort((*objectives.T, violations)))


def crowding(objectives: Floats, ranks: Ints) -> Floats:
    """Each point's crowding distance within its front; infinite at the ends."""
    return _crowding(objectives, ranks, np.argsort(objectives.T, axis=1, kind="stable"))


@compiled
def _ranks(objectives: Floats, violations: Floats, order: Ints) -> Ints:
    """In `order`, whatever beats a point comes before it."""
    count = len(order)
    columns = np.ascontiguousarray(objectives[order].T)
    found, ranks = np.empty(count, dtype=np.int64), np.empty(count, dtype=np.int64)
    worse = np.empty(count)
    start = floor = top = 0
    for b in range(count):
        if violations[order[b]] != violations[order[start]]:
            start, floor = b, top + 1
        worse[start:b] = 0.0
        twin = b > start
        for j in range(len(columns)):
            earlier, gaps, mine = columns[j, start:b], worse[start:b], columns[j, b]
            twin = twin and columns[j, b - 1] == mine
            for a in range(b - start):
                gaps[a] = earlier[a] - mine if earlier[a] - mine > gaps[a] else gaps[a]
        rank, known, gaps = floor, found[start:b], worse[start:b]
        for a in range(b - start):
            rank = max(rank, (known[a] + 1) * (gaps[a] == 0))
        found[b] = ranks[order[b]] = found[b - 1] if twin else rank
        top = max(top, found[b])
    return ranks


@compiled
def _crowding(objectives: Floats, ranks: Ints, orders: Ints) -> Floats:
    count = len(ranks)
    distances, gaps = np.zeros(count), np.empty(count)
    first, last = np.empty(count, dtype=np.int64), np.empty(count, dtype=np.int64)
    for j in range(len(orders)):
        last[:] = -1
        for point in orders[j]:
            front, before = ranks[point], last[ranks[point]]
            if before < 0:
                first[front], gaps[point] = point, np.inf
            else:
                gaps[point] = objectives[point, j] - objectives[before, j]
                gaps[before] += gaps[point]
            last[front] = point
        for point in range(count):
            low, high = first[ranks[point]], last[ranks[point]]
            if point in (low, high):
                distances[point] = np.inf
            elif gaps[point] > 0:
                distances[point] += gaps[point] / (objectives[high, j] - objectives[low, j])
    return distances
