"""All that the strategies know while they choose one generation."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.random import Generator

from eadmm.algorithms.base import Task, strategies_of
from eadmm.algorithms.guided.acquisition import Acquisition, Criterion
from eadmm.algorithms.guided.evolution import Evolution
from eadmm.algorithms.guided.parameters import Parameters
from eadmm.algorithms.guided.reference import declared_box, random_box
from eadmm.algorithms.guided.scatter import Scatter
from eadmm.algorithms.guided.standing import Standing
from eadmm.algorithms.heuristic import HeuristicProposals
from eadmm.algorithms.operators.novelty import Novelty
from eadmm.pareto.fronts import nondominated
from eadmm.surrogates.improvement import HypervolumeImprovement, directions, normal_draws
from eadmm.surrogates.surrogate import Surrogate
from eadmm_problems.core.arrays import Bools, Floats, Ints


@dataclass(kw_only=True)
class Situation:
    """The method's parts, and the facts that decide which strategies apply.

    Attributes:
        series: The groups of variables that are expected to act alike.
        spent: How many designs were proposed before this generation.
        count: How many are to be chosen now.
        starting: Whether the first sample is still being made.
        modelled: Whether the models are in use, and have enough to learn from.
        effort: How much thought each design gets.
        region_size: How many variables the trust region lets change.
        chosen: This generation's designs so far.
        offer: A design that `repeat` found worth more than any repeat, for `improve` to take.
        declined: The strategies that have had too few designs to offer in it.
    """

    task: Task
    parameters: Parameters
    evolution: Evolution
    surrogate: Surrogate
    heuristic: HeuristicProposals
    novelty: Novelty
    rng: Generator
    series: list[Ints]
    budget: int
    spent: int
    count: int
    starting: bool
    modelled: bool
    effort: float
    region_size: int
    reliability: float
    chosen: list[Floats] = field(default_factory=list)
    offer: Floats | None = None
    declined: set[str] = field(default_factory=set)
    _believed: list[Floats] = field(default_factory=list)

    @cached_property
    def passed(self) -> bool:
        """Whether any result has been feasible."""
        return bool(self.evolution.p.members.feasible.any())

    @cached_property
    def given(self) -> Floats:
        """The best designs that the user gave, unless another design has failed by less."""
        p = self.evolution.p
        given = strategies_of(p.members.tags) == 0
        if "baseline" in self.parameters.without or not given.any():
            return p.members.points[:0]
        if not self.passed:
            return p.members.points[given & (p.members.violations == p.members.violations.min())]
        return p.members.points[given & (p.ranks == 0)]

    @cached_property
    def as_built(self) -> bool:
        """Whether this generation aims at designs that pass within their tolerances."""
        if not (self.task.spec.has_tolerances and self.modelled and self.passed):
            return False
        if "tolerances" in self.parameters.without:
            return False
        if not self.traces_limits:
            return True
        progress = min(1, self.spent / min(self.budget, self.parameters.schedule.modelled_designs))
        share = progress**2 * (3 - 2 * progress)  # It rises smoothly from 0 to 1.
        return bool(self.rng.random() < max(share, self.parameters.shares.least_share))

    @cached_property
    def traces_limits(self) -> bool:
        """Whether some generations must ignore any tolerances, so that they land on the limits.

        A design that stands back from a flag, or from a crash, shows little of where that begins.
        A number shows it from a distance, and so does noise.
        """
        memory = self.surrogate.memory
        unmeasured = (memory.violations == np.inf).any() or memory.crashed.any()
        return bool(unmeasured) and not self.task.spec.stochastic

    @property
    def behind_front(self) -> bool:
        """Whether this generation's designs are meant to lie behind evolution's front."""
        return self.as_built and self.traces_limits

    @cached_property
    def found(self) -> bool:
        """Whether any design is feasible, and for a stochastic simulator or as built, reliable."""
        if self.modelled and self.passed and (self.task.spec.stochastic or self.as_built):
            return bool(self.standing.chances.max() >= self.reliability)
        return self.passed

    @cached_property
    def stuck(self) -> bool:
        """Whether some flag has still never passed, while the other limits can be learned."""
        if self.passed or not self.modelled or self.spent < self.parameters.shares.handover[0]:
            return False
        memory = self.surrogate.memory
        learnable = memory.learnable_limits
        return not learnable.all() and 0 < len(memory.passing(learnable)) < len(memory.whole)

    @property
    def progress(self) -> float:
        """The share of the budget that is spent."""
        return self.spent / self.budget

    @property
    def smallness(self) -> float:
        """1 for a space with few variables, where exploring pays, and less for a larger one."""
        return min(1.0, self.parameters.acquisition.few_variables / self.task.spec.space.size)

    @cached_property
    def standing(self) -> Standing:
        """The run as the models see it. They are fitted when this is first needed."""
        self.surrogate.fit(max(1, round(self.count * self.effort**2)), relaxed=self.stuck)
        parameters = self.parameters.acquisition
        scatter = None
        if self.as_built:
            scatter = Scatter(self.task.spec, self.surrogate, parameters.scatter_margin)
        return Standing(self.surrogate, self.reliability, parameters, scatter)

    @property
    def under_way(self) -> list[Floats]:
        """The latest designs that have no result yet."""
        return [*self._in_flight, *self.chosen]

    def acquisition(
        self, criterion: Criterion, axes: Bools | None = None, aim: float | None = None
    ) -> Acquisition:
        """A criterion's acquisition function. Designs under way count as coming out as expected.

        Args:
            axes: If given, only these objectives' best values count, whatever the limits say.
            aim: How often a design must pass, if that is not the standing's aim.
        """
        standing = self.standing
        parameters = self.parameters.acquisition
        spec = self.task.spec
        width = len(spec.objectives)
        under_way = self.under_way
        self._believed += map(self.surrogate.believe, under_way[len(self._believed) :])

        front = standing.objectives[standing.front]
        if axes is None:
            count = parameters.directions * min(width - 1, 1 + parameters.few_objectives)
            rays = directions(count, width, self.rng)
        else:
            front = standing.objectives[nondominated(standing.objectives)]
            rays = np.maximum(np.eye(width)[axes], parameters.trade_off)
        if spec.bounded and "bounds" not in self.parameters.without:
            box = declared_box(spec, front, parameters)
        else:
            box = random_box(front, standing.objectives, standing.deviations, parameters, self.rng)
        improvement = HypervolumeImprovement(np.vstack([front, *self._believed]), *box, rays)

        # Among many variables or objectives, something is always uncertain enough to win.
        scale = self.smallness * min(1, parameters.few_objectives / width)
        return Acquisition(
            criterion,
            parameters,
            spec.space,
            self.surrogate,
            improvement,
            scale * normal_draws(parameters.draws, width, self.rng),
            standing.floors,
            np.vstack([standing.misses, *under_way]),
            aim or standing.aim,
            standing.scatter,
        )

    @cached_property
    def _in_flight(self) -> list[Floats]:
        return list(self.task.in_flight())[-self.parameters.model.most_rows :]
