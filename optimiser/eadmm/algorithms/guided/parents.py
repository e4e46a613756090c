"""Choosing parents along random directions of the front, and their mates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from eadmm.algorithms.guided.archive import Archive
from eadmm.algorithms.guided.parameters import Parameters
from eadmm_problems.core.arrays import Floats, Ints

P, P_BAR, RESERVE = range(3)
_OTHER = np.array([P_BAR, P, P])


@dataclass(frozen=True)
class Parents:
    """For each child to be: a population (`sides`), one of its members, and that one's neighbours.

    `pool` holds the points of all populations, which begin at `starts`. `rows` (the parents),
    `near` (neighbours in the parent's own population) and `across` (in the other) are rows of it.
    """

    sides: Ints
    pool: Floats
    starts: Ints
    rows: Ints
    near: Ints
    across: Ints
    local_mating: Floats

    @property
    def points(self) -> Floats:
        """The parents themselves."""
        return self.pool[self.rows]

    def mates(self, which: Ints, rng: Generator) -> Ints:
        """Two mates from a parent's own population and one from the other: neighbours, mostly."""
        own = self.sides[which, None]
        sides = np.hstack([own, own, _OTHER[own]])
        draws = rng.random(sides.shape)
        anywhere = self.starts[sides] + (draws * np.diff(self.starts)[sides]).astype(np.int64)
        choices = [self.near.shape[1], self.near.shape[1], self.across.shape[1]]
        places, rows = (draws * choices).astype(np.int64), which[:, None]
        local = np.hstack([self.near[rows, places[:, :2]], self.across[rows, places[:, 2:]]])
        return np.where(rng.random((len(which), 1)) < self.local_mating[own], local, anywhere)


def select_parents(
    archives: Sequence[Archive],
    sides: Ints,
    proportions: Floats | None,
    parameters: Parameters,
    rng: Generator,
) -> Parents:
    """Give each child a random direction, and the best parent along it.

    The reserve picks the best of a few, so that all its members can breed.

    Objectives are weighed by the front's own range, or in the `proportions` of the ranges that the
    problem declares for its indicators, which say how much a unit of each matters.
    """
    count, width = len(sides), len(archives[0].low)
    directions = np.abs(rng.normal(size=(count, width))) + 1e-9
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    starts = np.cumsum([0, *(len(archive.members) for archive in archives)])
    extents = np.array([archive.extent for archive in archives])
    if proportions is not None:
        extents = proportions * (extents / proportions).max(axis=1, keepdims=True)
    parents = np.empty(count, dtype=np.int64)
    nearby, facing = parameters.neighbours, parameters.other_neighbours
    near, across = (np.empty((count, k), dtype=np.int64) for k in (nearby, facing))
    for side, archive in enumerate(archives):
        rows, members = np.flatnonzero(sides == side), archive.members
        if len(rows) == 0:
            continue
        scaled = (members.objectives - archive.low) / extents[side]
        if side == RESERVE:
            picks = rng.integers(len(members), size=(len(rows), parameters.tournament))
            keys = (
                _scalarised(scaled[picks], directions[rows, None], parameters),
                members.violations[picks],
            )
            best = picks[np.arange(len(rows)), np.lexsort(keys)[:, 0]]
        else:
            leading = scaled[: np.count_nonzero(archive.ranks == 0)]
            best = _scalarised(leading, directions[rows, None], parameters).argmin(1)
        own, other = (archive.scaled(archives[s].members.objectives) for s in (side, _OTHER[side]))
        parents[rows] = starts[side] + best
        near[rows] = starts[side] + _nearest(own[best], own, nearby, skip=len(own) > 1)
        across[rows] = starts[_OTHER[side]] + _nearest(own[best], other, facing, skip=False)
    pool = np.vstack([archive.members.points for archive in archives])
    return Parents(sides, pool, starts, parents, near, across, np.array(parameters.local_mating))


def _scalarised(scaled: Floats, directions: Floats, parameters: Parameters) -> Floats:
    """The hypervolume scalarisation: minus how far a point reaches along a direction.

    Over random directions, that reach measures hypervolume (Golovin and Zhang 2020), so effort
    goes to the gaps and ends of a front in proportion to what they are worth.
    """
    reference = parameters.parent_reference
    worst = (scaled[..., 0] - reference) / directions[..., 0]
    for j in range(1, scaled.shape[-1]):
        np.maximum(worst, (scaled[..., j] - reference) / directions[..., j], out=worst)
    return worst + parameters.augmentation * scaled.sum(axis=-1)


def _nearest(points: Floats, among: Floats, count: int, *, skip: bool) -> Ints:
    """Each point's nearest rows, repeated if there are too few; without the first if `skip`."""
    order = np.argsort(cdist(points, among, "sqeuclidean"), axis=1)[:, int(skip) :]
    return order[:, np.arange(count) % order.shape[1]]
