"""IBEA with the additive epsilon indicator (Zitzler and Künzli 2004)."""

import numpy as np
from numpy.random import Generator

from eadmm.algorithms.backbones.base import Backbone
from eadmm.algorithms.operators.variation import tournaments
from eadmm.algorithms.population import Population
from eadmm.pareto.dominance import normalised
from eadmm_problems.core.arrays import Bools, Floats, Ints
from eadmm_problems.system.compiled import compiled

KAPPA = 0.05


class Ibea(Backbone):
    """Only feasible points compete. Infeasible parents fill whatever room is left."""

    def parents(self, slots: Ints, rng: Generator) -> tuple[Ints, Ints]:
        burdens = _harms(normalised(self.members.objectives)).sum(axis=0)
        winners = tournaments(2 * len(slots), rng, self.violations(self.members), burdens)
        return winners[: len(slots)], winners[len(slots) :]

    def select(self, newcomers: Population) -> Population:
        pool = self.members + newcomers
        violations = self.violations(pool)
        feasible = np.flatnonzero(violations == 0)
        if len(feasible) > self.size:
            harms = _harms(normalised(pool.objectives[feasible]))
            return pool[feasible[_survivors(harms, self.size)]]
        # An infeasible newcomer gets in only while the first population is still filling.
        outsider = (np.arange(len(pool)) >= len(self.members)) & (violations > 0)
        return pool[np.lexsort((violations, outsider))[: self.size]]


@compiled
def _harms(scaled: Floats) -> Floats:
    """exp(-I(a, b)/kappa) for each pair. A point's fitness is minus the sum of its column."""
    # The exponential of a maximum of differences is a minimum of ratios: n*m calls, not n*n.
    growth = np.ascontiguousarray(np.exp(scaled / KAPPA).T)
    count = len(scaled)
    harms = np.full((count, count), np.inf)
    for a in range(count):
        for values in growth:
            inverse = 1 / values[a]
            for b in range(count):
                harms[a, b] = min(harms[a, b], values[b] * inverse)
        harms[a, a] = 0.0
    return harms


@compiled
def _survivors(harms: Floats, size: int) -> Bools:
    burdens = harms.sum(axis=0)
    for _ in range(len(harms) - size):
        worst = np.argmax(burdens)
        burdens -= harms[worst]
        burdens[worst] = -np.inf
    return burdens > -np.inf
