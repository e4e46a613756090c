"""What the generational peers share."""

import math
from abc import abstractmethod
from dataclasses import replace
from typing import ClassVar

import numpy as np

from eadmm.algorithms.base import Algorithm, Outcomes, Proposals, Task
from eadmm.algorithms.operators.variation import mutate, sample
from eadmm.algorithms.population import Population
from eadmm.pareto.dominance import pareto_ranks
from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.errors import InputError


class Peer(Algorithm):
    """Samples until it has a first population, and then breeds and absorbs in turn.

    As in the EADMM paper, a peer sees one flag: `violations` is 1 for infeasible and else 0. The
    benchmark of the peers' soundness turns `crisp` off, to give them numeric violations.

    A child's tag is its row in what `breed` returned. Archives that only hold a peer's answer are
    left out, since every algorithm is scored on all that it evaluated.
    """

    saved: ClassVar = {"members": "members", "spent": "spent", "started": "started"}
    crisp = True

    def __init__(self, task: Task, size: int, *, least: int = 2, samples: int = 1) -> None:
        super().__init__(task)
        self.size = size
        self._initial = samples * size
        if size < least:
            raise InputError(f"this algorithm needs a population of at least {least} here")
        if task.budget < self._initial:
            raise InputError(
                f"a budget of {task.budget} is less than this algorithm's first sample of "
                f"{self._initial}; raise it, or lower the population"
            )
        self.members = Population.empty(task.spec)
        self.spent = 0
        self.started = False

    @property
    def generation(self) -> int:
        """How many blocks of `size` evaluations have been begun."""
        return math.ceil(self.spent / self.size)

    @property
    def generations(self) -> int:
        """How many blocks the budget holds."""
        return math.ceil(self.budget / self.size)

    @property
    def population(self) -> Population:
        return self.members

    def ask(self, limit: int) -> Proposals:
        if self.started:
            points = mutate(self.breed(), self.space, self.rng)[:limit]
        else:
            points = sample(min(limit, self._initial - len(self.members)), self.space, self.rng)
        return Proposals(points, np.arange(len(points)))

    def tell(self, outcomes: Outcomes) -> None:
        told = outcomes.evaluated
        self.spent += len(told) + len(outcomes.failed.tags)
        if self.crisp:
            told = replace(told, violations=np.sign(told.violations))
        if self.started:
            if told:
                self.absorb(told)
            return
        self._gather(told)

    def adopt(self, outcomes: Outcomes, *, charged: bool) -> None:
        known = outcomes.evaluated
        self.spent += charged * (len(known) + len(outcomes.failed.tags))
        known = replace(known, violations=np.sign(known.violations))
        if not self.started:  # The best of them take the first sample's places.
            order = np.lexsort((pareto_ranks(known.objectives), known.violations))
            self._gather(known[order[: self._initial - len(self.members)]])

    def _gather(self, sampled: Population) -> None:
        self.members += sampled
        if len(self.members) == self._initial:
            self.started = True
            self.start()

    @abstractmethod
    def start(self) -> None:
        """Set up from the first sample, which is in `members`."""

    @abstractmethod
    def breed(self) -> Floats:
        """The next children, before the mutation that all of them get."""

    @abstractmethod
    def absorb(self, children: Population) -> None:
        """Take in those children that were evaluated: at least one."""


def relaxed(epsilon: float, ceiling: float, feasible_share: float, progress: float) -> float:
    """The next constraint tolerance of PPS and CMOCSO; `progress` is 1 when it must be zero."""
    if progress >= 1:
        return 0.0
    return 0.95 * epsilon if feasible_share < 0.95 else ceiling * (1 - progress) ** 2
