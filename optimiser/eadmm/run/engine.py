"""The engine of a run: it journals each proposal and result, and then tells the algorithm.

A `Study`, a `LabStudy`, the run loop and the optimiser service each hold one.
"""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from eadmm.algorithms.base import Algorithm
from eadmm.evaluation.base import CARRIED, CAUTION, Batch, Incident
from eadmm.run.carrying.auxiliary import contradiction
from eadmm.run.choices import MAX_BUDGET, Choices, resolve_settings
from eadmm.run.duplicates import Duplicates
from eadmm.run.export import write_results
from eadmm.run.initial import Initial, InitialDesigns, read_initial
from eadmm.run.journal import Journal
from eadmm.run.replay import Replay
from eadmm.run.result import Result, result_of
from eadmm.run.schedule import NARROW_GENERATION, most_in_flight, takes_time
from eadmm.store.events import Amended, Answered, Auxiliary, Event, Known, Noted, Withdrawn
from eadmm.store.reader import check_same, reading, run_folder
from eadmm.store.settings import Settings
from eadmm.store.writer import Writer
from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.core.errors import EadmmError, InputError
from eadmm_problems.core.options import check_whole
from eadmm_problems.core.problem import Problem
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.settling import conformed
from eadmm_problems.core.spec import Spec
from eadmm_problems.system.lock import WriterLock

log = logging.getLogger("eadmm")


