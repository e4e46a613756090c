"""The interface that every evaluator implements."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, Self, runtime_checkable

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

    @classmethod
    def in_order(cls, parts: Sequence["Finished"]) -> "Finished":
        """Join one or more deliveries, sorted by id."""
        ids = np.concatenate([part.ids for part in parts])
        order = np.argsort(ids)
        results = Evaluations.concatenate([part.results for part in parts])
        seconds = np.concatenate([part.seconds for part in parts])
        return cls(ids[order], results[order], seconds[order])


Deliver = Callable[[Finished], None]


class Evaluator(ABC):
    """Evaluates one problem, inside `async with`. Several calls may be under way at once."""

    @property
    @abstractmethod
    def capacity(self) -> int:
        """How many designs can be simulated at the same time, just now."""

    @abstractmethod
    async def evaluate(self, batch: Batch, deliver: Deliver) -> None:
        """Deliver exactly one result for each id, as it finishes. Cancelling stops the work."""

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
        """Leave nothing running."""


@runtime_checkable
class Remote(Protocol):
    """A problem that runs elsewhere, and so brings its own evaluator."""

    def evaluator(self, timeout: float | None) -> Evaluator:
        """An evaluator with the given limit in seconds on each evaluation."""
