"""The interface that every evaluator implements."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from eadmm_problems.core.arrays import Bools, Floats, Ints
from eadmm_problems.core.results import Evaluations


@dataclass(frozen=True, eq=False)
class Batch:
    """k designs to evaluate. A batch has a length, and can be sliced.

    Attributes:
        ids: (k,) numbers by which their results are told.
        x: (k, n) designs in natural units. A category is the index of its choice.
        seeds: (k,) seeds, for a simulator that uses random numbers.
    """

    ids: Ints
    x: Floats
    seeds: Ints

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: Ints | Bools | slice) -> "Batch":
        return Batch(self.ids[rows], self.x[rows], self.seeds[rows])


@dataclass(frozen=True, eq=False)
class Finished:
    """Results for some designs of a batch, with the seconds that each simulation took."""

    ids: Ints
    results: Evaluations
    seconds: Floats

    def __getitem__(self, rows: Ints | Bools | slice) -> "Finished":
        return Finished(self.ids[rows], self.results[rows], self.seconds[rows])

    @classmethod
    def in_order(cls, parts: Sequence["Finished"]) -> "Finished":
        """Join one or more deliveries, sorted by id."""
        ids = np.concatenate([part.ids for part in parts])
        order = np.argsort(ids)
        results = Evaluations.concatenate([part.results for part in parts])
        seconds = np.concatenate([part.seconds for part in parts])
        return cls(ids[order], results[order], seconds[order])


Deliver = Callable[[Finished], None]

PATIENCE = 120.0  # Seconds to wait for a simulator or a server that is down.
PROBE, DISCARDED = "probe", "discarded"  # The incidents that are simulations, though not charged.
LOST = "lost"  # A job ended without a result, through no fault of its design.
CHANGED = "changed"  # The simulator's code was edited.
CARRIED = "carried"  # The note on what became of the initial results.
CAUTION = "caution"  # The initial results may not hold.


class Incident(NamedTuple):
    """Something that happened beside the evaluations, such as a probe or an outage."""

    kind: str
    text: str


class Policy(Enum):
    """How a kind of caller wants its failures judged. `triage/machine.py` has the details."""

    AS_IS = auto()  # Every failure is delivered, with no probes.
    SERVER = auto()  # A slot that is worse than the others is suspended. Clients judge the rest.
    HOLD = auto()  # A failure is delivered only once the simulator is known to have been up.
    BATCH = auto()  # As HOLD, and the job stops if its first evaluations all fail.
    RUN = auto()  # As BATCH, but a failure is delivered at once, and withdrawn if need be.
    DETACHED = auto()  # As RUN, for a process that waits for no job, and leaves them to the next.


@dataclass(frozen=True)
class Oversight:
    """What a job tells its evaluator, so that failures are blamed rightly, and what it hears.

    Attributes:
        note: Hears of each incident.
        withdraw: For `Policy.RUN`: takes back delivered results, whose ids are then sent again.
        working: A design that is known to run, if there is one.
        working_seconds: What that design took, or 0 if that is not known.
        failures: The designs that failed earlier in the job, and their reasons.
        patience: Seconds to wait in an outage.
        keep_in: The folder in which a program's files are kept, by id.
        pending_in: The folder in which a program's evaluations are made, so that they outlast this
            process. Without it they are temporary, and jobs are cancelled at the end.
        owner: What tells this job's folders there from those of an earlier one that was given up.
        occupy: Hears when a worker, given as its slot and its name, takes designs or is done.
        may_start: Whether there is time for another simulation. If not, the designs that have not
            been started get no result.
    """

    policy: Policy = Policy.HOLD
    _: KW_ONLY
    note: Callable[[Incident], None] = lambda incident: None
    withdraw: Callable[[Ints], None] = lambda ids: None
    working: Batch | None = None
    working_seconds: float = 0.0
    failures: Sequence[tuple[Batch, str]] = ()
    patience: float = PATIENCE
    keep_in: Path | None = None
    pending_in: Path | None = None
    owner: str = ""
    occupy: Callable[[object, str, Ints | None], None] = lambda slot, name, ids: None
    may_start: Callable[[], bool] = lambda: True


class Evaluator(ABC):
    """Evaluates one problem, inside `async with`. Several calls may be under way at once."""

    @property
    @abstractmethod
    def capacity(self) -> int:
        """How many designs can be simulated at the same time, just now."""

    @property
    def stalled(self) -> bool:
        """Whether nothing is being simulated, and no worker could take a design."""
        return False

    async def only_waits_for_jobs(self) -> bool:
        """Whether all that is under way is in jobs, which would go on without this process."""
        return False

    async def discard_pending(self) -> None:  # noqa: B027
        """Every result is in, so drop and count what is left in `Oversight.pending_in`."""

    @abstractmethod
    async def evaluate(self, batch: Batch, deliver: Deliver) -> None:
        """Deliver exactly one result for each id, as it finishes.

        Cancelling stops the work, but for jobs that a later process can find again.
        """

    @abstractmethod
    def oversee(self, oversight: Oversight) -> None:
        """Say what is known of the simulator, and who hears of incidents, before any call."""

    async def gather(self, x: Floats, seeds: Ints) -> Finished:
        """Evaluate one or more designs, and return all their results in order."""
        parts: list[Finished] = []
        await self.evaluate(Batch(np.arange(len(x)), x, seeds), parts.append)
        return Finished.in_order(parts)

    @abstractmethod
    async def __aenter__(self) -> Self:
        """Start or reach the workers."""

    @abstractmethod
    async def __aexit__(self, *exception: object) -> None:
        """Leave nothing running, but for jobs that a later process can find again."""
