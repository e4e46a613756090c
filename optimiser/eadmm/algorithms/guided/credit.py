"""Sharing effort by recent gains: between strategies, between populations and between moves."""

from typing import ClassVar

import numpy as np

from eadmm.algorithms.guided.parameters import ShareParameters
from eadmm.state import Stateful
from eadmm_problems.core.arrays import Bools, Floats, Ints

_FLOOR_WON, _FLOOR_TRIED = 1e-9, 1e-6  # Keep the rate of an idle arm defined.


class Credit(Stateful):
    """Fading totals of the gains and the tries of each arm in an array of arms.

    If it is `optimistic`, each arm starts as if a few tries had earned the largest gain.
    """

    saved: ClassVar = {"won": "won", "tried": "tried"}

    def __init__(
        self, shape: tuple[int, ...], parameters: ShareParameters, *, optimistic: bool = True
    ) -> None:
        self._parameters = parameters
        self.tried = np.full(shape, parameters.prior_tries if optimistic else _FLOOR_TRIED)
        self.won = self.tried * np.sqrt(parameters.largest_lead)

    def reward(self, arms: Ints, gains: Floats, budget: int) -> None:
        """Note what each try earned. Arms are numbered as in the flattened array."""
        memory = max(self._parameters.memory, budget / self._parameters.budget_per_memory)
        fading = np.exp(-len(arms) / memory)
        won = np.bincount(arms, gains, self.won.size).reshape(self.won.shape)
        tried = np.bincount(arms, None, self.won.size).reshape(self.won.shape)
        self.won = self.won * fading + won + _FLOOR_WON
        self.tried = self.tried * fading + tried + _FLOOR_TRIED

    def pooled_rates(self, arms: Ints) -> Floats:
        """Some arms' gains for each try, as if each had a few more at their joint rate."""
        won = self.won[arms]
        tried = self.tried[arms]
        prior_tries = self._parameters.prior_tries
        return np.asarray((won + prior_tries * won.sum() / tried.sum()) / (tried + prior_tries))

    def shares(self, rates: Floats, allowed: Bools) -> Floats:
        """Shares along the last axis in proportion to the rates, but never 0 where allowed."""
        rates = rates * allowed
        even = self._parameters.least_share * allowed / allowed.mean() / len(allowed)
        return rates / rates.sum(axis=-1, keepdims=True) + even
