"""Spreading batches over slots, and sending lost work again. All evaluators share this."""

import asyncio
import math
import time
from collections import Counter, deque
from dataclasses import dataclass, field
from functools import partial
from typing import Self

import numpy as np

from eadmm.evaluation.base import (
    DISCARDED,
    Batch,
    Deliver,
    Evaluator,
    Finished,
    Incident,
    Oversight,
)
from eadmm.evaluation.slots import LostError, Slot, Slots, cancel_all, reap
from eadmm.evaluation.triage import Suspect, Triage
from eadmm_problems.core.arrays import Ints
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.spec import Spec

STRIKES = 3  # A design that takes down this many workers is failed.
_PROBES = "probes"  # The folder for their files.
_CHUNK_SECONDS = 0.1
_CHUNK_DESIGNS = 1000
_CHUNK_VALUES = 250_000  # Keeps a chunk well inside gRPC's message limit.


@dataclass(eq=False)
class _Call:
    """What is left of one call to `evaluate`."""

    _deliver: Deliver
    limit: float | None
    todo: deque[Batch]
    strikes: Counter[int] = field(default_factory=Counter)
    changed: asyncio.Event = field(default_factory=asyncio.Event)

    def deliver(self, finished: Finished) -> None:
        self._deliver(finished)

    def resend(self, designs: Batch) -> None:
        self.todo.appendleft(designs)
        self.changed.set()