class Engine:
    """Made by `create` or `open`.

    Attributes:
        table: The live record of proposals and results.
        journal: The run's file, and the JSON values that are stored with it.
        workers: How many workers there are now, for the record of their utilisation.
        sound: Whether it is open, and no step was cut short.
        budget_is_default: Whether this is a new run, for which no budget was given.
    """

    def __init__(self, spec: Spec, settings: Settings, problem: Problem | None) -> None:
        self.spec = spec
        self.settings = settings
        self._replay = Replay(spec, settings, problem)
        self.table = self._replay.table
        self.journal = Journal({}, None)
        self.workers = 1
        self.sound = True
        self.budget_is_default = False
        self._duplicates = Duplicates(spec, self.table)
        self._unsent = np.empty(0, dtype=np.int64)  # Ids that are proposed, and not handed out.
        self._clock_zero: float | None = None  # Set by the first designs that are handed out.

    @classmethod
    def create(
        cls, problem: Problem | Spec, choices: Choices, out: str | Path | None = None
    ) -> Self:
        """Start a run, which is stored in `out` if that is given."""
        local = problem if isinstance(problem, Problem) else None
        spec = problem.spec if isinstance(problem, Problem) else problem
        engine = cls(spec, resolve_settings(spec, choices), local)
        engine.budget_is_default = choices.budget is None
        initial = read_initial(spec, choices.initial, engine.settings.budget, local)
        meta = {
            "code": "" if local is None else local.code_digest(),
            "settings": asdict(engine.settings),
            "free_schedule": choices.schedule is None and not spec.names_schedule,
            "revision": engine.algorithm.revision,
            "source": asdict(local.source) if local is not None and local.source else None,
            "folder": None if out is None else str(Path(out).resolve()),
            "created": _now(),
            "initial": _origin(choices.initial),
        }
        writer = None if out is None else Writer.create(Path(out), spec, meta)
        engine.journal = Journal(meta, writer)
        engine._start_from(initial)
        engine._note_missing_heuristic()
        return engine

    @classmethod
    def open(
        cls, folder: str | Path, *, budget: int | None = None, problem: Problem | None = None
    ) -> Self:
        """Continue a stored run, as `Study.open` describes."""
        folder = run_folder(folder)
        lock = WriterLock(folder)
        try:
            with reading(folder) as run:
                if problem is not None:
                    check_same(run.spec, problem.spec, folder)
                    if run.spec.tolerances_differ(problem.spec):
                        log.warning(
                            "%s keeps the tolerances that it began with; for the problem's new "
                            "ones, give it to a new run as its initial results",
                            folder,
                        )
                engine = cls(run.spec, run.settings, problem)
                engine._replay.restore(*run.state(), run.events())
            if budget is not None:
                least = max(1, engine.table.proposed)
                budget = check_whole("budget", budget, least=least, most=MAX_BUDGET)
            engine.journal = Journal(run.meta, Writer(folder, engine.spec, lock))
        except BaseException:
            lock.release()
            raise
        engine.reissue()
        if budget is None or budget == engine.settings.budget:
            engine._save()
        else:
            earlier = [*run.meta.get("earlier_budgets", []), engine.settings.budget]
            engine._set_budget(budget, earlier_budgets=earlier)
        engine._note_missing_heuristic()
        return engine

    @property
    def algorithm(self) -> Algorithm:
        """The algorithm. It is replaced whenever a result that it was told is withdrawn."""
        return self._replay.algorithm

    @property
    def steady(self) -> bool:
        """Whether the run is on the steady schedule now."""
        return self._replay.steady

    @property
    def may_turn_steady(self) -> bool:
        """Whether nobody named the schedule."""
        return bool(self.journal.meta.get("free_schedule"))

    @property
    def latest_proposal_size(self) -> int:
        """How many designs the algorithm last proposed at once."""
        return self._replay.batch_size

    @property
    def finished(self) -> bool:
        """Whether the whole budget has been evaluated, or else every possible design."""
        return self._duplicates.used_up or self.table.answered >= self.settings.budget

    def ask(self, count: int | None = None) -> Batch:
        """Hand out designs to a caller who has not said how many workers it has."""
        if count is None:
            return self.hand_out(1 if self.steady else None)
        count = check_whole("count", count, least=1)
        size = self.algorithm.generation_size
        if self.may_turn_steady and size is not None and size <= NARROW_GENERATION:
            unsent = int(np.count_nonzero(~self.table.done[self._unsent]))
            in_flight = self.table.proposed - self.table.answered - unsent
            beyond_generation = count > unsent and in_flight + count > size
            if beyond_generation and takes_time(self.spec, self.table):
                self.turn_steady()
            if self.steady:
                room = most_in_flight(self.settings.budget, size) - in_flight
                count = min(count, max(unsent, room))
        return self.hand_out(count)

    def hand_out(self, count: int | None) -> Batch:
        """Take up to `count` designs, or the rest of the generation, and propose more if needed."""
        if self._clock_zero is None:
            self._clock_zero = time.monotonic() - self.table.clock
        self._answer_duplicates()
        while (limit := self._proposal_limit(count or 0)) > 0:
            first = self.table.proposed
            with self._step():
                event = self._replay.propose(limit)
                self._write(event)
                self._replay.record(event)
            self._unsent = np.concatenate((self._unsent, np.arange(first, self.table.proposed)))
            self._answer_duplicates()
        ids = self._unsent[:count]
        self._unsent = self._unsent[len(ids) :]
        return self.table.batch(ids)

    def tell(self, ids: ArrayLike, results: Evaluations, *, seconds: ArrayLike = 0.0) -> int:
        """Check and record results, as `Study.tell` describes."""
        count = self.record(self._checked_ids(ids, results), conformed(self.spec, results), seconds)
        if count:
            self._answer_duplicates()
        return count

    def record(self, ids: Ints, results: Evaluations, seconds: ArrayLike) -> int:
        """Record the first result of each id that has none, and return how many those are."""
        seconds = np.broadcast_to(np.asarray(seconds, dtype=float), len(ids))
        is_rising = bool((ids[1:] > ids[:-1]).all())
        if not is_rising or self.table.done[ids].any():
            rows = np.sort(np.unique(ids, return_index=True)[1])
            rows = rows[~self.table.done[ids[rows]]]
            ids, results, seconds = ids[rows], results[rows], seconds[rows]
        if len(ids) == 0:
            return 0
        clock = self.table.clock
        if self._clock_zero is not None:
            clock = time.monotonic() - self._clock_zero
        self.absorb(Answered(ids, results, seconds, clock, self.workers))
        self._check_earlier_results(ids, results)
        if self.journal.save_is_due:
            self._save()
        return len(ids)

    def absorb(self, event: Answered | Known | Auxiliary | Amended | Withdrawn | Noted) -> None:
        """Journal an event, and then play it to the table and the algorithm."""
        with self._step():
            self._write(event)
            self._replay.absorb(event)

    def note(self, incident: Incident) -> None:
        """Record an incident with the run, unless that is closed or was interrupted."""
        if self.sound:
            self.absorb(Noted(*incident, after=self.table.answered, time=_now()))

    def withdraw(self, ids: Ints, why: str) -> None:
        """Take results back. Their designs are handed out again, with the same ids and seeds."""
        ids = np.union1d(ids, self._duplicates.copies_of(ids))
        ids = ids[self.table.done[ids]]
        if len(ids):
            self.absorb(Withdrawn(ids, why))
            self._unsent = np.concatenate([ids, self._unsent[~np.isin(self._unsent, ids)]])

    def reissue(self, first: int = 0) -> None:
        """Have every unanswered design from the id `first` on handed out again, and no other."""
        pending = self.table.pending()
        self._unsent = pending[pending >= first]

    def add_designs(self, x: Floats, seeds: Ints) -> None:
        """Enter the user's own designs. They are charged, and raise a budget that is too small."""
        needed = self.table.proposed + len(x)
        if needed > self.settings.budget:
            self._set_budget(needed)
        with self._step():
            event = self._replay.given(x, seeds)
            self._write(event)
            self._replay.record(event)

    def set_clock(self, seconds: float) -> None:
        """Move the running time on, as when jobs have run while no process had the run open."""
        self._clock_zero = time.monotonic() - max(seconds, self.table.clock)

    def turn_steady(self) -> None:
        """Change to the steady schedule."""
        if self.steady:
            return
        with self._step():
            self._replay.go_steady()
            self.settings = replace(self.settings, schedule="steady")
            self._save()  # With the state, so that no generational event is replayed as steady.

    def result(self) -> Result:
        """Everything evaluated so far."""
        return result_of(self.spec, self.settings, self.table, self.algorithm.oracle_queries)

    def close(self) -> None:
        """Save the algorithm's state, write the files of results, and unlock."""
        try:
            if (folder := self.journal.folder) is not None:
                if self.sound:
                    self._save()
                write_results(self.result(), folder)
        finally:
            self.journal.close()
            self.sound = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _start_from(self, initial: Initial) -> None:
        if initial.auxiliary:
            self.absorb(Auxiliary(initial.auxiliary))
        if initial.known:
            self.absorb(Known(initial.known.results, initial.known.seeds))
        if initial.note:
            self._warn(Incident(CARRIED, " ".join(initial.note)))
        for caution in initial.cautions:
            self._warn(Incident(CAUTION, caution))
        if len(initial.x):
            self.add_designs(initial.x, initial.seeds)
            self.reissue()

    def _check_earlier_results(self, ids: Ints, results: Evaluations) -> None:
        """A design that is evaluated again shows whether the earlier results still hold."""
        if not self.table.auxiliary:
            return
        given = self.table.tags[ids] < 0  # Only the run's first designs are such repeats.
        if text := contradiction(self.spec, self.table.auxiliary, ids[given], results[given]):
            self._warn(Incident(CAUTION, text))

    def _warn(self, incident: Incident) -> None:
        log.warning("%s", incident.text)
        self.note(incident)

    def _note_missing_heuristic(self) -> None:
        wanted = self.spec.heuristic and self.algorithm.takes_heuristic
        if not wanted or self.algorithm.task.heuristic is not None or self.finished:
            return
        text = (
            "the problem's heuristic cannot be had without the problem itself in this process, "
            "so the run goes on without it"
        )
        log.warning("%s", text)
        if all(incident.text != text for incident in self.table.incidents):
            self.note(Incident("heuristic", text))

    def _proposal_limit(self, wanted: int) -> int:
        """The most designs that the algorithm may propose now, if `wanted` are to be handed out."""
        unproposed = self._duplicates.unproposed
        limit = self.settings.budget - self.table.proposed
        if unproposed <= 0:
            return 0
        if self.algorithm.supports_steady:  # The others need whole generations.
            limit = int(min(limit, unproposed))
        if self.steady:
            return min(limit, wanted - len(self._unsent))
        return limit if self.table.answered == self.table.proposed else 0

    def _answer_duplicates(self) -> None:
        """A design that has come up before is not handed out, and gets the earlier result."""
        if answerable := self._duplicates.answerable():
            self.record(*answerable, 0.0)
        unsent = self._unsent
        self._unsent = unsent[~(self.table.done[unsent] | self._duplicates.are_copies(unsent))]

    def _checked_ids(self, given: ArrayLike, results: Evaluations) -> Ints:
        ids = np.atleast_1d(given)
        if ids.shape != (len(results),) or (len(ids) and ids.dtype.kind not in "iu"):
            raise InputError(f"expected one whole-number id for each of {len(results)} results")
        ids = ids.astype(np.int64)
        unknown = ids[(ids < 0) | (ids >= self.table.proposed)]
        if len(unknown):
            raise InputError(f"id {unknown[0]} was never proposed")
        proposed = self.table.x[ids]
        if np.array_equal(results.x, proposed):
            return ids
        if results.x.shape != proposed.shape or not np.allclose(results.x, proposed, atol=0):
            raise InputError("the results are for other designs than these ids stand for")
        return ids

    @contextmanager
    def _step(self) -> Iterator[None]:
        """A change that must be made whole. If it raises, the engine stays unsound."""
        if not self.sound:
            raise EadmmError("this study is closed, or was interrupted; open it again")
        self.sound = False
        yield
        self.sound = True

    def _write(self, event: Event) -> None:
        self.journal.append(event)
        queries = self.algorithm.oracle_queries
        if queries != self.journal.meta.get("oracle_queries", 0):
            self.journal.remember(oracle_queries=queries)

    def _set_budget(self, budget: int, **meta: object) -> None:
        self.settings = replace(self.settings, budget=budget)
        self.algorithm.budget = budget
        self._save(**meta)

    def _save(self, **meta: object) -> None:
        self.journal.save_state(
            self.algorithm,
            settings=asdict(self.settings),
            oracle_queries=self.algorithm.oracle_queries,
            **meta,
        )


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _origin(initial: InitialDesigns | None) -> str | None:
    if isinstance(initial, str | Path):
        return str(Path(initial).resolve())
    return None if initial is None else "(arrays)"
