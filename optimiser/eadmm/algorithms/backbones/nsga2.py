"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002)."""

import numpy as np
from numpy.random import Generator

from eadmm.algorithms.backbones.base import Backbone
from eadmm.algorithms.operators.variation import tournaments
from eadmm.algorithms.population import Population
from eadmm.pareto.crowding import constrained_ranks, crowding
from eadmm_problems.core.arrays import Ints


class Nsga2(Backbone):
    """Fewer violations win, then Pareto rank, then crowding. Members are kept best first."""

    def parents(self, slots: Ints, rng: Generator) -> tuple[Ints, Ints]:
        winners = tournaments(2 * len(slots), rng, np.arange(len(self.members)))
        return winners[: len(slots)], winners[len(slots) :]

    def select(self, newcomers: Population) -> Population:
        pool = self.members + newcomers
        ranks = constrained_ranks(pool.objectives, self.violations(pool))
        return pool[np.lexsort((-crowding(pool.objectives, ranks), ranks))[: self.size]]
