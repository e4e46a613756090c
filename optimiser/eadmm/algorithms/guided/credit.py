"""Sharing effort between the two populations, and among the moves, by recent success."""

import numpy as np
from numpy.random import Generator

from eadmm.algorithms.state import Stateful
from eadmm_problems.arrays import Bools, Floats, Ints

_LEAST_MOVE = 0.05
_P_BAR_SHARE = (0.15, 0.7)


class Credit(Stateful):
    """Fading totals of rewards and tries, for each population and each allowed move."""

    saved = ("_won", "_tried")

    def __init__(self, allowed: Bools) -> None:
        self._allowed = allowed
        self._won = np.full((2, len(allowed)), 1.0)
        self._tried = np.full((2, len(allowed)), 5.0)

    def sides(self, count: int, rng: Generator) -> Ints:
        """0 for each proposal that P makes, and 1 for P-bar."""
        rates = self._won.sum(axis=1) / self._tried.sum(axis=1)
        return (rng.random(count) < np.clip(rates[1] / rates.sum(), *_P_BAR_SHARE)).astype(np.int64)

    def moves(self, sides: Ints, rng: Generator) -> Ints:
        """A move for each candidate, in proportion to its reward for each try."""
        rates = self._won / self._tried * self._allowed
        edges = np.cumsum(rates / rates.sum(1, keepdims=True) + _LEAST_MOVE * self._allowed, axis=1)
        return (rng.random((len(sides), 1)) * edges[sides, -1:] >= edges[sides]).sum(axis=1)

    def reward(self, arms: Ints, rewards: Floats, memory: float) -> None:
        """Note what each try earned. An arm is side * moves + move, and `memory` is in tries."""
        fading, shape = np.exp(-len(arms) / memory), self._won.shape
        won, tried = (np.bincount(arms, w, self._won.size).reshape(shape) for w in (rewards, None))
        self._won = self._won * fading + won + 1e-9
        self._tried = self._tried * fading + tried + 1e-6
