"""MOEA/D with Tchebycheff subproblems (Zhang and Li 2007)."""

import math
from typing import ClassVar

import numpy as np
from numpy.random import Generator
from pydantic import Field

from eadmm.algorithms.backbones.base import Backbone
from eadmm.algorithms.operators.weights import neighbourhoods, weight_vectors
from eadmm.algorithms.population import Population
from eadmm_problems.core.arrays import Bools, Floats, Ints
from eadmm_problems.core.options import Options
from eadmm_problems.core.spec import Spec
from eadmm_problems.system.compiled import compiled


class MoeadOptions(Options):
    """The options of the MOEA/D backbone."""

    normalise: bool = Field(True, description="scale objectives by the population's range")


class Moead(Backbone):
    """Member i holds subproblem i. There are as many as weight vectors fit the asked size."""

    saved: ClassVar = {"claimed": "_claimed"}
    options_type = MoeadOptions

    def __init__(self, spec: Spec, size: int, options: MoeadOptions, *, constrained: bool) -> None:
        self._weights = weight_vectors(size, len(spec.objectives))
        super().__init__(spec, len(self._weights), options, constrained=constrained)
        self._neighbours = neighbourhoods(self._weights, max(2, math.ceil(self.size / 10)))
        self._normalise = options.normalise
        self._claimed = np.zeros(self.size, dtype=bool)

    def parents(self, slots: Ints, rng: Generator) -> tuple[Ints, Ints]:
        width = self._neighbours.shape[1]
        first = rng.integers(width, size=len(slots))
        second = (first + rng.integers(1, width, size=len(slots))) % width
        return self._neighbours[slots, first], self._neighbours[slots, second]

    def select(self, newcomers: Population) -> Population:
        # Until its own first point arrives, a subproblem borrows one.
        members = self.members or newcomers[np.arange(self.size) % len(newcomers)]
        pool = members + newcomers
        holders = _replace(
            pool.objectives,
            self.violations(pool),
            newcomers.tags % self.size,
            self._weights,
            self._neighbours,
            self._claimed,
            self._normalise,
        )
        return pool[holders]


@compiled
def _replace(
    objectives: Floats,
    violations: Floats,
    slots: Ints,
    weights: Floats,
    neighbours: Ints,
    claimed: Bools,
    normalise: bool,
) -> Ints:
    """Offer each child, in turn, to its neighbourhood. Returns who holds each subproblem."""
    size, width = weights.shape
    holders = np.arange(size)
    low, high = np.empty(width), np.empty(width)  # Over the members; stale after a replacement.
    ideal, scale = np.empty(width), np.ones(width)
    stale = True
    for index, slot in enumerate(slots):
        child = size + index
        if not claimed[slot]:
            claimed[slot], holders[slot], stale = True, child, True
            continue
        for j in range(width):
            if stale:
                low[j], high[j] = np.inf, -np.inf
                for holder in holders:
                    low[j] = min(low[j], objectives[holder, j])
                    high[j] = max(high[j], objectives[holder, j])
            ideal[j] = min(low[j], objectives[child, j])
            if normalise:
                scale[j] = high[j] - ideal[j] if high[j] > ideal[j] else 1.0
        stale = False
        for other in neighbours[slot]:
            holder = holders[other]
            wins = violations[child] < violations[holder]
            if violations[child] == violations[holder]:
                offered = held = 0.0
                for j in range(width):
                    factor = 1 / (scale[j] * weights[other, j])
                    offered = max(offered, (objectives[child, j] - ideal[j]) * factor)
                    held = max(held, (objectives[holder, j] - ideal[j]) * factor)
                wins = offered <= held
            if wins:
                holders[other], stale = child, True
    return holders
