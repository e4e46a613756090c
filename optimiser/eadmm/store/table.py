"""Every proposal and result of a run, in memory, by id."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eadmm.evaluation.base import Batch
from eadmm.store.earlier import EarlierResults
from eadmm.store.events import Amended, Answered, Auxiliary, Event, Noted, Proposed, Withdrawn
from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.core.results import COLUMNS, Evaluations
from eadmm_problems.core.spec import Spec


class EvaluationTable:
    """The sum of a run's events. Its arrays have spare room beyond row `proposed`."""

    def __init__(self, spec: Spec) -> None:
        self.proposed = 0
        self.answered = 0
        self.withdrawn = 0  # How many results were taken back.
        self.earlier_designs: dict[int, list[Floats]] = {}  # By id, if it was made otherwise.
        self._taken_back: list[tuple[Ints, Evaluations]] = []
        self.incidents: list[Noted] = []
        self.clock = 0.0  # Seconds that the run had been going at its last result.
        self.worker_seconds = 0.0  # Worker time on offer until then.
        self.x = np.zeros((0, len(spec.variables)))
        self.seeds = np.zeros(0, dtype=np.int64)
        self.tags = np.zeros(0, dtype=np.int64)
        self.objectives = np.zeros((0, len(spec.objectives)))
        self.violated = np.zeros((0, len(spec.constraints)), dtype=bool)
        self.unanswered = np.zeros((0, len(spec.constraints)), dtype=bool)
        self.constraint_values = np.zeros((0, len(spec.constraints)))
        self.step_seconds = np.zeros(0, dtype=object)
        self.outputs = np.zeros((0, len(spec.outputs)))
        self.failed = np.zeros(0, dtype=bool)
        self.reasons = np.zeros(0, dtype=object)
        self.seconds = np.zeros(0)
        self.done = np.zeros(0, dtype=bool)
        self.arrivals = np.zeros(0, dtype=np.int64)  # Ids, in the order that results came.
        self.known = self.results(self.arrivals), self.seeds  # The user's results, and seeds.
        self.auxiliary = EarlierResults.none(spec)  # Those that only teach the models.

    def apply(self, event: Event) -> None:
        """Add an event."""
        if isinstance(event, Proposed):
            self._propose(event)
        elif isinstance(event, Answered):
            self._answer(event)
        elif isinstance(event, Withdrawn):
            self._withdraw(event.ids)
        elif isinstance(event, Amended):
            for number in event.ids.tolist():
                self.earlier_designs.setdefault(number, []).append(self.x[number].copy())
            self.x[event.ids] = event.x
        elif isinstance(event, Noted):
            self.incidents.append(event)
        elif isinstance(event, Auxiliary):
            self.auxiliary = event.earlier
        else:
            self.known = event.results, event.seeds

    def crashed(self) -> Ints:
        """The ids that failed, and not with a partial answer."""
        return np.flatnonzero(self.failed & ~self.violated.any(axis=1))

    def pending(self) -> Ints:
        """The ids that were proposed and have no result."""
        return np.flatnonzero(~self.done[: self.proposed])

    def batch(self, ids: Ints) -> Batch:
        """Proposals by id."""
        return Batch(ids, self.x[ids], self.seeds[ids])

    def results(self, ids: Ints) -> Evaluations:
        """Results by id."""
        return Evaluations(**{name: vars(self)[name].take(ids, axis=0) for name in COLUMNS})

    def earlier_results(self, number: int) -> list[Evaluations]:
        """The results that an id had, and that were taken back."""
        return [results[ids == number] for ids, results in self._taken_back if number in ids]

    def _propose(self, event: Proposed) -> None:
        rows = slice(self.proposed, self.proposed + len(event.x))
        if rows.stop > len(self.done):
            for name, column in vars(self).items():
                if isinstance(column, np.ndarray):
                    setattr(self, name, _grown(column, 2 * rows.stop))
        self.x[rows], self.seeds[rows], self.tags[rows] = event.x, event.seeds, event.tags
        self.reasons[rows] = ""
        self.proposed = rows.stop

    def _answer(self, event: Answered) -> None:
        ids = event.ids
        if ids.max() >= self.proposed or self.done[ids].any():
            raise ValueError("a result does not match a waiting proposal")
        for name in COLUMNS:
            if name != "x":
                vars(self)[name][ids] = vars(event.results)[name]
        self.seconds[ids] = event.seconds
        self.done[ids] = True
        self.arrivals[self.answered : self.answered + len(ids)] = ids
        self.answered += len(ids)
        self.worker_seconds += (event.clock - self.clock) * event.workers
        self.clock = event.clock

    def _withdraw(self, ids: Ints) -> None:
        if ids.max() >= self.proposed or not self.done[ids].all():
            raise ValueError("a withdrawal does not match a result")
        self._taken_back.append((ids, self.results(ids)))
        self.done[ids] = False
        self.failed[ids] = False
        self.reasons[ids] = ""
        arrivals = self.arrivals[: self.answered]
        kept = arrivals[self.done[arrivals]]
        self.answered, self.arrivals[: len(kept)] = len(kept), kept
        self.withdrawn += len(ids)


def _grown(column: NDArray[Any], rows: int) -> NDArray[Any]:
    larger = np.zeros((rows, *column.shape[1:]), dtype=column.dtype)
    larger[: len(column)] = column
    return larger
