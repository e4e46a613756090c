"""One run as the dashboard sees it: figures that are always fresh, and charts when they are due."""

import threading
import time
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any, Generic, TypeVar

from eadmm.analysis.progress import Tracker, idle_state, is_by_hand
from eadmm.evaluation.base import DISCARDED, PROBE
from eadmm.evaluation.jobs.overview import job_statuses
from eadmm.report.content import insights_content, run_content
from eadmm.run.result import Result, result_of
from eadmm.store.activity import read_activity
from eadmm.store.follower import Follower, signature
from eadmm.store.schema import PENDING
from eadmm.store.table import EvaluationTable
from eadmm_problems.core.arrays import Ints
from eadmm_problems.system.lock import is_locked
from eadmm_service.dashboard.what_if import WhatIf

Json = dict[str, Any]
Value = TypeVar("Value")

_LISTED = 20  # The latest crashes, partial answers and incidents.
_CHART_REST, _MODEL_REST = 50, 100  # Work that took a second is not done again for this many.
_JOBS_REST = 20  # Likewise for looking into the folders of jobs.
_FORGOTTEN_AFTER = 60.0  # Seconds, after which an idle run that nobody looks at leaves memory.


class Rationed(Generic[Value]):
    """Work that is done again only if the run has changed, and for a small share of the time."""

    def __init__(self, rest: float) -> None:
        self._rest, self._due, self._lock = rest, 0.0, threading.Lock()
        self._latest: tuple[object, Value] | None = None

    def get(
        self, version: object, work: Callable[[], Value], *, hurry: bool
    ) -> tuple[object, Value]:
        """The version that the latest value was made from, and that value."""
        with self._lock:
            due = hurry or time.monotonic() >= self._due
            if self._latest is None or (due and version != self._latest[0]):
                started = time.thread_time()
                self._latest = version, work()
                self._due = time.monotonic() + self._rest * (time.thread_time() - started)
            return self._latest


class Watched:
    """Its methods raise `InputError` if the run cannot be read."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._lock = folder, threading.RLock()
        self._followed: tuple[Follower, Tracker] | None = None
        self._signature: tuple[int, ...] = ()
        self._figures: Json = {}
        self._used = 0.0
        self._charts = Rationed[Json](_CHART_REST)
        self._insights = Rationed[Json](_MODEL_REST)
        self._what_if = Rationed[WhatIf](_MODEL_REST)
        self._jobs = Rationed[list[Json]](_JOBS_REST)

    def figures(self, *, viewed: bool = False) -> Json:
        """How the run stands."""
        with self._lock:
            if (now := signature(self.folder)) != self._signature or not self._figures:
                self._used = time.monotonic() if self._figures else self._used
                self._figures, self._signature = self._read(), now
            running = is_locked(self.folder)
            if viewed or running:
                self._used = time.monotonic()
            elif time.monotonic() - self._used > _FORGOTTEN_AFTER:
                self._followed = None
            return self._figures | ({"state": "running"} if running else {"seconds_left": None})

    def status(self) -> Json:
        """The figures, what the workers of a live run are doing, and how its jobs stand."""
        figures = self.figures(viewed=True)
        live = figures["state"] == "running"
        capacity, workers = read_activity(self.folder) if live else (None, [])
        _, jobs = self._jobs.get(time.monotonic(), self._read_jobs, hurry=False)
        if jobs and figures["state"] == "stopped":
            figures["state"] = "detached"
        return figures | {"capacity": capacity, "workers": workers, "jobs": jobs}

    def charts(self) -> Json:
        """What the report shows, without anything that needs the problem itself."""
        version, found = self._rationed(self._charts, lambda r, f: run_content(r, f.meta, f.checks))
        return found | {"version": version}

    def insights(self) -> Json:
        """What the models of the run say."""
        version, found = self._rationed(self._insights, lambda r, _: insights_content(r))
        return found | {"version": version}

    def predict(self, design: list[float]) -> Json:
        """What the models expect of a design. They are fitted when first asked, and then kept."""
        _, what_if = self._rationed(self._what_if, lambda result, _: WhatIf(result))
        return what_if.answer(design)

    def _read_jobs(self) -> list[Json]:
        return [asdict(job) for job in job_statuses(self.folder / PENDING)]

    def _rationed(
        self, ration: Rationed[Value], work: Callable[[Result, Follower], Value]
    ) -> tuple[object, Value]:
        def on_a_copy() -> Value:
            with self._lock:
                run = self._follow()[0]
                queries = run.meta.get("oracle_queries", 0)
                result = result_of(run.spec, run.settings, run.table, queries)
            return work(result, run)

        figures = self.figures(viewed=True)
        return ration.get(figures["version"], on_a_copy, hurry=figures["state"] != "running")

    def _follow(self) -> tuple[Follower, Tracker]:
        run, tracker = self._followed or (Follower(self.folder), None)
        self._followed, table = None, run.table  # A read that fails leaves nothing half done.
        run.update()
        if tracker is None or run.table is not table:
            tracker = Tracker(run.spec, run.table)
        self._followed = run, tracker
        return self._followed

    def _read(self) -> Json:
        run, tracker = self._follow()
        table, budget, progress = run.table, run.settings.budget, tracker.update()
        arrivals = table.arrivals[: table.answered]
        failed = arrivals[table.failed[arrivals]]
        partial = table.violated[failed].any(axis=1)
        incidents = [i for i in table.incidents if i.kind not in (PROBE, DISCARDED)]
        finished = table.answered >= budget or tracker.used_up
        by_hand = is_by_hand(run.meta)
        pace = table.clock / table.answered if table.answered and not by_hand else None
        changes = (
            run.meta.get("created"),
            table.answered,
            table.withdrawn,
            len(run.checks),
            budget,
        )
        return asdict(progress) | {
            "version": " ".join(map(str, changes)),
            "problem": run.spec.id,
            "description": run.spec.description,
            "algorithm": run.settings.algorithm,
            "seed": run.settings.seed,
            "budget": budget,
            "state": idle_state(run.meta, complete=finished),
            "waiting": table.proposed - table.answered,
            "seconds": table.clock,
            "seconds_left": pace and pace * (budget - table.answered),
            "bounds_fixed": run.spec.bounded,
            "failures": _latest_reasons(table, failed[~partial]),
            "partial_answers": _latest_reasons(table, failed[partial]),
            "incidents": [asdict(incident) for incident in incidents[::-1][:_LISTED]],
        }


def _latest_reasons(table: EvaluationTable, ids: Ints) -> list[list[Any]]:
    return [[number, table.reasons[number]] for number in ids[::-1][:_LISTED].tolist()]
