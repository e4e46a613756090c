"""Steering an algorithm by a run's events, the same way live and when replaying a journal."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from eadmm.algorithms.base import REPEAT, Oracle, Task
from eadmm.algorithms.registry import recipe
from eadmm.run.carrying.auxiliary import auxiliary_observations
from eadmm.run.outcomes import outcomes_of
from eadmm.state import State
from eadmm.store.events import (
    Amended,
    Answered,
    Auxiliary,
    Event,
    Known,
    Noted,
    Proposed,
    Withdrawn,
)
from eadmm.store.settings import Settings
from eadmm.store.table import EvaluationTable
from eadmm_problems.core.arrays import Floats, Ints, derive_seeds
from eadmm_problems.core.capabilities import OffersHeuristic, OffersOracle
from eadmm_problems.core.problem import Problem
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.spec import Spec

log = logging.getLogger("eadmm")

_GIVEN = -1  # The tag of a design that the user gave.


class Replay:
    """Plays a run's events to its table and its algorithm, whether they are new or stored.

    It translates between natural units and the algorithm's unit cube.
    """

    def __init__(self, spec: Spec, settings: Settings, problem: Problem | None) -> None:
        self.spec = spec
        self.steady = settings.schedule == "steady"
        self.table = EvaluationTable(spec)
        self._seed = settings.seed
        # The problem knows how many digits it takes, even if the run's stored spec does not.
        self._shorten = (spec if problem is None else problem.spec).space.shorten
        self._batch = np.empty(0, dtype=np.int64)  # The ids that are told together, if not steady.
        oracle = None
        if isinstance(problem, OffersOracle) and problem.offers_oracle:
            oracle = _oracle(problem)
        heuristic = None
        if spec.heuristic and isinstance(problem, OffersHeuristic):
            heuristic = problem.new_heuristic
        task = Task(
            spec,
            settings.budget,
            settings.population,
            settings.seed,
            self.steady,
            oracle,
            self._in_flight,
            heuristic,
        )
        self._build = partial(recipe(settings.algorithm).build, options=settings.options)
        self.algorithm = self._build(task)

    @property
    def batch_size(self) -> int:
        """How many designs the latest proposal held."""
        return len(self._batch)

    def propose(self, limit: int) -> Proposed:
        """Ask the algorithm. The event still has to be recorded."""
        points, tags = self.algorithm.ask(limit)
        if not 1 <= len(tags) <= limit:
            raise RuntimeError(f"asked for 1 to {limit} designs, the algorithm gave {len(tags)}")
        seeds = derive_seeds(self._seed, self.table.proposed + np.arange(len(tags)))
        space = self.spec.space
        x = self._shorten(space.decode(space.repair(points)))
        for row in np.flatnonzero(tags == REPEAT):  # The unit cube can change the last digit.
            earlier = np.vstack([self.table.known[0].x, self.table.x[: self.table.proposed]])
            x[row] = earlier[np.abs(space.encode(earlier) - points[row]).max(axis=1).argmin()]
        return Proposed(limit, x, seeds, tags)

    def given(self, x: Floats, seeds: Ints) -> Proposed:
        """The event for the user's initial designs. A seed of -1 is derived as usual."""
        derived = derive_seeds(self._seed, self.table.proposed + np.arange(len(x)))
        return Proposed(0, x, np.where(seeds < 0, derived, seeds), np.full(len(x), _GIVEN))

    def record(self, event: Event) -> bool:
        """Enter an event in the table alone. Returns whether the algorithm must start again."""
        if isinstance(event, Proposed):
            self._batch = self.table.proposed + np.arange(len(event.x))
        forgetting = isinstance(event, Withdrawn) and self._was_told(event.ids)
        self.table.apply(event)
        if forgetting:  # The waiting designs are then new to the algorithm, like a user's own.
            self._batch = self.table.pending()
            self.table.tags[self._batch] = _GIVEN
        return forgetting

    def absorb(self, event: Answered | Known | Auxiliary | Withdrawn | Amended | Noted) -> None:
        """Record results, and tell the algorithm: at once if steady, else when the batch is in."""
        if self.record(event):
            self._start_again()
        elif isinstance(event, Known):
            self._adopt(self.table.known[0], charged=False)
        elif isinstance(event, Auxiliary):
            self._adopt_auxiliary()
        elif isinstance(event, Answered) and self.steady:
            self._tell(event.ids)
        elif isinstance(event, Answered) and self.table.answered == self.table.proposed:
            self._tell(self._batch)

    def go_steady(self) -> None:
        """Change to the steady schedule, and tell the algorithm what has come of this batch."""
        ids = self._batch
        if self.table.answered < self.table.proposed:
            self._tell(ids[self.table.done[ids]])
        self.steady = True
        self.algorithm.task = replace(self.algorithm.task, steady=True)

    def restore(self, saved_after: int, state: State | None, journal: Iterable[Event]) -> None:
        """Take up a state that was saved after some of the journal, and replay the rest."""
        if state is not None:
            self.algorithm.restore(state)
        faithful, position = True, 0
        for position, event in enumerate(journal, start=1):
            if position <= saved_after:
                self.record(event)
            else:
                faithful &= self._repeat(event)
        if position < saved_after:
            raise ValueError(f"journal entry {position + 1} is missing")
        if not faithful:
            log.warning(
                "the run was started by another release, with other libraries or on another kind "
                "of processor: every result is kept,"
                " but the rest of it will differ from an unbroken one"
            )

    def _was_told(self, ids: Ints) -> bool:
        whole = self.table.answered == self.table.proposed
        return self.steady or whole or not np.isin(ids, self._batch).all()

    def _start_again(self) -> None:
        """No algorithm can unlearn a result, so a new one starts from those that still count."""
        old, table = self.algorithm, self.table
        seed = int(derive_seeds(self._seed, np.array([-table.withdrawn]))[0])
        self.algorithm = self._build(replace(old.task, seed=seed))
        self.algorithm.budget, self.algorithm.oracle_queries = old.budget, old.oracle_queries
        self._adopt_auxiliary()
        self._adopt(table.known[0], charged=False)
        self._adopt(table.results(np.flatnonzero(table.done)), charged=True)

    def _adopt(self, results: Evaluations, *, charged: bool) -> None:
        if results:
            outcomes = outcomes_of(self.spec, results, np.arange(len(results)))
            self.algorithm.adopt(outcomes, charged=charged)

    def _adopt_auxiliary(self) -> None:
        if self.table.auxiliary:
            self.algorithm.adopt_auxiliary(auxiliary_observations(self.spec, self.table.auxiliary))

    def _in_flight(self) -> Floats:
        return self.spec.space.encode(self.table.x[self.table.pending()])

    def _repeat(self, event: Event) -> bool:
        """Repeat a journalled event. Returns whether the algorithm did as it had done then."""
        if not isinstance(event, Proposed):
            self.absorb(event)
            return True
        if event.limit == 0:
            self.record(event)
            return True
        again = self.propose(event.limit)
        self.record(event)
        return np.array_equal(self._shorten(again.x), self._shorten(event.x))

    def _tell(self, ids: Ints) -> None:
        table = self.table
        given = table.tags[ids] == _GIVEN
        if len(own := ids[given]):
            self.algorithm.adopt(outcomes_of(self.spec, table.results(own), own), charged=True)
        if len(bred := ids[~given]):
            self.algorithm.tell(outcomes_of(self.spec, table.results(bred), table.tags[bred]))


def _oracle(problem: Problem) -> Oracle:
    def count_violations(points: Floats) -> Floats:
        # One fixed seed, so that a search sees one landscape even where the flags are noisy.
        seeds = np.zeros(len(points), dtype=np.int64)
        done = problem.evaluate_valid(
            problem.spec.space.decode(problem.spec.space.repair(points)), seeds
        )
        return np.where(done.failed, np.inf, done.violated.sum(axis=1))

    return count_violations
