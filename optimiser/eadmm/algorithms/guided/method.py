"""The `eadmm` method. `docs/algorithms.md` explains how it differs from the paper's."""

from contextlib import nullcontext
from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from eadmm.algorithms.base import Algorithm, Outcomes, Proposals, Task
from eadmm.algorithms.guided.aims import P_BAR, RESERVE, Aims, P, draw_aims
from eadmm.algorithms.guided.archive import Archive
from eadmm.algorithms.guided.credit import Credit
from eadmm.algorithms.guided.models import Models
from eadmm.algorithms.guided.moves import ALIKE, BRIDGE, CROSS, DIFFERENCE, MOVES, STEP, Mover
from eadmm.algorithms.guided.reserve import Reserve
from eadmm.algorithms.guided.restarts import Restarts
from eadmm.algorithms.guided.screening import blas, screen
from eadmm.algorithms.guided.seeking import CLIMBING, PATIENCE, probe, seeking_share
from eadmm.algorithms.operators.novelty import Novelty
from eadmm.algorithms.operators.variation import sample
from eadmm.algorithms.population import Population
from eadmm.pareto.dominance import dominates_any
from eadmm_problems.core.arrays import Bools, Floats, Ints
from eadmm_problems.core.options import Options

_RADIUS, _RESERVE_UNTIL = 0.13, 0.85
_RESERVE_MOVES = np.bincount([STEP, CROSS, DIFFERENCE], [1, 6, 2], len(MOVES))
_PULLING = np.isin(MOVES, [BRIDGE, ALIKE])


class GuidedOptions(Options):
    """The options of the default method."""

    batch: int | None = Field(
        None, ge=1, le=1000, description="designs in a generation; by default from the budget"
    )