class Dispatcher(Evaluator):
    """Evaluates one problem on a set of slots.

    Designs go out one at a time, so that each result is kept the moment it exists. Only for a
    vectorised problem are they grouped, into chunks of about a tenth of a second. Failures go
    through the `triage`, and `relay` is as for that.
    """

    def __init__(
        self, spec: Spec, slots: Slots, timeout: float | None = None, *, relay: bool = False
    ) -> None:
        self.spec = spec
        self.slots = slots
        self.timeout = timeout
        self._largest, self._relay = 1, relay
        self._simulating, self._ended = set[Batch](), asyncio.Event()
        self.oversee(Oversight())

    @property
    def capacity(self) -> int:
        return max(1, self.slots.capacity)

    async def __aenter__(self) -> Self:
        try:
            await self.slots.open()
        except BaseException:
            await self.slots.close()
            raise
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.triage.bench.close()
        await self.slots.close()

    def oversee(self, oversight: Oversight) -> None:
        self.slots.note, self._judging = oversight.note, oversight.judging
        self._keep_in, self._occupy = oversight.keep_in, oversight.occupy
        self.triage = Triage(self.slots, self._once, oversight, relay=self._relay)

    async def evaluate(self, batch: Batch, deliver: Deliver, timeout: float | None = None) -> None:
        """As `Evaluator.evaluate`. A `timeout` can shorten the evaluator's own for this call."""
        limit = min((t for t in (self.timeout, timeout) if t is not None), default=None)
        call = _Call(deliver, limit, deque([batch] if len(batch) else []))
        running: set[asyncio.Task[None]] = set()
        settling = None
        try:
            while call.todo or running or self.triage.held(call.deliver):
                # Failures that are held back need not wait for the last slow design.
                due = not self.triage.opening and self.triage.held(call.deliver)
                if running and not call.todo and not (due and settling not in running):
                    call.changed.clear()
                    await call.changed.wait()
                else:
                    slot = await self.slots.acquire()
                    try:  # Nothing more is begun once the job has to stop.
                        reap(running)
                        if error := self.triage.bench.error:
                            raise error
                    except BaseException:
                        self.slots.release(slot)
                        raise
                    if call.todo:
                        chunk = self._take(call.todo, len(batch))[:]
                        task = asyncio.create_task(self._run(slot, chunk, call))
                    else:
                        held = self.triage.held(call.deliver)
                        task = settling = asyncio.create_task(self.triage.settle(slot, held))
                    task.add_done_callback(partial(self._release, slot))
                    task.add_done_callback(lambda _: call.changed.set())
                    running.add(task)
                reap(running)
        finally:
            await cancel_all(running)

    async def _run(self, slot: Slot, chunk: Batch, call: _Call) -> None:
        triage, answered, failures = self.triage, list[Ints](), list[Finished]()
        first_successes, struck = list[Finished](), list[Finished]()

        def sort(finished: Finished) -> None:
            answered.append(finished.ids)
            # In a chunk, a later success speaks for the failures before it.
            ran = np.flatnonzero(~finished.results.failed)
            good = int(ran[-1]) + 1 if len(ran) else 0
            failures.extend(finished[row : row + 1] for row in range(good, len(finished.ids)))
            if good:
                deliver = first_successes.append if triage.opening else call.deliver
                deliver(finished if good == len(finished.ids) else finished[:good])
                design = chunk[chunk.ids == finished.ids[good - 1]]
                triage.succeeded(slot, design, finished.seconds[good - 1], call.limit)

        started, slot.keep_in = time.perf_counter(), self._keep_in
        self._simulating.add(chunk)
        self._occupy(slot, slot.name, chunk.ids)
        try:
            try:
                await slot.run(self.spec, chunk, call.limit, sort)
            except LostError as loss:
                left = chunk[~np.isin(chunk.ids, np.concatenate([chunk.ids[:0], *answered]))]
                struck = self._retry(left, loss, call)
            else:
                self._resize(len(chunk), time.perf_counter() - started, call.limit)
            finally:
                self._simulating.remove(chunk)
                self._occupy(slot, slot.name, None)
                self._ended.set()
                self._ended = asyncio.Event()
            if first_successes:  # They wait, so that a generation is not closed on an outage.
                await triage.review_opening(slot, call.limit)
        finally:
            for finished in first_successes:
                call.deliver(finished)
        await self._judge(slot, chunk, failures + struck, struck, call)

    async def _judge(
        self,
        slot: Slot,
        chunk: Batch,
        failures: list[Finished],
        struck: list[Finished],
        call: _Call,
    ) -> None:
        # A bad slot fails at once. Until some design has worked, it must not outrun the others.
        others = set(self._simulating) if failures else set()
        while self.triage.opening and self._judging and others & self._simulating:
            await self._ended.wait()
        for failure in failures:
            design, reason = chunk[chunk.ids == failure.ids[0]], failure.results.reasons[0]
            strikes = call.strikes[int(design.ids[0])]
            if self.slots.is_benched(slot):
                self.slots.note(Incident(DISCARDED, reason))
                call.resend(design)
            elif failure in struck and not slot.usable and strikes >= STRIKES:
                call.deliver(failure)  # The slot went with it, so nothing is left to probe.
            else:
                suspect = Suspect(design, reason, failure, call.limit, call.deliver, call.resend)
                suspect.owed_a_try = failure in struck and strikes < STRIKES
                await self.triage.judge(slot, suspect)

    async def _once(self, slot: Slot, design: Batch, limit: float | None) -> Finished:
        """One try at one design. Taking its worker down counts as failing."""
        delivered: list[Finished] = []
        slot.keep_in = self._keep_in and self._keep_in / _PROBES
        try:
            await slot.run(self.spec, design, limit or self.timeout, delivered.append)
        except LostError as loss:
            if not loss.blame:
                raise
            return self._failure(design, loss)
        return delivered[0]

    def _failure(self, design: Batch, loss: LostError) -> Finished:
        failed = Evaluations.failures(self.spec, design.x, str(loss))
        return Finished(design.ids, failed, np.zeros(1))

    def _release(self, slot: Slot, _: object) -> None:
        self.slots.release(slot)

    def _take(self, todo: deque[Batch], total: int) -> Batch:
        size = min(self._largest, math.ceil(total / self.capacity))
        first = todo.popleft()
        if len(first) <= size:
            return first
        todo.appendleft(first[size:])
        return first[:size]

    def _resize(self, count: int, seconds: float, timeout: float | None) -> None:
        if not self.spec.vectorised:
            return
        target = min(_CHUNK_SECONDS, (timeout or math.inf) / 4)
        fits = int(count * target / max(seconds, 1e-9))
        if seconds < target:  # A small chunk's time is mostly overhead: no reason to shrink.
            fits = max(self._largest, min(fits, 4 * count))
        self._largest = max(1, min(fits, _CHUNK_DESIGNS, _CHUNK_VALUES // self.spec.space.size))

    def _retry(self, chunk: Batch, loss: LostError, call: _Call) -> list[Finished]:
        """Send lost designs again, and return any that has had its last strike.

        Suspects go alone, so that the culprit can be told from the rest.
        """
        if not loss.blame:
            if len(chunk):
                call.resend(chunk)
            return []
        call.strikes.update(chunk.ids.tolist())
        allowed = STRIKES - self.triage.doubts(str(loss))  # The triage then makes the last try.
        if len(chunk) == 1 and call.strikes[int(chunk.ids[0])] >= allowed:
            return [self._failure(chunk, loss)]
        self.slots.note(Incident(DISCARDED, str(loss)))
        for row in reversed(range(len(chunk))):
            call.resend(chunk[row : row + 1])
        return []
