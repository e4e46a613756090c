"""What the two MOEA/D variants share."""

import math
from typing import ClassVar

import numpy as np

from eadmm.algorithms.base import Task
from eadmm.algorithms.baselines.base import Peer
from eadmm.algorithms.operators.weights import neighbourhoods, weight_vectors
from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.system.compiled import compiled

_LOCAL = 0.9
REPLACEMENTS = 2


class Decomposition(Peer):
    """Member i holds subproblem i. Each child has a pool, in which it mates and competes."""

    saved: ClassVar = {"ideal": "ideal", "pools": "pools"}

    def __init__(self, task: Task, *, neighbourhood: int, least: int = 2) -> None:
        """A neighbourhood is 1/`neighbourhood` of the population."""
        self.weights = weight_vectors(task.population, len(task.spec.objectives))
        super().__init__(task, len(self.weights), least=least)
        width = max(2, math.ceil(self.size / neighbourhood))
        self._neighbours = neighbourhoods(self.weights, width)
        self.ideal = np.empty(0)
        self.pools = np.empty((0, self.size), dtype=np.int64)

    def draw_pools(self, subproblems: Ints) -> tuple[Floats, Floats]:
        """Shuffle a pool for each child, ended by -1 if local, and return its first two members."""
        rng, count = self.rng, len(subproblems)
        self.pools = np.full((count, self.size), -1)
        self.pools[:, : self._neighbours.shape[1]] = rng.permuted(
            self._neighbours[subproblems], axis=1
        )
        for row in np.flatnonzero(rng.random(count) >= _LOCAL):
            self.pools[row] = rng.permutation(self.size)
        return self.members.points[self.pools[:, 0]], self.members.points[self.pools[:, 1]]


@compiled
def tchebycheff(objectives: Floats, row: int, weights: Floats, column: int, ideal: Floats) -> float:
    """max w|f - z| for one row of objectives and one weight vector."""
    value = 0.0
    for j in range(len(ideal)):
        value = max(value, weights[column, j] * abs(objectives[row, j] - ideal[j]))
    return value
