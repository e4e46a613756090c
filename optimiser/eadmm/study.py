"""A run that its caller drives by ask and tell."""

import time
from collections.abc import Mapping
from dataclasses import asdict, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from eadmm.course import Course
from eadmm.evaluation.base import Batch
from eadmm.export import FRONT_FILE, write_csv
from eadmm.initial import Initial, InitialDesigns, read_initial
from eadmm.result import Records, Result, result_of
from eadmm.settings import MAX_BUDGET, Choices, Settings, resolve_settings
from eadmm.store.events import Answered, Event, Known
from eadmm.store.lock import WriterLock
from eadmm.store.reader import check_same, reading, run_folder
from eadmm.store.writer import Writer
from eadmm_problems.arrays import Ints
from eadmm_problems.errors import EadmmError, InputError
from eadmm_problems.options import check_whole
from eadmm_problems.problem import Problem
from eadmm_problems.results import Evaluations
from eadmm_problems.spec import Spec

_SAVE_EVERY = 2.0  # Seconds between saved states, or longer if saving would take over 2% of them.


class Study:
    """An optimisation whose evaluations are up to you. `optimise` describes the arguments.

        with Study(problem, budget=500, out="runs/mine") as study:
            while not study.finished:
                batch = study.ask()
                study.tell(batch.ids, problem.evaluate(batch.x, batch.seeds))

    With `out`, each proposal and result is on disk before the call returns.
    """

    _writer: Writer | None
    _unsent: Ints

    def __init__(
        self,
        problem: Problem | Spec,
        *,
        algorithm: str = "eadmm",
        budget: int | None = None,
        seed: int = 0,
        population: int | None = None,
        schedule: str | None = None,
        options: Mapping[str, Any] | None = None,
        initial: InitialDesigns | None = None,
        out: str | Path | None = None,
    ) -> None:
        local = problem if isinstance(problem, Problem) else None
        spec = problem.spec if isinstance(problem, Problem) else problem
        choices = Choices(algorithm, budget, seed, population, schedule, options)
        settings = resolve_settings(spec, choices)
        self._begin(spec, settings, local)
        start = None if initial is None else read_initial(spec, initial, settings.budget)
        if out is not None:
            meta = {
                "settings": asdict(settings),
                "revision": self._course.algorithm.revision,
                "source": asdict(local.source) if local is not None and local.source else None,
                "created": datetime.now(UTC).isoformat(timespec="seconds"),
                "initial": None if initial is None else _origin(initial),
            }
            self._writer = Writer.create(Path(out), spec, meta)
        if start is not None:
            self._take(start)

    def _take(self, start: Initial) -> None:
        if known := start.known:
            reasons = {row: known.reasons[row] for row in np.flatnonzero(known.failed).tolist()}
            brought = Known(known.x, start.known_seeds, known.objectives, known.violated, reasons)
            self._journal(brought)
            self._course.absorb(brought)
        if len(start.x):
            given = self._course.given(start.x, start.seeds)
            self._journal(given)
            self._course.record(given)
            self._unsent = self._ledger.pending()

    def _begin(self, spec: Spec, settings: Settings, problem: Problem | None) -> None:
        self.spec = spec
        self.settings = settings
        self._course = Course(spec, settings, problem)
        self._ledger = self._course.ledger
        self._writer = None
        self._unsent = np.empty(0, dtype=np.int64)
        self._sound = True  # False while the algorithm is mid-step, and after `close`.
        self._workers = 1
        self._epoch: float | None = None
        self._next_save = time.monotonic() + _SAVE_EVERY
        self._oracle_queries = 0

    @classmethod
    def open(
        cls, folder: str | Path, *, budget: int | None = None, problem: Problem | None = None
    ) -> Self:
        """Continue a stored run, with a larger `budget` if given. Unanswered designs come first.

        `problem`, if given, must be the run's own. Only `local_search="oracle"` needs it.
        """
        folder, study = run_folder(folder), cls.__new__(cls)
        lock = WriterLock(folder)
        try:
            with reading(folder) as run:
                if problem is not None:
                    check_same(run.spec, problem.spec, folder)
                study._begin(run.spec, run.settings, problem)
                study._course.restore(*run.state(), run.events())
            study._unsent = study._ledger.pending()
            budgets = [*run.meta.get("earlier_budgets", []), study.settings.budget]
            if budget is not None:
                least = max(1, study._ledger.proposed)
                budget = check_whole("budget", budget, least=least, most=MAX_BUDGET)
                study.settings = replace(study.settings, budget=budget)
                study._course.algorithm.budget = budget
            study._writer = Writer(folder, study.spec, lock)
        except BaseException:
            lock.release()
            raise
        changed = study.settings.budget != budgets[-1]
        study._save({"earlier_budgets": budgets} if changed else None)
        return study

    @property
    def finished(self) -> bool:
        """Whether the whole budget has been evaluated."""
        return self._ledger.answered >= self.settings.budget

    def ask(self, count: int | None = None) -> Batch:
        """Up to `count` designs; by default the rest of the generation, or one if steady.

        The batch is empty when nothing can be proposed before more results are told.
        """
        ledger, steady = self._ledger, self._course.steady
        if count is not None:
            check_whole("count", count, least=1)
        elif steady:
            count = 1
        if self._epoch is None:
            self._epoch = time.monotonic() - ledger.clock
        self._unsent = self._unsent[~ledger.done[self._unsent]]
        while (left := self.settings.budget - ledger.proposed) > 0:
            wanted = (count or 0) - len(self._unsent)
            if (wanted <= 0) if steady else (ledger.answered < ledger.proposed):
                break
            first = ledger.proposed
            self._enter()
            event = self._course.propose(min(left, wanted) if steady else left)
            self._journal(event)
            self._course.record(event)
            self._unsent = np.concatenate((self._unsent, np.arange(first, ledger.proposed)))
            self._sound = True
        ids = self._unsent[:count]
        self._unsent = self._unsent[len(ids) :]
        return ledger.batch(ids)

    def tell(self, ids: ArrayLike, results: Evaluations, *, seconds: ArrayLike = 0.0) -> int:
        """Give results, in any order. Returns how many were new: an id's first result counts."""
        numbers = self._check(ids, results)
        rows = np.sort(np.unique(numbers, return_index=True)[1])
        rows = rows[~self._ledger.done[numbers[rows]]]
        if len(rows) == 0:
            return 0
        failed = np.flatnonzero(results.failed[rows]).tolist()
        event = Answered(
            ids=numbers[rows],
            objectives=results.objectives[rows],
            violated=results.violated[rows],
            seconds=np.broadcast_to(np.asarray(seconds, dtype=float), len(numbers))[rows],
            reasons={row: results.reasons[rows[row]] for row in failed},
            clock=self._ledger.clock if self._epoch is None else time.monotonic() - self._epoch,
            workers=self._workers,
        )
        self._enter()
        self._journal(event)
        self._course.absorb(event)
        self._sound = True
        if self._writer is not None and time.monotonic() >= self._next_save:
            self._save()
        return len(rows)

    def result(self) -> Result:
        """Everything evaluated so far."""
        queries = self._course.algorithm.oracle_queries
        return result_of(self.spec, self.settings, self._ledger, queries)

    def close(self) -> None:
        """Save the algorithm's state, write `front.csv` and unlock the folder."""
        if self._writer is not None:
            try:
                if self._sound:
                    self._save()
                records = Records.of(self.result())
                write_csv(records, self._writer.folder / FRONT_FILE, records.front_rows)
            finally:
                self._writer.close()
                self._writer = None
        self._sound = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _check(self, ids: ArrayLike, results: Evaluations) -> Ints:
        numbers = np.atleast_1d(ids)
        if numbers.shape != (len(results),) or (len(numbers) and numbers.dtype.kind not in "iu"):
            raise InputError(f"expected one whole-number id for each of {len(results)} results")
        numbers = numbers.astype(np.int64)
        if len(strays := numbers[(numbers < 0) | (numbers >= self._ledger.proposed)]):
            raise InputError(f"id {strays[0]} was never proposed")
        expected = len(self.spec.objectives), len(self.spec.constraints)
        if (given := (results.objectives.shape[1], results.violated.shape[1])) != expected:
            raise InputError(
                f"expected {expected[0]} objectives and {expected[1]} constraints, "
                f"got {given[0]} and {given[1]}"
            )
        proposed = self._ledger.x[numbers]
        if not np.array_equal(results.x, proposed) and not (
            results.x.shape == proposed.shape and np.allclose(results.x, proposed, atol=0)
        ):
            raise InputError("the results are for other designs than these ids stand for")
        return numbers

    def _enter(self) -> None:
        if not self._sound:
            raise EadmmError("this study is closed, or was interrupted; open it again")
        self._sound = False

    def _journal(self, event: Event) -> None:
        if self._writer is not None:
            self._writer.append(event)
            if (queries := self._course.algorithm.oracle_queries) != self._oracle_queries:
                self._oracle_queries = queries
                self._writer.set({"oracle_queries": queries})

    def _save(self, more: Mapping[str, Any] | None = None) -> None:
        assert self._writer is not None
        started, algorithm = time.monotonic(), self._course.algorithm
        meta = {"settings": asdict(self.settings), "oracle_queries": algorithm.oracle_queries}
        self._writer.save_state(algorithm.dump(), {**meta, **(more or {})})
        now = time.monotonic()
        self._next_save = now + max(_SAVE_EVERY, 50 * (now - started))


def _origin(initial: InitialDesigns) -> str:
    return str(Path(initial).resolve()) if isinstance(initial, str | Path) else "(arrays)"
