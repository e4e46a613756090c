"""The `eadmm` method. `docs/algorithms.md` explains how it differs from the paper's."""

from dataclasses import replace
from functools import cache
from typing import ClassVar

import numpy as np
from pydantic import Field
from threadpoolctl import ThreadpoolController

from eadmm.algorithms.base import Algorithm, Outcomes, Proposals, Task
from eadmm.algorithms.guided.aims import Aims, draw_aims
from eadmm.algorithms.guided.archive import Archive
from eadmm.algorithms.guided.credit import Credit
from eadmm.algorithms.guided.models import Models
from eadmm.algorithms.guided.moves import ALIKE, BRIDGE, MOVES, Mover
from eadmm.algorithms.novelty import Novelty
from eadmm.algorithms.operators import sample
from eadmm.algorithms.population import Population
from eadmm.algorithms.ranking import dominates_any
from eadmm_problems.arrays import Floats, Ints
from eadmm_problems.options import Options

_CANDIDATES, _ROUNDS = 48, 4


class GuidedOptions(Options):
    """The options of the default method."""

    batch: int | None = Field(
        None, ge=1, le=1000, description="designs in a generation; by default from the budget"
    )


class Guided(Algorithm):
    """P respects the constraints and P-bar ignores them. Every result is offered to both.

    A proposal's tag is its arm in `Credit`, or the number of arms for a random design.

    `without` names parts to leave out, for the ablation in `benchmarks/`.
    """

    saved = ("p", "p_bar", "credit", "models", "novelty", "spent", "_points", "_tags")
    options_type = GuidedOptions
    supports_steady = True
    without: ClassVar[tuple[str, ...]] = ()

    def __init__(self, task: Task, options: GuidedOptions) -> None:
        super().__init__(task)
        spec, self._batch = task.spec, options.batch
        size = max(task.population, min(100, task.budget // 200))
        self.p, self.p_bar = Archive(spec, size), Archive(spec, size)
        self.mover, self.models, self.novelty = Mover(self.space), Models(spec), Novelty(self.space)
        allowed = np.ones(len(MOVES), dtype=bool)
        allowed[ALIKE] = len(self.mover.kin) > 0 and "alike" not in self.without
        allowed[BRIDGE] = "bridge" not in self.without
        self.credit = Credit(allowed)
        self._proportions = None
        if spec.bounded and "proportions" not in self.without:
            self._proportions = np.ptp(np.array([o.bounds for o in spec.objectives]), axis=1)
        self.spent = 0  # Designs proposed, or given by the user.
        self._points, self._tags = np.empty((0, self.space.size)), np.empty(0, dtype=np.int64)

    @property
    def population(self) -> Population:
        return self.p.members

    @property
    def _modelling(self) -> bool:
        """A large budget means a cheap simulator, for which models cost more than they save."""
        fading = min(1.0, (20_000 - self.budget) / 10_000)
        return self.spent < 5000 * fading and "models" not in self.without

    def ask(self, limit: int) -> Proposals:
        if len(self._tags) == 0:
            self._points, self._tags = self._propose(limit)
            self._points = self.novelty.refresh(self._points, self.rng)
            self.spent += len(self._tags)
        taken = Proposals(self._points[:limit], self._tags[:limit])
        self._points, self._tags = self._points[limit:], self._tags[limit:]
        return taken

    def tell(self, outcomes: Outcomes) -> None:
        gains = self._absorb(outcomes)
        # P's offspring earn what they add to P, and P-bar's what they add to either.
        tags = np.concatenate([outcomes.evaluated.tags, outcomes.failed.tags])
        rewards = np.zeros(len(tags))
        from_p = self.credit.side_of(outcomes.evaluated.tags) == 0
        rewards[: len(from_p)] = np.where(from_p, gains[0], gains.max(axis=0))
        if "credit" not in self.without:
            bred = tags < self.credit.arms
            self.credit.reward(tags[bred], rewards[bred], max(200, self.budget / 40))

    def adopt(self, outcomes: Outcomes, *, charged: bool) -> None:
        self.novelty.claim(np.vstack([outcomes.evaluated.points, outcomes.failed.points]))
        self.spent += len(outcomes.evaluated) * charged
        self._absorb(outcomes)

    def _absorb(self, outcomes: Outcomes) -> Floats:
        told = outcomes.evaluated
        if self._modelling:
            self.models.remember(outcomes)
        if not told:
            return np.zeros((2, 0))
        if self.task.spec.stochastic:  # How many constraints failed is then partly luck.
            told = replace(told, violations=np.sign(told.violations))
        free = told if "p_bar" in self.without else replace(told, violations=np.zeros(len(told)))
        # As in the paper's step 3, progress without the constraints counts if it beats some of P.
        ahead = dominates_any(told.objectives, self.p.members.objectives[self.p.ranks == 0])
        return np.array([self.p.update(told), self.p_bar.update(free) * ahead])

    def _propose(self, limit: int) -> Proposals:
        first_sample = min(2 * self.task.population, max(10, self.budget // 25))
        if self.spent < first_sample or not self.p.members:
            count = limit if self.task.steady else min(limit, max(first_sample, self._batch or 0))
            return Proposals(sample(count, self.space, self.rng), np.full(count, self.credit.arms))
        modelling = self._modelling and self.models.ready
        sides = self.credit.sides(self._count(limit, modelling), self.rng)
        aims = draw_aims((self.p, self.p_bar), sides, self._proportions, self.rng)
        points, moves = self._breed(aims)
        screened = np.zeros(len(sides), dtype=bool)
        if modelling:
            screened = self.credit.screened(len(sides), self.rng)
        if len(chosen := np.flatnonzero(screened)):
            with _blas().limit(limits=1):  # The thread count could change the rounding.
                points[chosen], moves[chosen] = self._screen(aims, chosen)
        return Proposals(points, self.credit.arm(sides, screened, moves))

    def _count(self, limit: int, modelling: bool) -> int:
        if modelling:
            count = self._batch or min(10, max(4, self.budget // 50))
            fresh = self.task.steady and self.budget <= 200  # Refit for every free worker.
            return min(limit, count) if fresh or not self.task.steady else count
        count = self._batch or min(self.task.population, max(10, self.budget // 200))
        return min(limit, count)

    def _vary(self, aims: Aims, which: Ints, bases: Floats) -> tuple[Floats, Ints]:
        moves, mates = self.credit.moves(aims.sides[which], self.rng), aims.mates(which, self.rng)
        finest = min(0.03, 3 / self.budget)
        return self.mover.apply(moves, bases, aims.pool, mates, finest, self.rng), moves

    def _breed(self, aims: Aims) -> tuple[Floats, Ints]:
        """One child for each aim, bred again if it has been seen before."""
        parents = aims.pool[aims.parents]
        points, moves = self._vary(aims, np.arange(len(parents)), parents)
        stale = np.arange(len(points))
        for _ in range(3):
            if len(stale := stale[~self.novelty.unseen(points[stale])]) == 0:
                break
            points[stale], moves[stale] = self._vary(aims, stale, parents[stale])
        return points, moves

    def _screen(self, aims: Aims, chosen: Ints) -> tuple[Floats, Ints]:
        """Step 4: from each parent, climb the models towards improvement that will be feasible.

        A few rounds of small moves keep the search close to what the models know.
        """
        self.models.fit(self.p.members[self.p.ranks == 0])
        points, every = aims.pool[aims.parents[chosen]], np.arange(len(chosen))
        which = np.repeat(chosen, _CANDIDATES)
        start = aims.shortfall(self.models.predict(points)[0], chosen)
        best = np.full(len(every), -np.inf)
        for round_ in range(_ROUNDS):
            candidates, moves = self._vary(aims, which, np.repeat(points, _CANDIDATES, axis=0))
            objectives, passing, running = self.models.predict(candidates)
            gains = start[:, None] - aims.shortfall(objectives, which).reshape(len(every), -1)
            if round_ == 0:
                blur = 0.3 * np.median(np.abs(gains), axis=1, keepdims=True) + 1e-12
            chance = running * np.where(aims.sides[which] == 0, passing, 1.0) + 1e-9
            # The chance is squared because the models promise most where they know least.
            scores = np.logaddexp(0, np.maximum(gains / blur, -30)).ravel() * chance**2
            scores[~self.novelty.unseen(candidates)] = -np.inf
            rows = scores.reshape(len(every), -1).argmax(axis=1) + _CANDIDATES * every
            better = scores[rows] > best
            points[better], best[better] = candidates[rows[better]], scores[rows[better]]
            if round_ == 0:
                first_moves = moves[rows]
        return points, first_moves


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()