class Guided(Algorithm):
    """P respects the constraints, P-bar ignores them, and the reserve keeps unlike designs.

    Every result is offered to all three, except during a restart, when P begins again alone.
    A proposal's tag holds the number of restarts so far, and its arm in `Credit`. Random designs,
    seekers and the reserve's offspring have the number of arms instead.

    `without` names parts to leave out, for the ablation in `benchmarks/`.
    """

    saved: ClassVar = {
        "p": "p",
        "p_bar": "p_bar",
        "reserve": "reserve",
        "credit": "credit",
        "models": "models",
        "novelty": "novelty",
        "restarts": "restarts",
        "spent": "spent",
        "points": "_points",
        "tags": "_tags",
    }
    options_type = GuidedOptions
    supports_steady = True
    revision = 2
    without: ClassVar[tuple[str, ...]] = ()

    def __init__(self, task: Task, options: GuidedOptions) -> None:
        super().__init__(task)
        spec, self._batch = task.spec, options.batch
        size = max(task.population, min(100, task.budget // 200))
        self.p, self.p_bar = Archive(spec, size), Archive(spec, size)
        self.reserve = Reserve(spec, min(size, 50))
        self.mover, self.models, self.novelty = Mover(self.space), Models(spec), Novelty(self.space)
        self._allowed = np.ones(len(MOVES), dtype=bool)
        self._allowed[ALIKE] = len(self.mover.kin) > 0 and "alike" not in self.without
        self._allowed[BRIDGE] = "bridge" not in self.without
        self.credit, self.restarts = Credit(len(MOVES)), Restarts()
        self._stride = self.credit.arms + 1  # A tag is restarts x stride + arm.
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

    @property
    def _radius(self) -> float:
        """How far apart the reserve's members are kept. At 0, the reserve's work is over."""
        least = 0.0 if self.p.members.feasible.any() else 0.5
        return _RADIUS * max(least, 1 - self.spent / self.budget / _RESERVE_UNTIL)

    def ask(self, limit: int) -> Proposals:
        if len(self._tags) == 0:
            self._steer_restarts()
            self._points, arms = self._propose(limit)
            self._points = self.novelty.refresh(self._points, self.rng)
            self._tags = self.restarts.count * self._stride + arms
            self.spent += len(self._tags)
        taken = Proposals(self._points[:limit], self._tags[:limit])
        self._points, self._tags = self._points[limit:], self._tags[limit:]
        return taken

    def tell(self, outcomes: Outcomes) -> None:
        gains = self._absorb(outcomes)
        # P's offspring earn what they add to P, and P-bar's what they add to either.
        tags = np.concatenate([outcomes.evaluated.tags, outcomes.failed.tags])
        arms, rewards, count = tags % self._stride, np.zeros(len(tags)), gains.shape[1]
        from_p = self.credit.side_of(arms[:count]) == P
        rewards[:count] = np.where(from_p, gains[P], gains.max(axis=0))
        if "credit" not in self.without:
            bred = arms < self.credit.arms
            self.credit.reward(arms[bred], rewards[bred], max(200, self.budget / 40))

    def adopt(self, outcomes: Outcomes, *, charged: bool) -> None:
        self.novelty.claim(np.vstack([outcomes.evaluated.points, outcomes.failed.points]))
        self.spent += len(outcomes.evaluated) * charged
        self._absorb(outcomes)

    def _absorb(self, outcomes: Outcomes) -> Floats:
        told, gains = outcomes.evaluated, np.zeros((2, len(outcomes.evaluated)))
        if self._modelling:
            self.models.remember(outcomes)
        if not told:
            return gains
        if self.task.spec.stochastic:  # How many constraints failed is then partly luck.
            told = replace(told, violations=np.sign(told.violations))
        free = told if "p_bar" in self.without else replace(told, violations=np.zeros(len(told)))
        # As in the paper's step 3, progress without the constraints counts if it beats some of P.
        ahead = dominates_any(told.objectives, self.p.members.objectives[self.p.ranks == 0])
        gains[P_BAR] = self.p_bar.update(free) * ahead
        # Late results from before a restart would lead it back to where the search was stuck.
        late = told.tags < self.restarts.count * self._stride
        welcome = ~(late & ~told.feasible & self.restarts.active)
        gains[P, welcome] = self.p.update(told[welcome])
        self.reserve.radius = self._radius
        if self.reserve.radius > 0 or not self.reserve.members:
            self.reserve.admit(told)
        return gains

    def _steer_restarts(self) -> None:
        restarts, found = self.restarts, self.p.members.feasible.any()
        if restarts.active and (found or restarts.over(self.spent, self.budget)):
            restarts.active = False
            self.p.admit(self.reserve.members[~self.reserve.members.feasible])
        wanted = not found and self._modelling and "restarts" not in self.without
        if wanted and self.models.ready and restarts.due(self.spent, self.budget):
            restarts.begin(self.spent)
            self.p, self.models = Archive(self.task.spec, self.p.size), Models(self.task.spec)
            self.credit = Credit(len(MOVES))

    def _propose(self, limit: int) -> tuple[Floats, Ints]:
        first_sample = min(2 * self.task.population, max(10, self.budget // 25))
        first_sample //= 1 + self.restarts.active
        if self.restarts.sampling(self.spent, first_sample) or not self.p.members:
            count = limit if self.task.steady else min(limit, max(first_sample, self._batch or 0))
            return sample(count, self.space, self.rng), np.full(count, self.credit.arms)
        modelling = self._modelling and self.models.ready
        sides = self._sides(self._count(limit, modelling), modelling)
        climbing, probing = self._seekers(sides, first_sample, modelling)
        sides[climbing] = P
        aims = draw_aims((self.p, self.p_bar, self.reserve), sides, self._proportions, self.rng)
        points, moves = self._breed(aims)
        screened, credited = climbing.copy(), (sides != RESERVE) & ~climbing & ~probing
        if modelling:
            screened |= credited & (self.rng.random(len(sides)) < self.credit.screened)
        chosen = np.flatnonzero(screened)
        with blas().limit(limits=1) if modelling else nullcontext():
            if len(chosen):
                self.models.fit(self.p.members[self.p.ranks == 0])
                screening = screen(aims, chosen, climbing, self.models, self.novelty, self._vary)
                points[chosen], moves[chosen] = screening
            if probing.any():
                fitted = self.models if len(chosen) else None
                points[probing] = probe(probing.sum(), self.space, fitted, self.rng)
        arms = np.full(len(sides), self.credit.arms)
        arms[credited] = self.credit.arm(sides[credited], screened[credited], moves[credited])
        return points, arms

    def _count(self, limit: int, modelling: bool) -> int:
        if modelling:
            count = self._batch or min(10, max(4, self.budget // 50))
            fresh = self.task.steady and self.budget <= 200  # Refit for every free worker.
            return min(limit, count) if fresh or not self.task.steady else count
        count = self._batch or min(self.task.population, max(10, self.budget // 200))
        return min(limit, count)

    def _sides(self, count: int, modelling: bool) -> Ints:
        """The population that makes each proposal.

        The reserve pays late, so it cannot earn its share by recent success. It gets more where
        the models do badly, which marks a rugged landscape, and less of a small budget.
        """
        if self.restarts.active:
            return np.full(count, P)
        sides = self.credit.sides(count, self.rng)
        if self._radius > 0 and "reserve" not in self.without:
            share = min(0.6, 1 - self.credit.screened) if modelling else 0.2
            share *= min(1, self.spent / self.budget / 0.15) * min(1, self.budget / 2500)
            sides[self.rng.random(count) < share] = RESERVE
        return sides

    def _seekers(self, sides: Ints, first_sample: int, modelling: bool) -> tuple[Bools, Bools]:
        """Which proposals climb towards feasibility from P, and which probe for it afar."""
        seeking = np.zeros(len(sides), dtype=bool)
        overdue = self.spent - first_sample - PATIENCE * self.space.size
        share = seeking_share(overdue, self.spent / self.budget, modelling=modelling)
        needless = self.p.members.feasible.any() or self.restarts.active
        if share == 0 or needless or "seeking" in self.without:
            return seeking, seeking
        # The reserve explores too, so its places are taken first.
        places = np.argsort(sides != RESERVE, kind="stable")
        seeking[places[: self.rng.binomial(len(sides), share)]] = True
        climbing = self.rng.random(len(sides)) < CLIMBING * (modelling and self.models.informed)
        return seeking & climbing, seeking & ~climbing

    def _vary(self, aims: Aims, which: Ints, bases: Floats) -> tuple[Floats, Ints]:
        # A restart does without the moves that pull designs together.
        allowed = self._allowed & ~(self.restarts.active & _PULLING)
        weights = np.vstack([self.credit.move_weights(allowed), _RESERVE_MOVES])
        edges = np.cumsum(weights, axis=1)[aims.sides[which]]
        moves = (self.rng.random((len(which), 1)) * edges[:, -1:] >= edges).sum(axis=1)
        mates, finest = aims.mates(which, self.rng), min(0.03, 3 / self.budget)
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
