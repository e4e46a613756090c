"""Slots on which even a design that once worked fails. If that is all of them, it is an outage."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Awaitable, Callable

from eadmm.evaluation.base import Incident
from eadmm.evaluation.slots import LostError, Slot, Slots, cancel_all
from eadmm_problems.core.errors import EadmmError, EvaluatorError

log = logging.getLogger("eadmm")

Probe = Callable[[Slot], Awaitable[str]]  # Why the working design fails there, or "" if it runs.

_FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 600.0  # Seconds between probes. Each pause doubles.
_FEWEST_PROBES = 3  # Pauses are shortened, so that about this many fit a short patience.


class Bench:
    """Probes its slots ever less often, one for each kind of reason, and recalls those that work.

    Attributes:
        error: What to stop with, once an outage has outlasted the patience.
        repairs: How often slots have come back.
    """

    def __init__(self, slots: Slots, probe: Probe, patience: float) -> None:
        self._slots, self._probe, self._patience = slots, probe, patience
        self._waiting: dict[str, deque[Slot]] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._changed = asyncio.Event()
        self._outage_began: float | None = None
        self._reason = ""
        self.error: EadmmError | None = None
        self.repairs = 0

    def __contains__(self, kind: str) -> bool:
        return kind in self._waiting

    def add(self, slot: Slot, kind: str, reason: str) -> None:
        """Bench a slot that has failed a probe."""
        self._slots.bench(slot)
        self._waiting.setdefault(kind, deque()).append(slot)
        self._reason = reason
        if self._slots.capacity > 0:
            self._tell("benched", f"{slot.name} fails a design that worked, so it rests: {reason}")
        self._changed.set()
        if all(task.done() for task in self._tasks):
            self._tasks = {asyncio.create_task(self._watch())}

    def recall_all(self) -> None:
        """Put every slot back to work."""
        for kind in list(self._waiting):
            self._recall(kind)

    async def close(self) -> None:
        """Stop probing."""
        await cancel_all(self._tasks)

    async def _watch(self) -> None:
        first = min(_FIRST_PAUSE, self._patience / 2**_FEWEST_PROBES)
        pause = first
        try:
            while self._waiting:
                if self._slots.capacity > 0:
                    self._outage_began = None
                elif self._outage_began is None:
                    self._outage_began, pause = time.monotonic(), first
                    waiting = f"waiting up to {self._patience:g} s for it"
                    self._tell("outage", f"the simulator is down ({self._reason}); {waiting}")
                if await self._sleep(pause):
                    await self._try_each()
                    pause = min(max(2 * pause, _FIRST_PAUSE / 100), _LONGEST_PAUSE)
        except EadmmError as error:
            self.error = error
            self.recall_all()  # Whoever waits for a slot then meets the error.

    async def _sleep(self, pause: float) -> bool:
        """Whether the pause ran out, and was not cut short by the start of an outage."""
        if self._outage_began is not None:
            await asyncio.sleep(min(pause, self._outage_began + self._patience - time.monotonic()))
            return True
        try:
            async with asyncio.timeout(pause):
                while self._slots.capacity > 0:
                    self._changed.clear()
                    await self._changed.wait()
        except TimeoutError:
            return True
        return False

    async def _try_each(self) -> None:
        for kind, slots in list(self._waiting.items()):
            slots.rotate()
            try:
                reason = await self._probe(slots[0])
            except LostError:  # Its server or worker has gone, which has its own remedy.
                self._recall(kind)
                continue
            self._reason = reason or self._reason
            if not reason:
                who = "the simulator" if self._outage_began else slots[0].name
                self._tell("repaired", f"{who} works again")
                self._recall(kind)
        began = self._outage_began
        if began is not None and time.monotonic() - began >= self._patience:
            raise EvaluatorError(
                f"the simulator has been down for {self._patience:g} s, and nothing was charged "
                f"for that: {self._reason}"
            )

    def _recall(self, kind: str) -> None:
        self._outage_began = None
        self.repairs += 1
        for slot in self._waiting.pop(kind, ()):
            self._slots.recall(slot)

    def _tell(self, kind: str, text: str) -> None:
        log.warning("%s", text)
        self._slots.note(Incident(kind, text))
