"""Maximising any acquisition function in a region.

Candidates are bred from the populations, and the best are varied for a few rounds. After the first
round, the very best also climbs the gradient, which finds the corner where many limits meet. A
second climb, of the real variables alone, mends what rounding to levels has spoilt.
"""

from math import isqrt

import numpy as np

from eadmm.algorithms.guided.acquisition import Acquisition
from eadmm.algorithms.guided.draws import normal_steps
from eadmm.algorithms.guided.gradient import ascend
from eadmm.algorithms.guided.region import Region
from eadmm.algorithms.guided.situation import Situation
from eadmm_problems.core.arrays import Bools, Floats, Ints


def maximise(
    acquisition: Acquisition, region: Region, situation: Situation
) -> tuple[Floats, float]:
    """The best new design that is found, and the logarithm of its value."""
    parameters = situation.parameters.search
    space = acquisition.space
    rng = situation.rng
    count = max(parameters.rounds, round(situation.effort * parameters.candidates))
    parents = situation.evolution.parents(count, situation.parameters.shares.least_share, rng)

    def vary(bases: Floats, origins: Ints) -> Floats:
        """One of evolution's moves for each base, or for half of them a normal step."""
        children, _ = situation.evolution.vary(parents, origins, bases, situation.budget, rng)
        rows = np.flatnonzero(rng.random(len(bases)) < 0.5)
        steps = normal_steps(len(rows), situation.series, space.size, parameters.steps, rng)
        stepped = space.round(bases[rows] + steps)
        moved = (stepped != bases[rows]).any(axis=1)
        children[rows[moved]] = stepped[moved]
        return children

    def judge(candidates: Floats) -> tuple[Floats, Floats]:
        valid = space.snap(region.project(candidates))
        new = situation.novelty.unseen(valid)
        return valid, np.where(new, acquisition.log_values(valid), -np.inf)

    brood = count // parameters.rounds
    random = rng.random((round(brood * situation.smallness**2), space.size))
    points, values = judge(np.vstack([vary(parents.points, np.arange(count)), random]))
    origins = np.arange(len(points)) % count  # The parent whose mates each candidate has.
    elite_size = count
    for round_ in range(parameters.rounds):
        elite_size = isqrt(elite_size)
        elite = np.argsort(-values, kind="stable")[:elite_size]
        rows = np.resize(elite, brood)
        children = vary(points[rows], origins[rows])
        if acquisition.criterion.ascends:
            for start, movable in _climbs(round_, points[elite[0]], situation):
                path = _gradient_path(acquisition, region, start, movable, situation)
                children = np.vstack([children, path])
                rows = np.append(rows, np.full(len(path), elite[0]))
        children, child_values = judge(children)
        points = np.vstack([points[elite], children])
        values = np.append(values[elite], child_values)
        origins = origins[np.append(elite, rows)]
    best = np.argmax(values)
    return points[best], float(values[best])


def _climbs(round_: int, best: Floats, situation: Situation) -> list[tuple[Floats, Bools]]:
    """Where each of a round's climbs starts, and which variables it may move."""
    space = situation.task.spec.space
    mixed = "mixed_climbs" not in situation.parameters.without
    ordered = ~space.categorical & (space.counts > 1)
    if round_ == 1:
        starts = [best]
        if mixed and space.categorical.any():
            # Another choice, such as a stronger steel, may pay only once the numbers suit it.
            other = best.copy()
            other[situation.rng.choice(np.flatnonzero(space.categorical))] = situation.rng.random()
            starts.append(space.round(other[None])[0])
        return [(start, ordered) for start in starts]
    if round_ == 2 and mixed and space.discrete.any():
        return [(best, ordered & ~space.discrete)]
    return []


def _gradient_path(
    acquisition: Acquisition, region: Region, start: Floats, movable: Bools, situation: Situation
) -> Floats:
    """The points that a climb passes. It moves only active variables."""
    parameters = situation.parameters.search
    space = acquisition.space
    if space.conditions:
        movable = movable & ~space.conditions.inactive(space.decode(start[None]))[0]
    # Those that differ from the region's centre come first, and then the others at random.
    unchanged = start == region.nearest_centres(start[None])[0]
    order = np.argsort(unchanged + situation.rng.random(space.size))
    columns = order[: region.size][movable[order[: region.size]]]
    columns = columns[: parameters.most_gradient_variables]
    if len(columns) == 0 or "gradient" in situation.parameters.without:
        return np.empty((0, space.size))
    steps = round(np.sqrt(situation.effort) * parameters.gradient_steps)
    return ascend(acquisition, start, columns, steps)
