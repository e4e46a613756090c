"""What a run found."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from eadmm.analysis.fronts import best_rows, front_rows
from eadmm.settings import Settings
from eadmm.store.ledger import Ledger
from eadmm.store.reader import reading, run_folder
from eadmm_problems.arrays import Floats, Ints
from eadmm_problems.options import check_whole
from eadmm_problems.results import Evaluations
from eadmm_problems.spec import Spec


@dataclass(frozen=True, eq=False)
class Result:
    """A run's evaluations, whether or not it has finished.

    Attributes:
        history: Every charged evaluation: in order of proposal on the generational schedule,
            and of arrival on the steady one.
        ids, seeds, seconds: The id, seed and simulation time of each row of `history`.
        elapsed: Seconds spent running, without start-up and interruptions.
        utilisation: The share of the workers' time that went into simulating.
        oracle_queries: Uncharged constraint queries, made only by `local_search="oracle"`.
    """

    spec: Spec
    settings: Settings
    history: Evaluations
    ids: Ints
    seeds: Ints
    seconds: Floats
    elapsed: float
    utilisation: float
    oracle_queries: int

    @cached_property
    def front_rows(self) -> Ints:
        """Where the designs of `front` are in `history`."""
        return front_rows(self.spec, self.history)

    @property
    def front(self) -> Evaluations:
        """The feasible, non-dominated, distinct part of `history`. It may be empty."""
        return self.history[self.front_rows]

    def best(self, count: int) -> Evaluations:
        """At most `count` designs of the front, evenly spread."""
        rows = np.flatnonzero(self.history.feasible)
        count = check_whole("count", count, least=1)
        return self.history[rows[best_rows(self.spec, self.history.objectives[rows], count)]]

    def __repr__(self) -> str:
        return (
            f"<Result: {self.settings.algorithm} on {self.spec.id}, {len(self.history)} "
            f"evaluations, {self.history.feasible.sum()} feasible>"
        )


def result_of(spec: Spec, settings: Settings, ledger: Ledger, oracle_queries: int) -> Result:
    """Take a result from a ledger."""
    ids = ledger.arrivals[: ledger.answered].copy()
    if settings.schedule == "generational":
        ids = np.sort(ids)
    seconds = ledger.seconds[ids]
    return Result(
        spec=spec,
        settings=settings,
        history=ledger.results(ids),
        ids=ids,
        seeds=ledger.seeds[ids],
        seconds=seconds,
        elapsed=ledger.clock,
        utilisation=float(seconds.sum() / ledger.worker_seconds) if ledger.worker_seconds else 0.0,
        oracle_queries=oracle_queries,
    )


def load(folder: str | Path) -> Result:
    """Read a stored run. It may still be going, and its problem need not be installed."""
    with reading(run_folder(folder)) as run:
        return result_of(run.spec, run.settings, run.ledger(), run.meta.get("oracle_queries", 0))
