"""CCMO (Tian, Zhang, Xiao, Zhang and Jin 2021), in its SBX form."""

from typing import ClassVar

import numpy as np

from eadmm.algorithms.base import Task
from eadmm.algorithms.baselines.base import Peer
from eadmm.algorithms.baselines.strength import select, strength_fitness
from eadmm.algorithms.operators.variation import mate, tournaments
from eadmm.algorithms.population import Population
from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.options import Options


class Ccmo(Peer):
    """A main population and a helper that ignores the constraints. They share only offspring."""

    saved: ClassVar = {
        "helper": "_helper",
        "fitness": "_fitness",
        "helper_fitness": "_helper_fitness",
    }

    def __init__(self, task: Task, options: Options) -> None:
        super().__init__(task, task.population, samples=2)
        self._helper = self.members
        self._fitness = self._helper_fitness = np.empty(0)

    def start(self) -> None:
        self.members, self._helper = self.members[: self.size], self.members[self.size :]
        self._fitness = strength_fitness(self.members.objectives, self.members.violations)
        self._helper_fitness = strength_fitness(self._helper.objectives, np.zeros(self.size))

    def breed(self) -> Floats:
        broods = []
        for group, fitness in ((self.members, self._fitness), (self._helper, self._helper_fitness)):
            parents = group.points[tournaments(self.size, self.rng, fitness)]
            broods.append(mate(parents, self.space, self.rng)[0])
        return np.vstack(broods)

    def absorb(self, children: Population) -> None:
        pool = self.members + children
        rows, self._fitness = select(pool.objectives, pool.violations, self.size)
        self.members = pool[rows]
        pool = self._helper + children
        rows, self._helper_fitness = select(pool.objectives, np.zeros(len(pool)), self.size)
        self._helper = pool[rows]
