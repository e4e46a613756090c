"""Push and pull search (Fan et al. 2019), with PlatEMO's parameters."""

from typing import ClassVar

import numpy as np

from eadmm.algorithms.base import Task
from eadmm.algorithms.baselines.base import relaxed
from eadmm.algorithms.baselines.decomposition import REPLACEMENTS, Decomposition, tchebycheff
from eadmm.algorithms.operators.variation import differential
from eadmm.algorithms.population import Population
from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.core.options import Options
from eadmm_problems.system.compiled import compiled

_WINDOW, _SETTLED = 20, 0.1


class Pps(Decomposition):
    """Ignores the constraints until the front stops moving, and then tightens them.

    Two changes to PlatEMO's form: the rate of change divides by an absolute value, as in the
    paper, and a run that is still pushing at 90% of its budget is made to pull.
    """

    saved: ClassVar = {
        "extremes": "_extremes",
        "pushing": "_pushing",
        "epsilon": "_epsilon",
        "ceiling": "_ceiling",
    }

    def __init__(self, task: Task, options: Options) -> None:
        super().__init__(task, neighbourhood=10)
        self._extremes = np.empty((0, 2 * len(task.spec.objectives)))
        self._pushing, self._epsilon, self._ceiling = True, 0.0, 0.0

    def start(self) -> None:
        self.ideal = self.members.objectives.min(axis=0)

    def breed(self) -> Floats:
        members, progress = self.members, self.generation / (0.9 * self.generations)
        now = np.concatenate([self.ideal, members.objectives.max(axis=0)])
        self._extremes = np.vstack([self._extremes, now])[-_WINDOW:]
        then = self._extremes[0]
        change = np.max(np.abs(now - then) / np.maximum(np.abs(then), 1e-6))
        settled = len(self._extremes) == _WINDOW and change <= _SETTLED
        if self._pushing and (settled or progress >= 1):
            self._pushing = False
            self._epsilon = self._ceiling = float(members.violations.max())
        if not self._pushing:
            share = float(np.mean(members.violations <= 1e-6))
            self._epsilon = relaxed(self._epsilon, self._ceiling, share, progress)
        first, second = self.draw_pools(np.arange(self.size))
        return differential(members.points, first - second, self.space, self.rng)

    def absorb(self, children: Population) -> None:
        pool = self.members + children
        violations = np.zeros(len(pool)) if self._pushing else pool.violations
        pools = self.pools[children.tags]
        self.members = pool[
            _replace(pool.objectives, violations, pools, self.weights, self.ideal, self._epsilon)
        ]


@compiled
def _replace(
    f: Floats, violations: Floats, pools: Ints, weights: Floats, ideal: Floats, epsilon: float
) -> Ints:
    """Who holds each subproblem after the children, in turn. Updates `ideal` in place."""
    holders = np.arange(len(weights))
    for index in range(len(pools)):
        child, replaced = len(weights) + index, 0
        for j in range(len(ideal)):
            ideal[j] = min(ideal[j], f[child, j])
        for slot in pools[index]:
            if slot < 0 or replaced == REPLACEMENTS:
                break
            mine, theirs = violations[child], violations[holders[slot]]
            wins = mine < theirs
            if not wins and (mine == theirs or mine <= epsilon):
                held = tchebycheff(f, holders[slot], weights, slot, ideal)
                wins = tchebycheff(f, child, weights, slot, ideal) <= held
            if wins:
                holders[slot], replaced = child, replaced + 1
    return holders
