"""SPEA2's fitness and truncation (Zitzler, Laumanns and Thiele 2001), under a violation."""

import numpy as np

from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.system.compiled import compiled

_HEAD = 10


def strength_fitness(objectives: Floats, violations: Floats) -> Floats:
    """Lower is better, and below 1 means unbeaten. a beats b on violation, then on dominance."""
    raw, distances = _compare(np.ascontiguousarray(objectives.T), violations)
    return raw + _density(distances, np.arange(len(raw)))


def select(objectives: Floats, violations: Floats, size: int) -> tuple[Ints, Floats]:
    """The rows of the `size` survivors, and the fitness that they had among all."""
    raw, distances = _compare(np.ascontiguousarray(objectives.T), violations)
    rows = np.flatnonzero(raw == 0)
    if len(rows) >= size:
        rows = _truncate(distances, rows, size)
        return rows, _density(distances, rows)
    # Density is below 1 and raw fitness is whole, so only these rows can make the cut.
    rows = np.flatnonzero(raw <= np.sort(raw)[:size][-1])
    fitness = raw[rows] + _density(distances, rows)
    order = np.argsort(fitness, kind="stable")[:size]
    return rows[order], fitness[order]


@compiled
def _compare(columns: Floats, violations: Floats) -> tuple[Floats, Floats]:
    """Each point's raw fitness, and all squared distances, with infinity on the diagonal."""
    count = len(violations)
    distances, raw = np.zeros((count, count)), np.zeros(count)
    worse, beaten = np.empty(count), np.empty(count, dtype=np.int64)
    for a in range(count):
        row = distances[a]
        worse[:] = 0.0
        for j in range(len(columns)):
            values, mine = columns[j], columns[j, a]
            for b in range(count):
                gap = mine - values[b]
                row[b] += gap * gap
                worse[b] = gap if gap > worse[b] else worse[b]
        strength, own = 0, violations[a]
        for b in range(count):
            dominates = (worse[b] == 0) & (row[b] > 0)
            beaten[b] = (own < violations[b]) | ((own == violations[b]) & dominates)
            strength += beaten[b]
        for b in range(count):
            raw[b] += strength * beaten[b]
        row[a] = np.inf
    return raw, distances


@compiled
def _density(distances: Floats, rows: Ints) -> Floats:
    """1 / (d + 2), where d is the distance to the floor(sqrt(count))-th nearest other point."""
    everyone = np.arange(len(distances))
    density, nearest = np.empty(len(rows)), np.empty(int(np.sqrt(len(distances))))
    for i, row in enumerate(rows):
        _smallest(distances[row], everyone, nearest)
        density[i] = 1 / (np.sqrt(nearest[-1]) + 2)
    return density


@compiled
def _truncate(distances: Floats, rows: Ints, size: int) -> Ints:
    """Repeatedly drop the row whose sorted distances to the others are lexicographically least.

    Only the head of each sorted list is kept, and it is refilled when it gets short.
    """
    heads, lengths = np.empty((len(distances), _HEAD)), np.zeros(len(distances), dtype=np.int64)
    alive = rows.copy()
    while len(alive) > size:
        place = 0
        for i, row in enumerate(alive):
            if lengths[row] < _HEAD // 2:
                _smallest(distances[row], alive, heads[row])
                lengths[row] = _HEAD
            victim, k = alive[place], 0
            if heads[row, 0] > heads[victim, 0] or i == 0:
                continue
            known = min(lengths[row], lengths[victim])
            while k < known and heads[row, k] == heads[victim, k]:
                k += 1
            if k < known:
                place = i if heads[row, k] < heads[victim, k] else place
            elif distances[row, victim] > 0 and _less(distances[row], distances[victim], alive):
                place = i
        victim = alive[place]
        for i in range(place, len(alive) - 1):
            alive[i] = alive[i + 1]
        alive = alive[:-1]
        for row in alive:
            gone = distances[victim, row]
            if gone <= heads[row, lengths[row] - 1]:
                lengths[row] -= 1
                for k in range(lengths[row]):
                    if heads[row, k] >= gone:
                        heads[row, k] = heads[row, k + 1]
    return alive


@compiled
def _less(mine: Floats, theirs: Floats, among: Ints) -> bool:
    """Whether one row's sorted distances come before another's."""
    ours, others = np.empty(len(among)), np.empty(len(among))
    for width in (min(4 * _HEAD, len(among)), len(among)):
        _smallest(mine, among, ours[:width])
        _smallest(theirs, among, others[:width])
        for k in range(width):
            if ours[k] != others[k]:
                return ours[k] < others[k]
    return False


@compiled
def _smallest(values: Floats, among: Ints, out: Floats) -> None:
    """Fill `out` with the smallest of the values at the given indices, in order."""
    out[:] = bound = np.inf
    for index in among:
        value = values[index]
        if value < bound:
            place = len(out) - 1
            while place > 0 and out[place - 1] > value:
                out[place] = out[place - 1]
                place -= 1
            out[place] = value
            bound = out[-1]
