"""MOEA/D with detect-and-escape (Zhu, Zhang and Lin 2020), as PlatEMO implements it."""

from typing import ClassVar

import numpy as np

from eadmm.algorithms.base import Task
from eadmm.algorithms.baselines.decomposition import REPLACEMENTS, Decomposition, tchebycheff
from eadmm.algorithms.operators.variation import sbx
from eadmm.algorithms.population import Population
from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.core.options import Options
from eadmm_problems.system.compiled import compiled

_ROUNDS = 5


class MoeadDae(Decomposition):
    """Searches under relaxed constraints, escapes from them once, and returns for a final stage.

    Each batch is one of a generation's five rounds. Two guards adapt it to pass/fail flags: an
    unchanged total violation ends the escape, and equal violations are compared by objectives.
    """

    saved: ClassVar = {
        "shadow": "_shadow",
        "utility": "_utility",
        "stage": "_stage",
        "epsilon": "_epsilon",
        "ceiling": "_ceiling",
        "blend": "_blend",
        "least_blend": "_least_blend",
        "scale": "_scale",
        "total": "_total",
        "counter": "_counter",
        "round": "_round",
    }

    def __init__(self, task: Task, options: Options) -> None:
        super().__init__(task, neighbourhood=5, least=_ROUNDS)
        self._axes = np.unique(self.weights.argmax(axis=0))
        self._shadow, self._utility = self.members, np.ones(self.size)
        self._stage, self._counter, self._round = "search", 0, 0
        self._epsilon = self._ceiling = self._scale = self._total = 0.0
        self._blend = self._least_blend = 0.0

    def start(self) -> None:
        self._restart()
        self._tolerate(self._ceiling * (1 if self.crisp else len(self.task.spec.constraints)))
        self._blend = max(self._least_blend, float(self.members.feasible.mean()))
        self._measure()

    def breed(self) -> Floats:
        others = max(1, self.size // _ROUNDS - len(self._axes))
        entrants = self.rng.integers(self.size, size=(others, 10))
        winners = entrants[np.arange(others), self._utility[entrants].argmax(axis=1)]
        parents = self.draw_pools(np.concatenate([self._axes, winners]))
        return sbx(*parents, self.space, self.rng)[0]

    def absorb(self, children: Population) -> None:
        pools, before = self.pools[children.tags], self.ideal.copy()
        pool = self.members + children
        self.members = pool[self._compete(pool, pools, self.ideal, self._epsilon, self._blend)]
        if self._stage == "escape":
            # The shadow population gets two tries for each child, with the constraints on.
            tries = self.rng.permuted(pools, axis=1)
            tries = np.take_along_axis(tries, np.argsort(tries < 0, axis=1, stable=True)[:, :2], 1)
            pool = self._shadow + children
            self._shadow = pool[self._compete(pool, tries, before, -1.0, 1 / self.size, False)]
        self._round += 1
        if self._round % _ROUNDS == 0:
            self._end_generation()

    def _compete(
        self,
        pool: Population,
        pools: Ints,
        ideal: Floats,
        epsilon: float,
        blend: float,
        learn: bool = True,
    ) -> Ints:
        utility = self._utility if learn else self._utility.copy()
        penalties = pool.violations * (1 - blend) * self._scale
        return _replace(
            pool.objectives, pool.violations, penalties, pools, self.weights, ideal, utility,
            epsilon, blend,
        )  # fmt: skip

    def _end_generation(self) -> None:
        share = float(self.members.feasible.mean())
        self._counter += 1
        self._blend = max(self._least_blend, share)
        if self._stage != "escape" and share < 0.95:
            self._epsilon *= 1 - self._blend
        elif self._stage == "search":
            self._escape()
        elif self._stage == "final":
            self._tolerate(self._ceiling)
        if self._counter % 10:
            return
        previous = self._total
        self._measure()
        change = abs(self._total - previous) / (self._total + 1e-10)
        if self._stage == "search" and 0 < change < 1e-5 and self._total > 0.1 * self._ceiling:
            self._escape()
        elif self._stage == "escape" and change < 1e-5 and (change > 0 or self.crisp):
            self._stage, self.members = "final", self._shadow
            self._restart()
            self._tolerate(self._ceiling)

    def _escape(self) -> None:
        self._stage, self._epsilon, self._shadow, self._counter = "escape", 1e30, self.members, 1

    def _restart(self) -> None:
        self.ideal = self.members.objectives.min(axis=0)
        self._ceiling = float(self.members.violations.max())

    def _tolerate(self, epsilon: float) -> None:
        self._epsilon = epsilon
        self._least_blend = 1 - (epsilon + 1e-10) ** (-3 / self.generations)

    def _measure(self) -> None:
        values = (self.weights * np.abs(self.members.objectives - self.ideal)).max(axis=1)
        self._scale, self._total = float(values.mean()), float(self.members.violations.sum())


@compiled
def _replace(
    f: Floats,
    violations: Floats,
    penalties: Floats,
    pools: Ints,
    weights: Floats,
    ideal: Floats,
    utility: Floats,
    epsilon: float,
    blend: float,
) -> Ints:
    """Who holds each subproblem after the children. Updates `ideal` and `utility` in place."""
    holders = np.arange(len(weights))
    for index in range(len(pools)):
        child, replaced = len(weights) + index, 0
        for j in range(len(ideal)):
            ideal[j] = min(ideal[j], f[child, j])
        for slot in pools[index]:
            if slot < 0 or replaced == REPLACEMENTS:
                break
            holder = holders[slot]
            old = tchebycheff(f, holder, weights, slot, ideal)
            new = tchebycheff(f, child, weights, slot, ideal)
            tolerated = violations[holder] <= epsilon and violations[child] < epsilon
            if not tolerated and violations[holder] != violations[child]:
                old, new = blend * old + penalties[holder], blend * new + penalties[child]
            if new < old:
                holders[slot], replaced = child, replaced + 1
                gain = (old - new) / old
                utility[slot] = 1.0 if gain > 0.001 else 0.95 + 50 * gain * utility[slot]
    return holders
