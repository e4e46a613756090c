"""The `eadmm` method. `docs/algorithms.md` explains it, and how it differs from the paper's."""

from functools import cache
from typing import ClassVar

import numpy as np
from pydantic import Field
from threadpoolctl import ThreadpoolController

from eadmm.algorithms.base import (
    REPEAT,
    STRATEGIES,
    STRATEGY_SHIFT,
    Algorithm,
    CommonOptions,
    Outcomes,
    Proposals,
    Task,
    strategies_of,
)
from eadmm.algorithms.guided.credit import Credit
from eadmm.algorithms.guided.evolution import Evolution
from eadmm.algorithms.guided.migrations import from_revision_2, from_revision_3, with_new_models
from eadmm.algorithms.guided.parameters import Parameters
from eadmm.algorithms.guided.parents import P
from eadmm.algorithms.guided.region import RegionSize
from eadmm.algorithms.guided.situation import Situation
from eadmm.algorithms.guided.strategies import TABLE, Strategy
from eadmm.algorithms.heuristic import HeuristicProposals
from eadmm.algorithms.operators.novelty import Novelty
from eadmm.algorithms.population import Population
from eadmm.surrogates.features import series_of
from eadmm.surrogates.observations import Observations
from eadmm.surrogates.surrogate import Surrogate
from eadmm_problems.core.arrays import Floats

_BREED = STRATEGIES.index("breed")
_IMPROVE = STRATEGIES.index("improve")
# The tag of a pick of `improve` that is not meant to join evolution's front, and so earns nothing.
_BEHIND_FRONT = (_IMPROVE << STRATEGY_SHIFT) + 1


class GuidedOptions(CommonOptions):
    """The options of the default method."""

    batch: int | None = Field(
        None, ge=1, le=1000, description="designs in a generation; by default from the budget"
    )
    effort: float | None = Field(
        None,
        ge=0,
        le=100,
        description="how much to think before each design, where 0 uses no models; by default 1, "
        "and less on a budget above 300",
        exclude_if=lambda value: value is None,  # Stored settings name campaigns' runs.
    )


