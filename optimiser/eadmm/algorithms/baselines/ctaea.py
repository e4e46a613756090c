"""C-TAEA (Li, Chen, Fu and Yao 2019) on arrays, behaving as pymoo's does."""

from typing import ClassVar

import numpy as np

from eadmm.algorithms.base import Task
from eadmm.algorithms.baselines.base import Peer
from eadmm.algorithms.operators.variation import sbx
from eadmm.algorithms.operators.weights import weight_vectors
from eadmm.algorithms.population import Population
from eadmm.pareto.dominance import pareto_ranks
from eadmm_problems.core.arrays import Bools, Floats, Ints
from eadmm_problems.core.options import Options
from eadmm_problems.system.compiled import compiled


class Ctaea(Peer):
    """`members` is the convergence archive. The diversity archive covers what that does not."""

    saved: ClassVar = {"diverse": "_diverse", "ideal": "_ideal"}

    def __init__(self, task: Task, options: Options) -> None:
        weights = weight_vectors(task.population, len(task.spec.objectives))
        super().__init__(task, len(weights))
        self._rays = weights / np.linalg.norm(weights, axis=1, keepdims=True)
        self._weights = np.maximum(weights, 1e-4)
        self._diverse = self.members
        self._ideal = np.full(weights.shape[1], np.inf)

    def start(self) -> None:
        first, self.members = self.members, self.members[:0]
        self.absorb(first)

    def breed(self) -> Floats:
        both, size, rng = self.members + self._diverse, self.size, self.rng
        leading = pareto_ranks(both.objectives) == 0
        from_c, from_d = leading[:size].sum() / (2 * size), leading[size:].sum() / (2 * size)
        offsets = np.concatenate([np.full(size, from_c <= from_d), rng.random(size) >= from_c])
        a, b = rng.integers(size, size=(2, 2 * size)) + size * offsets
        f, feasible = both.objectives, both.feasible
        b_dominates = (f[b] <= f[a]).all(axis=1) & (f[b] < f[a]).any(axis=1)
        # In every undecided contest a wins, which is as good as tossing a coin.
        parents = both.points[np.where(feasible[b] & (~feasible[a] | b_dominates), b, a)]
        return sbx(parents[:size], parents[size:], self.space, rng)[0]

    def absorb(self, children: Population) -> None:
        self._ideal = np.minimum(self._ideal, children.objectives.min(axis=0))
        self.members = self._converge(self.members + children)
        self._diverse = self._diversify(self._diverse + children)

    def _associate(self, population: Population) -> tuple[Ints, Floats]:
        """Each point's subregion, and its Tchebycheff value there."""
        shifted = population.objectives - self._ideal
        regions = (shifted @ self._rays.T).argmax(axis=1)
        return regions, (shifted / self._weights[regions]).max(axis=1)

    def _converge(self, pool: Population) -> Population:
        feasible = pool[pool.feasible]
        if len(feasible) < self.size:
            rest = pool[~pool.feasible]
            ranks = pareto_ranks(np.column_stack([rest.violations, self._associate(rest)[1]]))
            return (
                feasible + rest[np.lexsort((rest.violations, ranks))[: self.size - len(feasible)]]
            )
        ranks = pareto_ranks(feasible.objectives)
        feasible = feasible[ranks <= np.sort(ranks)[self.size - 1]]
        return feasible[_thin(feasible.objectives, *self._associate(feasible), self.size)]

    def _diversify(self, pool: Population) -> Population:
        occupancy = np.bincount(self._associate(self.members)[0], minlength=self.size)
        regions, values = self._associate(pool)
        # A dominated point never has the lower value, and the sum settles ties the same way.
        order = np.lexsort((pool.objectives.sum(axis=1), values, regions))
        regions = regions[order]
        place = np.arange(1, len(pool) + 1) - regions.searchsorted(regions)
        # Round r takes r - occupancy points from a region, so its totals are triangular numbers.
        rounds = occupancy[regions] + np.ceil((np.sqrt(8 * place + 1) - 1) / 2)
        return pool[order[np.argsort(rounds, kind="stable")[: self.size]]]


@compiled
def _thin(f: Floats, regions: Ints, values: Floats, size: int) -> Bools:
    """Delete the worst nominee of the fullest subregions, until `size` points are left."""
    kept = np.ones(len(f), dtype=np.bool_)
    counts = np.bincount(regions)
    order = np.argsort(regions, kind="mergesort")
    ends = np.cumsum(counts)
    starts = ends - counts
    for _ in range(len(f) - size):
        fullest, victim = counts.max(), -1
        for region in range(len(counts)):
            if counts[region] == fullest:
                nominee = _nominate(f, order[starts[region] : ends[region]], values, kept)
                if victim < 0 or values[nominee] > values[victim]:
                    victim = nominee
        kept[victim] = False
        counts[regions[victim]] -= 1
    return kept


@compiled
def _nominate(f: Floats, rows: Ints, values: Floats, kept: Bools) -> int:
    """The region's worst point, unless its closest pair is closer than that is to anything."""
    worst, twin, closest = -1, -1, np.inf
    for i, a in enumerate(rows):
        if not kept[a]:
            continue
        if worst < 0 or values[a] > values[worst]:
            worst = a
        for b in rows[:i]:
            if kept[b] and _squared(f, a, b) < closest:
                closest, twin = _squared(f, a, b), a if values[a] > values[b] else b
    if twin in (-1, worst):
        return worst
    for other in range(len(f)):
        if kept[other] and other != worst and _squared(f, worst, other) <= closest:
            return worst
    return twin


@compiled
def _squared(f: Floats, a: int, b: int) -> float:
    total = 0.0
    for j in range(f.shape[1]):
        total += (f[a, j] - f[b, j]) ** 2
    return total
