"""The interface that every algorithm implements."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from eadmm.algorithms.population import Population
from eadmm.state import State, Stateful
from eadmm.surrogates.observations import Observations, as_violations
from eadmm_problems.core.arrays import Bools, Floats, Ints
from eadmm_problems.core.errors import InputError
from eadmm_problems.core.heuristic import Heuristic
from eadmm_problems.core.options import Options
from eadmm_problems.core.spec import Spec

Oracle = Callable[[Floats], Floats]

REPEAT = 2**62  # The tag of a proposal that is an earlier design again, on a new seed.
RELIABILITY = 0.8

# The bits of a tag above these hold the place of its design's strategy in `STRATEGIES`.
STRATEGY_SHIFT = 32
# Stored runs depend on these places, so a name is never moved or removed. The first is unknown.
STRATEGIES = (
    "",
    "sample",
    "heuristic",
    "breed",
    "improve",
    "explore",
    "climb",
    "seek",
    "drift",
    "repeat",
)


def strategies_of(tags: Ints) -> Ints:
    """The place in `STRATEGIES` of the strategy that chose each design."""
    return np.where(
        tags == REPEAT, STRATEGIES.index("repeat"), np.maximum(tags, 0) >> STRATEGY_SHIFT
    )


class CommonOptions(Options):
    """The options that go with any algorithm."""

    reliability: float = Field(
        RELIABILITY,
        gt=0,
        lt=1,
        description="how often a recommended design must pass, on a new seed or as built",
        exclude_if=lambda value: value == RELIABILITY,  # Stored settings name campaigns' runs.
    )


@dataclass(frozen=True)
class Task:
    """All that an algorithm is given.

    `oracle` counts the failed constraints at unit points, and `in_flight` gives the unit points
    that were proposed and have no result yet. `heuristic` makes a new heuristic of the problem's,
    and `HeuristicProposals` is the way to use it.
    """

    spec: Spec
    budget: int
    population: int
    seed: int
    steady: bool = False
    oracle: Oracle | None = None
    in_flight: Callable[[], Iterable[Floats]] = tuple
    heuristic: Callable[[], Heuristic] | None = None


class Proposals(NamedTuple):
    """Points of the unit cube, each with a tag that comes back with its result."""

    points: Floats
    tags: Ints


class Outcomes(NamedTuple):
    """What an algorithm is told: the evaluations that ran, and those that broke the simulator.

    The failed ones, among which are partial answers, rank last by never entering a population.

    Only the default method reads the other two. If some constraints are numbers, `limit_violations`
    says how far each evaluation is over each of `Spec.limits`; +inf or -inf stands for a bare flag.
    If there are partial answers, `failed_observations` has what each failed evaluation said.
    """

    evaluated: Population
    failed: Proposals
    limit_violations: Floats | None = None
    failed_observations: Observations | None = None

    @classmethod
    def split(
        cls, everything: Population, failed: Bools, limit_violations: Floats | None = None
    ) -> "Outcomes":
        """Separate the failed rows from the rest."""
        broken = Proposals(everything.points[failed], everything.tags[failed])
        ran = everything[~failed] if len(broken.tags) else everything
        return cls(ran, broken, None if limit_violations is None else limit_violations[~failed])

    @property
    def observations(self) -> Observations:
        """The same results, as a surrogate takes them. The failed ones come last."""
        told = self.evaluated
        violations = self.limit_violations
        if violations is None:
            violations = as_violations(told.flags)
        count = len(self.failed.points)
        failed = self.failed_observations or Observations(
            self.failed.points,
            np.full((count, told.objectives.shape[1]), np.nan),
            np.full((count, violations.shape[1]), np.nan),
        )
        whole = Observations(told.points, told.objectives, violations)
        return Observations(*map(np.vstack, zip(whole, failed, strict=True)))


class Algorithm(Stateful, ABC):
    """An optimiser.

    On the generational schedule, each `ask` is followed by one `tell` of that whole batch, in
    order. On the steady one, which needs `supports_steady`, calls interleave freely.
    """

    saved: ClassVar = {"rng": "rng", "budget": "budget", "oracle_queries": "oracle_queries"}
    options_type: ClassVar[type[Options]] = Options
    supports_steady: ClassVar[bool] = False
    takes_heuristic: ClassVar[bool] = False  # Whether it uses `Task.heuristic`.
    revision: ClassVar[int] = 1  # Raise it when a seed's run changes, so that campaigns rerun it.
    # For each earlier revision whose state has other keys: how to make it the next revision's.
    migrations: ClassVar[Mapping[int, Callable[[Any, State], State]]] = {}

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

    def snapshot(self) -> State:
        """The state to store, marked with the revision that wrote it."""
        return self.dump() | {"revision": self.revision}

    def restore(self, state: State) -> None:
        """Take up a snapshot of this revision or an earlier one."""
        if state["revision"] > self.revision:
            raise InputError(
                f"the run was last saved by revision {state['revision']} of its algorithm; "
                f"this eadmm has revision {self.revision}, so upgrade it"
            )
        for revision in range(state["revision"], self.revision):
            if migrate := self.migrations.get(revision):
                state = migrate(self, state)
        self.load(state)

    @property
    def generation_size(self) -> int | None:
        """The size that it chose for a generation, if it can also turn steady at any time."""
        return None

    @property
    def remark(self) -> str | None:
        """What a user should know about a setting that it has chosen by itself."""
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

    def adopt_auxiliary(self, observations: Observations) -> None:
        """Take results that only models can use: they are incomplete, or lie outside the space.

        Their designs count as not yet evaluated. An algorithm without models ignores them.
        """
