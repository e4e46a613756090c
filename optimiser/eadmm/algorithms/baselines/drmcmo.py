"""DRMCMO (Huang, Wang, Zhang, Qi and Wang 2024, arXiv:2411.08437), in its SBX form.

The formulas are those of a third-party PlatEMO fork, whose fidelity to the paper is unverified.
Unlike the fork, this updates the ideal point and offers the children to the archive.
"""

import math
from typing import ClassVar

import numpy as np
from scipy.spatial.distance import cdist

from eadmm.algorithms.base import Task
from eadmm.algorithms.baselines.base import Peer
from eadmm.algorithms.baselines.strength import select, strength_fitness
from eadmm.algorithms.operators.variation import sbx, tournaments
from eadmm.algorithms.population import Population
from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.options import Options


class Drmcmo(Peer):
    """Infeasible points count as feasible inside shrinking regions around the archive."""

    saved: ClassVar = {
        "archive": "_archive",
        "fitness": "_fitness",
        "ideal": "_ideal",
        "radius": "_radius",
        "found_at": "_found_at",
        "alpha": "_alpha",
    }

    def __init__(self, task: Task, options: Options) -> None:
        super().__init__(task, task.population)
        self._archive = self.members
        self._fitness = self._ideal = np.empty(0)
        self._radius, self._alpha = 0.0, 0.0
        self._found_at = 0  # When the archive first held a feasible point.

    def start(self) -> None:
        self._archive, self._ideal = self.members, self.members.objectives.min(axis=0)
        self._fitness = strength_fitness(self.members.objectives, np.zeros(self.size))

    def breed(self) -> Floats:
        if not self._found_at and self._archive.feasible.any():
            self._found_at = self.spent
            self._radius = float(np.linalg.norm(self._archive.objectives, axis=1).min())
        progress = (self.spent - self._found_at) / (self.budget - self._found_at)
        self._alpha = 1 / (1 + math.exp(-10 * (progress - 0.6)))

        parents = self.members[tournaments(self.size, self.rng, self._fitness)]
        directions = parents.objectives - self._ideal
        directions /= np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
        cosines = directions @ directions.T
        np.fill_diagonal(cosines, -np.inf)
        width = min(10 + int(30 * (1 - self._alpha)), self.size - 1)
        neighbours = np.argpartition(-cosines, width - 1, axis=1)
        mates = neighbours[np.arange(self.size), self.rng.integers(width, size=self.size)]
        return np.vstack(sbx(parents.points, parents.points[mates], self.space, self.rng))

    def absorb(self, children: Population) -> None:
        self._ideal = np.minimum(self._ideal, children.objectives.min(axis=0))
        both = self.members + children
        pool = both + self._archive
        self._archive = pool[select(pool.objectives, pool.violations, self.size)[0]]
        pool = both + self._archive
        violations = pool.violations.copy()
        if self._found_at and self._alpha < 0.98:
            radius = self._radius * (1 - self._alpha)
            centres = self._archive.objectives + self._alpha * radius / math.sqrt(2)
            outside = np.flatnonzero(violations)
            violations[outside[(cdist(pool.objectives[outside], centres) < radius).any(axis=1)]] = 0
        rows, self._fitness = select(pool.objectives, violations, self.size)
        self.members = pool[rows]
