"""Pareto ranks and crowding distances, for minimised objectives."""

import moocore
import numpy as np

from eadmm_problems.arrays import Bools, Floats, Ints


def pareto_ranks(objectives: Floats) -> Ints:
    """The index of each point's front, from 0."""
    if objectives.shape[1] == 1:
        return np.unique(objectives[:, 0], return_inverse=True)[1]
    if len(objectives) < 2:
        return np.zeros(len(objectives), dtype=np.int64)
    return np.asarray(moocore.pareto_rank(objectives), dtype=np.int64)


def constrained_ranks(objectives: Floats, violations: Floats) -> Ints:
    """Fronts where a beats b if it has fewer violations, or as many and dominates b.

    Shifting each group of equal violations beyond the last, in every objective, makes one plain
    sort do it. Objectives become their ordinal positions first, so that nothing is rounded away.
    """
    if len(violations) == 0 or violations.min() == violations.max():
        return pareto_ranks(objectives)
    ordered = np.sort(objectives, axis=0)
    shifted = np.empty(objectives.shape)
    for j in range(objectives.shape[1]):
        shifted[:, j] = ordered[:, j].searchsorted(objectives[:, j])
    shifted += np.sort(violations).searchsorted(violations)[:, None] * len(violations)
    return pareto_ranks(shifted)


def crowding(objectives: Floats, ranks: Ints) -> Floats:
    """Each point's crowding distance within its front (Deb et al. 2002); infinite at the ends."""
    count = len(ranks)
    sorted_ranks = np.sort(ranks)
    first = sorted_ranks.searchsorted(sorted_ranks, side="left")
    last = sorted_ranks.searchsorted(sorted_ranks, side="right") - 1
    positions = np.arange(count)
    inner = positions[(positions != first) & (positions != last)]
    first, last = first[inner], last[inner]
    distances, gaps = np.zeros(count), np.full(count, np.inf)
    for column in objectives.T:
        order = np.lexsort((column, ranks))
        values = column[order]
        extent = np.maximum(values[last] - values[first], np.finfo(float).tiny)
        gaps[inner] = (values[inner + 1] - values[inner - 1]) / extent
        distances[order] += gaps
    return distances


def dominates_any(points: Floats, others: Floats) -> Bools:
    """Which of `points` Pareto-dominate at least one of `others`."""
    no_worse = np.ones((len(points), len(others)), dtype=bool)
    better = np.zeros_like(no_worse)
    for mine, theirs in zip(points.T, others.T, strict=True):
        no_worse &= mine[:, None] <= theirs
        better |= mine[:, None] < theirs
    return np.asarray((no_worse & better).any(axis=1))


def normalised(objectives: Floats) -> Floats:
    """Each objective scaled to [0, 1] over the given points; 0 where it does not vary."""
    low = objectives.min(axis=0)
    extent = objectives.max(axis=0) - low
    return np.asarray((objectives - low) / np.where(extent > 0, extent, 1.0))
