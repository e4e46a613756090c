"""Designs as the inputs of a Gaussian process."""

from collections import defaultdict

import numpy as np

from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.core.space import Space
from eadmm_problems.core.variables import Categorical, Ordered, domain_of

_CHOICE = 0.5  # A chosen column's value. Two choices are then 0.7 apart, where a range is 1.
_MOST_CHOICES = 32  # A category with more choices than this has choices that share a column.

_ON_LEVEL = 1e-9  # A point that is nearer than this to a level lies on it.
_SHORTEST_SERIES = 4
_MODE_LENGTH = 2.0  # The length of a mode's weights, where a single variable has 1.


def natural_values(space: Space, points: Floats) -> Floats:
    """As `Space.decode`, but a number may lie between its levels, or beyond its bounds."""
    values = space.decode(points)
    relaxed = (points < -_ON_LEVEL) | (points > 1 + _ON_LEVEL)
    if space.discrete.any():
        relaxed |= space.discrete & (abs(points - space.round(points)) > _ON_LEVEL)
    relaxed &= ~space.categorical
    return np.where(relaxed, space.relax(points), values) if relaxed.any() else values


def series_of(space: Space) -> list[Ints]:
    """The groups of four or more numeric variables with one domain, each in its declared order.

    Such a series is often a row of like things, such as sections of a beam or hours of a schedule.
    """
    groups = defaultdict(list)
    for j, variable in enumerate(space.variables):
        if not isinstance(variable, Categorical):
            groups[domain_of(variable), getattr(variable, "log", False)].append(j)
    return [np.array(group) for group in groups.values() if len(group) >= _SHORTEST_SERIES]


def _modes(space: Space, most: int) -> Floats:
    """(n, c) weights that give each series its mean and its slowest cosines."""
    columns = [np.empty((space.size, 0))]
    for series in series_of(space):
        count = min(most, len(series) // 2)
        weights = np.zeros((space.size, count))
        places = (np.arange(len(series)) + 0.5) / len(series)
        cosines = np.cos(np.pi * np.outer(places, np.arange(count)))
        weights[series] = cosines / np.linalg.norm(cosines, axis=0) * _MODE_LENGTH
        columns.append(weights)
    return np.hstack(columns)


class Features:
    """Gives each variable two scales: the one that it is searched on, and another.

    The other is logarithmic for a positive variable, since engineering is full of power laws, and
    plain for one that is searched on a log scale. A category gets a column for each choice.

    Each series gets up to `modes` more columns: its mean, its slope and so on, as cosines. A result
    that depends on a sum, or on neighbours alike, is then learned from far fewer results.

    An inactive variable's columns are 0. That adds nothing to any trend, and is as near to its high
    values as to its low ones, so one branch's results favour no part of another's range.
    """

    def __init__(self, space: Space, modes: int = 0) -> None:
        self._space = space
        self._numeric = ~space.categorical
        numeric = [v for v in space.variables if not isinstance(v, Categorical)]
        ends = [
            (v.levels[0], v.levels[-1]) if isinstance(v, Ordered) else (v.low, v.high)
            for v in numeric
        ]
        low, high = np.array(ends).reshape(-1, 2).T
        self._logged = (low > 0) & ~np.array([getattr(v, "log", False) for v in numeric], bool)
        self._low = self._other_scale(low)
        self._high = self._other_scale(high)
        categories = np.flatnonzero(space.categorical)
        widths = np.minimum(space.counts[categories], _MOST_CHOICES).astype(int)
        # The variable behind each column.
        self._variables = np.append(np.flatnonzero(self._numeric), np.repeat(categories, widths))
        self._modes = _modes(space, modes)[self._variables]
        self.width = len(self._variables) + self._modes.shape[1]

    def of(self, points: Floats) -> Floats:
        """(2, k, width) features of points of the unit cube, centred on its middle."""
        natural = natural_values(self._space, points)
        other = self._other_scale(natural[:, self._numeric])
        other = (other - self._low) / np.maximum(self._high - self._low, np.finfo(float).tiny)
        columns = [np.stack([points[:, self._numeric], other]) - 0.5]
        for j in np.flatnonzero(~self._numeric):
            choices = np.arange(min(self._space.counts[j], _MOST_CHOICES))
            chosen = _CHOICE * (natural[:, j, None] % _MOST_CHOICES == choices)
            columns.append(np.stack([chosen, chosen]))
        features = np.concatenate(columns, axis=2)

        if self._space.conditions:
            features[:, self._space.conditions.inactive(natural)[:, self._variables]] = 0.0
        if self._modes.size:
            return np.concatenate([features, features @ self._modes], axis=2)
        return features

    def _other_scale(self, values: Floats) -> Floats:
        return np.log(values, where=self._logged, out=values.copy())
