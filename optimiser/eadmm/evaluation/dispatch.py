"""Spreading batches over slots, and sending lost work again. All evaluators share this."""

import asyncio
import math
import time
from collections import Counter, deque
from functools import partial
from typing import Self

import numpy as np

from eadmm.evaluation.base import Batch, Deliver, Evaluator, Finished
from eadmm.evaluation.slots import LostError, Slot, Slots, cancel_all, reap
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.spec import Spec

STRIKES = 3  # A design that takes down this many workers is failed.
_CHUNK_SECONDS = 0.1
_CHUNK_DESIGNS = 1000
_CHUNK_VALUES = 250_000  # Keeps a chunk well inside gRPC's message limit.


class Dispatcher(Evaluator):
    """Evaluates one problem on a set of slots.

    Designs go out one at a time, so that each result is kept the moment it exists. Only for a
    vectorised problem are they grouped, into chunks of about a tenth of a second.
    """

    def __init__(self, spec: Spec, slots: Slots, timeout: float | None = None) -> None:
        self.spec = spec
        self.slots = slots
        self.timeout = timeout
        self._largest = 1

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
        await self.slots.close()

    async def evaluate(self, batch: Batch, deliver: Deliver, timeout: float | None = None) -> None:
        """As `Evaluator.evaluate`. A `timeout` can shorten the evaluator's own for this call."""
        limit = min((t for t in (self.timeout, timeout) if t is not None), default=None)
        todo = deque([batch] if len(batch) else [])
        strikes: Counter[int] = Counter()
        running: set[asyncio.Task[None]] = set()

        async def run(slot: Slot, chunk: Batch) -> None:
            answered: list[Finished] = []

            def note(finished: Finished) -> None:
                answered.append(finished)
                deliver(finished)

            started = time.perf_counter()
            try:
                await slot.run(self.spec, chunk, limit, note)
            except LostError as loss:
                for finished in answered:
                    chunk = chunk[~np.isin(chunk.ids, finished.ids)]
                todo.extendleft(self._retry(chunk, loss, strikes, deliver))
            else:
                self._resize(len(chunk), time.perf_counter() - started, limit)

        try:
            while todo or running:
                if todo:
                    slot = await self.slots.acquire()
                    task = asyncio.create_task(run(slot, self._take(todo, len(batch))))
                    task.add_done_callback(partial(self._release, slot))
                    running.add(task)
                else:
                    await asyncio.wait(running, return_when=asyncio.FIRST_COMPLETED)
                reap(running)
        finally:
            await cancel_all(running)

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

    def _retry(
        self, chunk: Batch, loss: LostError, strikes: Counter[int], deliver: Deliver
    ) -> list[Batch]:
        """What to send again. Suspects go alone, so that the culprit can be told from the rest."""
        if not loss.blame:
            return [chunk] if len(chunk) else []
        strikes.update(chunk.ids.tolist())
        if len(chunk) == 1 and strikes[int(chunk.ids[0])] >= STRIKES:
            deliver(
                Finished(
                    chunk.ids, Evaluations.failures(self.spec, chunk.x, str(loss)), np.zeros(1)
                )
            )
            return []
        return [chunk[i : i + 1] for i in reversed(range(len(chunk)))]
