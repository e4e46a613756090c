"""What each proposal of a batch tries to improve, and from which parent."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from eadmm.algorithms.guided.archive import Archive
from eadmm_problems.core.arrays import Floats, Ints

P, P_BAR, RESERVE = range(3)
_OTHER = np.array([P_BAR, P, P])
_REFERENCE = 1.2  # On the scale where a population's front spans 0 to 1.
_AUGMENTATION = 0.1
_NEAR, _ACROSS = 8, 3
_LOCAL_MATING = np.array([0.7, 0.7, 0.3])
_TOURNAMENT = 3


@dataclass(frozen=True)
class Aims:
    """For each proposal: a population (`sides`), a direction, and a member that is good along it.

    `pool` holds the points of all populations. `parents`, `near` (the parent's neighbours on its
    own front) and `across` (those on the other front) are rows of it.
    """

    sides: Ints
    directions: Floats
    lows: Floats
    extents: Floats
    pool: Floats
    starts: Ints
    parents: Ints
    near: Ints
    across: Ints

    def shortfall(self, objectives: Floats, aims: Ints) -> Floats:
        """How each row of objectives scores for its aim. Lower is better."""
        scaled = (objectives - self.lows[aims]) / self.extents[aims]
        return _shortfall(scaled, self.directions[aims])

    def mates(self, aims: Ints, rng: Generator) -> Ints:
        """Two mates from the aim's own population and one from the other: neighbours, mostly."""
        own = self.sides[aims, None]
        sides = np.hstack([own, own, _OTHER[own]])
        draws = rng.random(sides.shape)
        anywhere = self.starts[sides] + (draws * np.diff(self.starts)[sides]).astype(np.int64)
        places = (draws * [_NEAR, _NEAR, _ACROSS]).astype(np.int64)
        local = np.hstack(
            [self.near[aims[:, None], places[:, :2]], self.across[aims[:, None], places[:, 2:]]]
        )
        return np.where(rng.random((len(aims), 1)) < _LOCAL_MATING[own], local, anywhere)


def draw_aims(
    archives: Sequence[Archive], sides: Ints, proportions: Floats | None, rng: Generator
) -> Aims:
    """Give each proposal a random direction, and the best parent along it.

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
    near, across = (np.empty((count, k), dtype=np.int64) for k in (_NEAR, _ACROSS))
    for side, archive in enumerate(archives):
        rows, members = np.flatnonzero(sides == side), archive.members
        if len(rows) == 0:
            continue
        scaled = (members.objectives - archive.low) / extents[side]
        if side == RESERVE:
            picks = rng.integers(len(members), size=(len(rows), _TOURNAMENT))
            keys = _shortfall(scaled[picks], directions[rows, None]), members.violations[picks]
            best = picks[np.arange(len(rows)), np.lexsort(keys)[:, 0]]
        else:
            leading = scaled[: np.count_nonzero(archive.ranks == 0)]
            best = _shortfall(leading, directions[rows, None]).argmin(1)
        own, other = (archive.scaled(archives[s].members.objectives) for s in (side, _OTHER[side]))
        parents[rows] = starts[side] + best
        near[rows] = starts[side] + _nearest(own[best], own, _NEAR, skip=len(own) > 1)
        across[rows] = starts[_OTHER[side]] + _nearest(own[best], other, _ACROSS, skip=False)
    lows = np.array([archive.low for archive in archives])
    pool = np.vstack([archive.members.points for archive in archives])
    return Aims(sides, directions, lows[sides], extents[sides], pool, starts, parents, near, across)


def _shortfall(scaled: Floats, directions: Floats) -> Floats:
    """Minus how far a point reaches from the reference point along a direction.

    Over random directions, that reach measures hypervolume (Golovin and Zhang 2020), so effort
    goes to the gaps and ends of a front in proportion to what they are worth.
    """
    worst = (scaled[..., 0] - _REFERENCE) / directions[..., 0]
    for j in range(1, scaled.shape[-1]):
        np.maximum(worst, (scaled[..., j] - _REFERENCE) / directions[..., j], out=worst)
    return worst + _AUGMENTATION * scaled.sum(axis=-1)


def _nearest(points: Floats, among: Floats, count: int, *, skip: bool) -> Ints:
    """Each point's nearest rows, repeated if there are too few; without the first if `skip`."""
    order = np.argsort(cdist(points, among, "sqeuclidean"), axis=1)[:, int(skip) :]
    return order[:, np.arange(count) % order.shape[1]]
