"""The interface that every algorithm implements."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from eadmm.algorithms.population import Population
from eadmm.algorithms.state import Stateful
from eadmm_problems.arrays import Bools, Floats, Ints
from eadmm_problems.options import Options
from eadmm_problems.spec import Spec

Oracle = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Task:
    """All that an algorithm is given. `oracle` counts the failed constraints at unit points."""

    spec: Spec
    budget: int
    population: int
    seed: int
    steady: bool = False
    oracle: Oracle | None = None


class Proposals(NamedTuple):
    """Points of the unit cube, each with a tag that comes back with its result."""

    points: Floats
    tags: Ints


class Outcomes(NamedTuple):
    """What an algorithm is told: the evaluations that ran, and those that broke the simulator.

    The failed ones have no objectives. They rank last by never entering a population.
    """

    evaluated: Population
    failed: Proposals

    @classmethod
    def split(cls, everything: Population, failed: Bools) -> "Outcomes":
        """Separate the failed rows from the rest."""
        broken = Proposals(everything.points[failed], everything.tags[failed])
        return cls(everything[~failed] if len(broken.tags) else everything, broken)


class Algorithm(Stateful, ABC):
    """An optimiser.

    On the generational schedule, each `ask` is followed by one `tell` of that whole batch, in
    order. On the steady one, which needs `supports_steady`, calls interleave freely.
    """

    saved: ClassVar[tuple[str, ...]] = ("rng", "budget", "oracle_queries")
    options_type: ClassVar[type[Options]] = Options
    supports_steady: ClassVar[bool] = False
    revision: ClassVar[int] = 1  # Raise it when a seed's run changes, so that campaigns rerun it.

    def __init__(self, task: Task) -> None:
        self.task = task
        self.space = task.spec.space
        self.rng = np.random.default_rng(task.seed)
        self.budget = task.budget  # Rises when a run is extended.
        self.oracle_queries = 0

    @property
    def population(self) -> Population | None:
        """The population that respects the constraints, if there is one."""
        return None

    @abstractmethod
    def ask(self, limit: int) -> Proposals:
        """Propose at least one point and at most `limit`."""

    @abstractmethod
    def tell(self, outcomes: Outcomes) -> None:
        """Learn from results."""

    @abstractmethod
    def adopt(self, outcomes: Outcomes, *, charged: bool) -> None:
        """Learn from the user's own designs, tagged 0, 1, 2 and so on."""
