"""CMOCSO (Ming, Gong, Li, Wang and Gao 2022), as PlatEMO implements it."""

from typing import ClassVar

import numpy as np

from eadmm.algorithms.base import Task
from eadmm.algorithms.baselines.base import Peer, relaxed
from eadmm.algorithms.baselines.strength import select, strength_fitness
from eadmm.algorithms.operators.variation import mate, tournaments
from eadmm.algorithms.population import Population
from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.options import Options


class Cmocso(Peer):
    """A competitive swarm under relaxed constraints, and a cooperative one under none."""

    saved: ClassVar = {
        "helper": "_helper",
        "helper_fitness": "_helper_fitness",
        "velocities": "_velocities",
        "bred_velocities": "_bred_velocities",
        "epsilon": "_epsilon",
        "worst": "_worst",
        "gain": "_gain",
    }

    def __init__(self, task: Task, options: Options) -> None:
        super().__init__(task, task.population)
        self._helper, self._helper_fitness = self.members, np.empty(0)
        self._velocities = self._bred_velocities = np.zeros((self.size, self.space.size))
        self._epsilon, self._worst, self._gain = 0.0, 0.0, 10.0

    def start(self) -> None:
        self._helper = self.members
        self._helper_fitness = strength_fitness(self.members.objectives, np.zeros(self.size))
        self._epsilon = self._worst = float(self.members.violations.max())

    def breed(self) -> Floats:
        swarm, rng = self.members, self.rng
        self._worst = max(self._worst, float(swarm.violations.max()))
        share = float(np.mean(swarm.violations <= 1e-6))
        progress = self.generation / (0.9 * self.generations)
        self._epsilon = relaxed(self._epsilon, self._worst, share, progress)

        fitness = strength_fitness(swarm.objectives, self._tolerated(swarm))
        first, second = rng.permutation(self.size)[: self.size // 2 * 2].reshape(2, -1)
        first_wins = fitness[first] <= fitness[second]
        winners, losers = np.where(first_wins, (first, second), (second, first))
        inertia, pull = rng.random((2, len(losers), 1))
        old = self._velocities[losers]
        new = inertia * old + self._gain * pull * (swarm.points[winners] - swarm.points[losers])
        learners = swarm.points[losers] + new + rng.choice([-1, 1]) * inertia * (new - old)

        parents = self._helper.points[tournaments(self.size, rng, self._helper_fitness)]
        bred = np.vstack(mate(parents, self.space, rng))
        self._bred_velocities = np.vstack([new, self._velocities[winners], np.zeros(bred.shape)])
        return np.vstack([learners, swarm.points[winners], bred])

    def absorb(self, children: Population) -> None:
        pool = self.members + children
        rows, _ = select(pool.objectives, self._tolerated(pool), self.size)
        self.members = pool[rows]
        self._velocities = np.vstack([self._velocities, self._bred_velocities[children.tags]])[rows]
        pool = children + self._helper
        rows, self._helper_fitness = select(pool.objectives, np.zeros(len(pool)), self.size)
        self._helper = pool[rows]
        left = 1 - self.generation * self.size / self.budget
        self._gain = 1 + (pool.objectives.shape[1] * left) ** 2

    def _tolerated(self, population: Population) -> Floats:
        return np.where(population.violations < self._epsilon, 0.0, population.violations)
