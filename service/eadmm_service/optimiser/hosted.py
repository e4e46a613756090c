"""One study of the optimiser service. Its methods block, and any thread may call them."""

import json
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import grpc
import numpy as np

from eadmm.analysis.progress import Tracker
from eadmm.evaluation.base import Batch
from eadmm.run.engine import Engine
from eadmm.run.prediction import Prediction
from eadmm.run.result import load
from eadmm.store.reader import reading
from eadmm.store.settings import Settings
from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.errors import InputError
from eadmm_problems.core.spec import Spec
from eadmm_service import wire
from eadmm_service.hosting import RefusalError
from eadmm_service.optimiser.driver import Driver
from eadmm_service.optimiser.evaluators import Evaluators
from eadmm_service.v1 import optimiser_pb2 as pb
from eadmm_service.v1 import problem_pb2

MAX_VALUES = 100_000_000  # Budget x columns: a study is held in memory.
MAX_POPULATION, MAX_COLUMNS, MAX_OBJECTIVES = 1000, 5000, 50
MAX_NAME, MAX_DESCRIPTION, MAX_PROBLEM = 200, 10_000, 2_000_000


def check_size(spec: Spec, budget: int, population: int) -> None:
    """Refuse a study that would take too much of a shared server."""
    items = (*spec.variables, *spec.objectives, *spec.constraints)
    units = [getattr(item, "unit", "") for item in items]
    descriptions = [spec.description, *(c.description for c in spec.constraints)]
    for what, size, most in (
        ("variables, objectives and constraints", len(spec.names), MAX_COLUMNS),
        ("characters in a name or unit", max(map(len, [spec.id, *spec.names, *units])), MAX_NAME),
        ("characters in a problem, as JSON", len(json.dumps(spec.to_json())), MAX_PROBLEM),
        ("characters in a description", max(map(len, descriptions)), MAX_DESCRIPTION),
        ("objectives", len(spec.objectives), MAX_OBJECTIVES),
        ("members in a population", population, MAX_POPULATION),
        ("evaluations for this problem", budget, MAX_VALUES // (len(spec.names) + 8)),
    ):
        if size > most:
            raise InputError(f"the service takes at most {most:,} {what}, got {size:,}")


class HostedStudy:
    """A run folder, opened when it is needed.

    Whether it is managed or stopped is stored with the run, so that both survive a restart.
    """

    def __init__(self, folder: Path, evaluators: Evaluators) -> None:
        self.folder, self._evaluators = folder, evaluators
        self.used = time.monotonic()
        self._lock = threading.RLock()
        self._study: Engine | None = None
        self._tracker: Tracker | None = None
        self._driver: Driver | None = None
        self._leases: dict[int, float] = {}
        self._summary: tuple[object, pb.Study] | None = None
        with reading(folder) as run:
            self.spec = run.spec
            self._flags: dict[str, Any] = {"managed": False, "stopped": False, "error": ""}
            self._flags |= run.meta.get("service", {})

    @property
    def managed(self) -> bool:
        """Whether the service does the evaluating."""
        return bool(self._flags["managed"])

    @property
    def is_open(self) -> bool:
        """Whether it holds memory and its folder's lock."""
        return self._study is not None and (self._driver is None or self._driver.running)

    def ask(self, count: int, lease: float) -> tuple[Batch, bool]:
        """Lease designs, those whose lease has run out first. Also says if the study is over."""
        with self._lock:
            if self._flags["stopped"]:
                raise RefusalError(grpc.StatusCode.FAILED_PRECONDITION, "the study is stopped")
            study, now = self._for_client(), time.monotonic()
            ids = [number for number, end in self._leases.items() if end <= now][:count]
            if len(ids) < count:
                ids += study.ask(count - len(ids)).ids.tolist()
            self._leases.update(dict.fromkeys(ids, now + lease))
            batch = study.table.batch(np.array(ids, dtype=np.int64))
            return batch, self._settle(study)

    def tell(self, results: Sequence[problem_pb2.Result]) -> tuple[int, bool]:
        """Store results. Returns how many were new, and whether the study is over."""
        with self._lock:
            study = self._for_client()
            try:
                ids = [result.id for result in results]
                if strays := [i for i in ids if not 0 <= i < study.table.proposed]:
                    raise InputError(f"id {strays[0]} was never proposed")
                done = wire.results_from_wire(study.spec, results, study.table.x[ids])
                accepted = study.tell(done.ids, done.results, seconds=done.seconds)
                for number in ids:
                    self._leases.pop(number, None)
            finally:
                finished = self._settle(study)
            return accepted, finished

    def predict(self, x: Floats) -> Prediction:
        """Estimates for valid designs. It reads the stored run, so asking and telling go on."""
        result = load(self.folder)
        try:
            return result.predict(x)
        except InputError as error:
            raise RefusalError(grpc.StatusCode.FAILED_PRECONDITION, str(error)) from None

    def stop(self) -> None:
        """Propose no more, and free the folder."""
        with self._lock:
            self.close()
            if self.describe().state == pb.STATE_ACTIVE:
                self._mark(self._open(), stopped=True)
                self.close()

    def resume(self, budget: int | None = None) -> None:
        """Carry on, with a new total budget if one is given."""
        with self._lock:
            if budget is None and self.is_open:
                return
            if budget is not None:
                check_size(self.spec, budget, 0)
                if budget < (spent := self.describe().evaluations + len(self._leases)):
                    raise InputError(f"budget must be at least {spent}, got {budget}")
            leases = self._leases
            self.close()
            study = self._open(budget)
            self._mark(study, stopped=False, error="")
            if not self._settle(study) and self.managed:
                self._driver = Driver(
                    study, self._evaluators, lambda why: self._mark(study, stopped=True, error=why)
                )
            elif leases:
                out = study.ask(len(study.table.pending())).ids.tolist()
                self._leases = {number: leases.get(number, 0.0) for number in out}

    def close(self) -> None:
        """Free its memory and its folder. Leases end."""
        with self._lock:
            if self._driver is not None:
                self._driver.stop()
            elif self._study is not None:
                self._study.close()
            self._study = self._driver = self._tracker = None
            self._leases = {}

    def describe(self) -> pb.Study:
        """How it stands."""
        with self._lock:
            if self.is_open and self._study is not None and self._tracker is not None:
                return self._message(self._study.settings, self._tracker)
            self.close()
            stamp = [(f.name, f.stat().st_mtime_ns) for f in sorted(self.folder.glob("run.*"))]
            if self._summary is None or self._summary[0] != stamp:
                with reading(self.folder) as run:
                    tracker = Tracker(run.spec, run.table())
                    self._summary = stamp, self._message(run.settings, tracker)
            return self._summary[1]

    def _message(self, settings: Settings, tracker: Tracker) -> pb.Study:
        now = tracker.update()
        state = pb.STATE_STOPPED if self._flags["stopped"] else pb.STATE_ACTIVE
        finished = now.evaluations >= settings.budget or tracker.used_up
        return pb.Study(
            name=self.folder.name,
            state=pb.STATE_FINISHED if finished else state,
            managed=self.managed,
            problem_id=self.spec.id,
            algorithm=settings.algorithm,
            budget=settings.budget,
            evaluations=now.evaluations,
            feasible=now.feasible,
            failed=now.failed,
            hypervolume=now.hypervolume,
            error=self._flags["error"] or (self._driver.error if self._driver else ""),
            probes=now.probes,
        )

    def _for_client(self) -> Engine:
        if self.managed:
            raise RefusalError(
                grpc.StatusCode.FAILED_PRECONDITION, "the service evaluates this study itself"
            )
        self.used = time.monotonic()
        if self._study is not None and not self._study.sound:
            self.close()  # A write failed, and the file is the truth.
        return self._study or self._open()

    def _open(self, budget: int | None = None) -> Engine:
        try:
            self._study = study = Engine.open(self.folder, budget=budget)
        except InputError as error:
            raise RefusalError(grpc.StatusCode.FAILED_PRECONDITION, str(error)) from None
        self._tracker, self._summary = Tracker(study.spec, study.table), None
        return study

    def _mark(self, study: Engine, **flags: object) -> None:
        self._flags |= flags
        study.journal.remember(service=self._flags)

    def _settle(self, study: Engine) -> bool:
        """Close a study that has nothing more to propose, and say whether it is finished."""
        if study.finished or self._flags["stopped"]:
            self.close()
        return study.finished
