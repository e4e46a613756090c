"""ToP (Liu and Wang 2019), as PlatEMO implements it."""

from typing import ClassVar

import numpy as np

from eadmm.algorithms.base import Task
from eadmm.algorithms.baselines.base import Peer
from eadmm.algorithms.operators.variation import differential, tournaments
from eadmm.algorithms.population import Population
from eadmm.pareto.crowding import constrained_ranks, crowding
from eadmm.pareto.dominance import normalised
from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.core.options import Options


class Top(Peer):
    """First a constrained search on the mean objective, and then NSGA-II with DE."""

    saved: ClassVar = {"spread": "_spread", "first_phase": "_first_phase"}

    def __init__(self, task: Task, options: Options) -> None:
        super().__init__(task, task.population)
        self._spread, self._first_phase = 1.0, True

    def start(self) -> None:
        """The first sample is all that it needs."""

    def breed(self) -> Floats:
        members, rng = self.members, self.rng
        unsettled = self._spread >= 0.2 or members.feasible.mean() <= 1 / 3
        self._first_phase &= bool(unsettled and self.spent <= 0.9 * self.budget)
        x = members.points
        a, b, c = x[rng.integers(self.size, size=(3, self.size))]
        if not self._first_phase:
            parents = x[tournaments(self.size, rng, *_standing(members))]
            return differential(parents, b - c, self.space, rng)
        best = x[np.argmin(members.objectives.mean(axis=1))]
        from_self = rng.random((self.size, 1)) < 0.5
        base, target = np.where(from_self, x, a), np.where(from_self, a, best)
        return differential(base, target - base + b - c, self.space, rng)

    def absorb(self, children: Population) -> None:
        pool = self.members + children
        if not self._first_phase:
            self.members = pool[np.lexsort(_standing(pool)[::-1])[: self.size]]
            return
        parents, rows = self.members[children.tags], np.arange(self.size)
        lower = children.objectives.mean(axis=1) < parents.objectives.mean(axis=1)
        level = children.violations == parents.violations
        wins = np.flatnonzero((children.violations < parents.violations) | (level & lower))
        rows[children.tags[wins]] = self.size + wins
        self.members = pool[rows]
        feasible = self.members.objectives[self.members.feasible]
        if len(feasible) >= 3:
            sums = np.sort(normalised(feasible).sum(axis=1))
            self._spread = float(sums[len(sums) // 3 - 1] - sums[0])


def _standing(population: Population) -> tuple[Ints, Floats]:
    """Front and negated crowding. Infeasible points form one front for each violation."""
    objectives = population.objectives
    ranks = constrained_ranks(objectives * population.feasible[:, None], population.violations)
    return ranks, -crowding(objectives, ranks)