class Guided(Algorithm):
    """Bayesian optimisation while evaluations are few, handing over to evolution as they grow.

    A proposal's tag holds its strategy, and below that its arm if evolution has bred it.
    """

    saved: ClassVar = {
        "evolution": "evolution",
        "surrogate": "surrogate",
        "heuristic": "heuristic",
        "novelty": "novelty",
        "credit": "credit",
        "region_size": "region_size",
        "spent": "spent",
        "given": "_given",
        "points": "_points",
        "tags": "_tags",
    }
    options_type = GuidedOptions
    supports_steady = True
    takes_heuristic = True
    revision = 7
    migrations: ClassVar = {
        2: lambda _, state: from_revision_2(state),
        3: lambda _, state: from_revision_3(state),
        5: lambda method, state: with_new_models(state, method.dump()),
    }

    def __init__(
        self, task: Task, options: GuidedOptions, parameters: Parameters | None = None
    ) -> None:
        super().__init__(task)
        self.parameters = parameters or Parameters()
        self._options = options
        self.evolution = Evolution(task, self.parameters)
        self.surrogate = Surrogate(task.spec, self.parameters.model)
        self.heuristic = HeuristicProposals(task)
        self.novelty = Novelty(self.space)
        self.credit = Credit((len(STRATEGIES),), self.parameters.shares, optimistic=False)
        self.region_size = RegionSize(self.space.size, self.parameters.search)
        self.spent = 0  # Designs proposed, or given by the user.
        self._given = task.spec.baseline_design is not None  # Whether the user gave a design.
        self._series = series_of(self.space) if self.parameters.model.modes else []
        self._table = [each for each in TABLE if each.name not in self.parameters.without]
        # The designs that are chosen, and not yet asked for.
        self._points = np.empty((0, self.space.size))
        self._tags = np.empty(0, dtype=np.int64)

    @property
    def population(self) -> Population:
        return self.evolution.p.members

    @property
    def generation_size(self) -> int | None:
        return None if self._options.batch else self._generation

    @property
    def effort(self) -> float:
        """Unless it is given, it is less for a large budget, which means a quick simulator."""
        schedule = self.parameters.schedule
        if self._options.effort is not None:
            return self._options.effort
        if self.budget >= schedule.unmodelled_budget:
            return 0.0
        return min(1.0, max(schedule.least_effort, schedule.full_effort_budget / self.budget))

    @property
    def remark(self) -> str | None:
        if self._options.effort is not None or self.effort == 1:
            return None
        thought = f"{self.effort:.2g}" if self.effort else "0, which uses no models"
        return (
            f"For a budget of {self.budget:,}, the optimiser's effort is {thought}. "
            "If the simulator is slow, give a new run --set effort=1."
        )

    def ask(self, limit: int) -> Proposals:
        if len(self._tags) == 0:
            self._points, self._tags = self._propose(limit)
            new = self._tags != REPEAT
            self._points[new] = self.novelty.refresh(self._points[new], self.rng)
            self.spent += len(self._tags)
        taken = Proposals(self._points[:limit], self._tags[:limit])
        self._points = self._points[limit:]
        self._tags = self._tags[limit:]
        return taken

    def tell(self, outcomes: Outcomes) -> None:
        tags = np.concatenate([outcomes.evaluated.tags, outcomes.failed.tags])
        gains = np.zeros((2, len(tags)))
        gains[:, : len(outcomes.evaluated)] = self._absorb(outcomes)
        judged = tags != _BEHIND_FRONT
        tags = tags[judged]
        gains = gains[:, judged]
        strategies = strategies_of(tags)
        bred = strategies == _BREED
        arms = np.where(bred, tags - (_BREED << STRATEGY_SHIFT), 0)
        earned = self.evolution.earned(arms, gains)
        if "credit" not in self.parameters.without:
            self.credit.reward(strategies, earned, self.budget)
            self.evolution.credit.reward(arms[bred], earned[bred], self.budget)
        self.region_size.update(gains[P, strategies == _IMPROVE] > 0)

    def adopt(self, outcomes: Outcomes, *, charged: bool) -> None:
        self.novelty.claim(np.vstack([outcomes.evaluated.points, outcomes.failed.points]))
        self.spent += len(outcomes.evaluated) * charged
        self._given = True
        self._absorb(outcomes)

    def adopt_auxiliary(self, observations: Observations) -> None:
        if self._modelling:
            self.surrogate.memory.add(observations, auxiliary=True)

    @property
    def _modelling(self) -> bool:
        in_time = self.spent < self.parameters.schedule.modelled_designs
        return in_time and self.effort > 0 and self.surrogate.affordable

    @property
    def _generation(self) -> int:
        schedule = self.parameters.schedule
        if self._options.batch:
            return self._options.batch
        if self._modelling:
            return max(1, min(schedule.generation, self.budget // schedule.budget_per_pick))
        size = max(schedule.generation, self.budget // schedule.budget_per_member)
        return min(self.task.population, size)

    @property
    def _unsampled(self) -> int:
        """How many designs the first sample still lacks. A heuristic takes its place."""
        schedule = self.parameters.schedule
        if self.heuristic.available:
            return 0
        least, most = schedule.first_sample
        size = min(2 * self.task.population, self.budget // schedule.budget_per_sample)
        size = max(size, least)
        if not self._given or "baseline" in self.parameters.without:
            size = max(size, min(most, self.space.size, self.budget // 2))
        # A crash says nothing of the objectives, so a small sample grows to replace crashes.
        memory = self.surrogate.memory
        size = max(size, min(most, size + int(memory.crashed.sum())))
        return size - max(self.spent, len(memory))

    def _absorb(self, outcomes: Outcomes) -> Floats:
        if self._modelling:
            self.surrogate.memory.add(outcomes.observations)
        self.heuristic.tell(outcomes)
        return self.evolution.admit(outcomes)

    def _propose(self, limit: int) -> Proposals:
        situation = self._situation(limit)
        if not situation.modelled:
            return self._pick(situation)
        with _blas().limit(limits=1):
            return self._pick(situation)

    def _situation(self, limit: int) -> Situation:
        unsampled = self._unsampled
        unready = self._modelling and not self.surrogate.ready
        starting = unsampled > 0 or unready or not self.population
        if starting:
            count = self._options.batch or max(unsampled, self._generation)
        elif self.task.steady and self._modelling:  # One fit serves several idle workers.
            count = max(self._generation, min(limit, self.parameters.schedule.generation))
        else:
            count = self._generation
        if not (self.task.steady and (starting or self._modelling)):
            count = min(count, limit)
        return Situation(
            task=self.task,
            parameters=self.parameters,
            evolution=self.evolution,
            surrogate=self.surrogate,
            heuristic=self.heuristic,
            novelty=self.novelty,
            rng=self.rng,
            series=self._series,
            budget=self.budget,
            spent=self.spent,
            count=count,
            starting=starting,
            modelled=self._modelling and not starting,
            effort=self.effort,
            region_size=round(self.region_size.value),
            reliability=self._options.reliability,
        )

    def _pick(self, situation: Situation) -> Proposals:
        """Deal the generation out. What a strategy cannot fill is dealt to the others."""
        applying = [each for each in self._table if each.applies(situation)]
        parts: list[Proposals] = []
        left = situation.count
        while left:
            strategies = [each for each in applying if each.name not in situation.declined]
            counts = self.rng.multinomial(left, self._shares(strategies, situation))
            for strategy, count in zip(strategies, counts.tolist(), strict=True):
                if count == 0:
                    continue
                points, arms = strategy.pick(situation, count)
                tags = np.full(len(points), _tag_of(strategy, behind_front=situation.behind_front))
                parts.append(Proposals(points, tags if arms is None else tags + arms))
                left -= len(points)
                if len(points) < count:
                    situation.declined.add(strategy.name)
        return Proposals(*map(np.concatenate, zip(*parts, strict=True)))

    def _shares(self, strategies: list[Strategy], situation: Situation) -> Floats:
        """A competing strategy's weight follows the square of its gains over the best one's."""
        weights = np.array([each.weight(situation) for each in strategies])
        competing = np.array([each.competes for each in strategies]) & (weights > 0)
        if np.count_nonzero(competing) > 1:
            places = np.array([STRATEGIES.index(each.name) for each in strategies])
            rates = self.credit.pooled_rates(places[competing])
            least = self.parameters.shares.least_share
            weights[competing] *= np.maximum((rates / rates.max()) ** 2, least)
        if not weights.any():  # Only `breed` is left, before its time.
            weights[:] = 1.0
        return weights / weights.sum()


def _tag_of(strategy: Strategy, *, behind_front: bool) -> int:
    if strategy.name == "repeat":
        return REPEAT
    if strategy.name == "improve" and behind_front:
        return _BEHIND_FRONT
    return STRATEGIES.index(strategy.name) << STRATEGY_SHIFT


@cache
def _blas() -> ThreadpoolController:
    """The linear algebra's threads, whose number could change the models' rounding."""
    return ThreadpoolController()
