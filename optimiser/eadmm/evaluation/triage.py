"""Telling "this design breaks the simulator" from "the simulator is broken".

A *probe* simulates again a design that has worked. If that fails too, the fault is the slot's.

- A failure with a new kind of reason gets a probe, and then one more try. Two failures around a
  success show that the design is at fault, and make the kind familiar.
- One with a familiar kind stands, unless the streak grows unlikely and a probe then fails.
- One from before anything had worked stands, unless it works when tried after the first success.
"""

import asyncio
import math
import re
from collections import defaultdict
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

import numpy as np

from eadmm.evaluation.base import DISCARDED, PROBE, Batch, Deliver, Finished, Incident, Oversight
from eadmm.evaluation.bench import Bench
from eadmm.evaluation.slots import LostError, Slot, Slots
from eadmm_problems.core.errors import BrokenProblemError
from eadmm_problems.core.problem import RAISED

OPENING = 20  # So many failures, and no success, stop a guarded job.

_UNLIKELY = 0.02  # A streak that is rarer than this, at the recent rate of failure, gets a probe.
_STREAKS = (3, 20)  # The shortest and the longest that get one.
_MEMORY = 50  # The rate of failure is that of about so many results.
_FREE_KINDS, _RESULTS_PER_KIND = 4, 50  # How many kinds of reason are looked into.
_FAILURES_PER_RETRY, _MOST_RETRIES = 5, 4  # Of early failures, and of one that varies.
_MOST_REPAIRS = 8  # A design that fails after so many repairs is what breaks the slots.
_PARTICULARS = re.compile(r"((?:exit status|signal) \d+)|\S*[\d/\\]\S*")

Simulate = Callable[[Slot, Batch, float | None], Awaitable[Finished]]


def kind_of(reason: str) -> str:
    """A reason without its numbers, ids and paths, which differ from one design to the next."""
    return _PARTICULARS.sub(r"\1", reason)


@dataclass(eq=False)
class Suspect:
    """A design that failed. It holds its `result` until that is delivered."""

    design: Batch
    reason: str
    result: Finished | None = None
    timeout: float | None = None
    deliver: Deliver = lambda finished: None
    resend: Callable[[Batch], None] = lambda design: None
    owed_a_try: bool = False  # It has crashed, and has a strike left.

    @property
    def kind(self) -> str:
        """The kind of its reason."""
        return kind_of(self.reason)

    def hand_over(self) -> None:
        """Deliver the result, if that has not been done."""
        if (result := self.result) is not None:
            self.result = None
            self.deliver(result)


class Triage:
    """Decides which failures stand. `simulate` runs one design, and never tries it again.

    A `relay`, which serves other jobs, only benches a slot that is worse than the others. It
    passes an outage on as failures, for its clients to judge.
    """

    def __init__(
        self, slots: Slots, simulate: Simulate, oversight: Oversight, *, relay: bool = False
    ) -> None:
        self._slots, self._simulate = slots, simulate
        self._oversight, self._relay = oversight, relay
        self.bench = Bench(slots, self._probe, math.inf if relay else oversight.patience)
        self._working = oversight.working
        self._working_time = math.inf if oversight.working is None else 0.0
        self._working_limit: float | None = None
        earlier = [Suspect(design, reason) for design, reason in oversight.failures]
        self._unproven = [] if self._working else earlier
        self._familiar = {suspect.kind for suspect in earlier if self._working}
        self._suspects: defaultdict[Slot, list[Suspect]] = defaultdict(list)
        self._proven: set[Slot] = set()
        self._setbacks: defaultdict[int, set[int]] = defaultdict(set)
        self._examining = asyncio.Lock()
        self._results = self._streak = self._opening_failures = self._examined = 0
        self._failure_rate = 0.25
        self._passing_on = not oversight.judging

    @property
    def opening(self) -> bool:
        """Whether no design is yet known to work."""
        return self._working is None

    def doubts(self, reason: str) -> bool:
        """Whether a failure with this reason would be simulated again."""
        room = self._examined < _FREE_KINDS + self._results // _RESULTS_PER_KIND
        return (
            room
            and not (self._relay or self._passing_on or self.opening)
            and kind_of(reason) not in self._familiar
        )

    def succeeded(self, slot: Slot, design: Batch, seconds: float, limit: float | None) -> None:
        """Take note of a design that ran. The quickest so far is the one for probes."""
        if seconds <= self._working_time or self._working_time == 0:
            self._working, self._working_time, self._working_limit = design, seconds, limit
        self._passing_on = not self._oversight.judging
        self._vindicate(slot)
        self._count(failed=False)

    async def review_opening(self, slot: Slot, limit: float | None) -> None:
        """After the first success, see whether the failures before it were an outage."""
        groups = defaultdict(list)
        for suspect in self._unproven:
            groups[suspect.kind].append(suspect)
        self._unproven = []
        for place, group in enumerate(groups.values()):
            tries = min(_MOST_RETRIES, math.ceil(len(group) / _FAILURES_PER_RETRY))
            for suspect in group[: tries * (place < _FREE_KINDS)]:
                try:
                    again = await self._again(slot, suspect.design, limit, "an early failure")
                except LostError:
                    break
                if not again.results.failed[0]:
                    self._discard(group)
                    group.clear()
                    break
            for suspect in group:
                self._convict(suspect)

    async def judge(self, slot: Slot, suspect: Suspect) -> None:
        """Deal with one failure, on the slot that gave it."""
        if self._passing_on or len(self._setbacks.get(_id(suspect), ())) >= _MOST_REPAIRS:
            suspect.hand_over()
        elif self.opening:
            self._before_any_success(suspect)
        else:
            # One slot looks into a new kind for all, unless that kind has already benched one.
            if self.doubts(suspect.reason):
                async with self._examining:
                    if self.doubts(suspect.reason) and suspect.kind not in self.bench:
                        return await self._examine(slot, suspect)
            if self.doubts(suspect.reason):
                return await self._examine(slot, suspect)
            if suspect.owed_a_try:
                return self._discard([suspect])
            await self._extend_streak(slot, suspect)
        return None

    def held(self, deliver: Deliver) -> list[Suspect]:
        """The failures that are still kept back from one caller."""
        every = [*self._unproven, *(s for own in self._suspects.values() for s in own)]
        return [s for s in every if s.result is not None and s.deliver == deliver]

    async def settle(self, slot: Slot, held: list[Suspect]) -> None:
        """Decide on failures that no later result will speak for."""
        if self.opening or len(held) <= 1 or await self._vouch(slot):
            for suspect in held:
                suspect.hand_over()
        else:
            self._discard([suspect for suspect in held if suspect.result is not None])

    def _before_any_success(self, suspect: Suspect) -> None:
        if self._relay:
            return suspect.hand_over()
        self._unproven.append(suspect)
        self._opening_failures += 1
        broken = self._oversight.guarded and self._opening_failures >= OPENING
        if broken or self._oversight.withdraw:
            for failure in self._unproven:
                failure.hand_over()
        if broken:
            raise BrokenProblemError(all_failed(len(self._unproven), suspect.reason))
        return None

    async def _examine(self, slot: Slot, suspect: Suspect, tries: int = 1) -> None:
        if not await self._vouch(slot):
            return self._discard([suspect])
        try:
            again = await self._again(slot, suspect.design, suspect.timeout, "a new failure")
        except LostError:
            return self._discard([suspect])
        if not again.results.failed[0]:
            suspect.result = again
            return suspect.hand_over()
        if tries == _MOST_RETRIES or kind_of(again.results.reasons[0]) == suspect.kind:
            self._examined += tries
            return self._convict(suspect)
        suspect.result, suspect.reason = again, again.results.reasons[0]
        if self.doubts(suspect.reason):
            return await self._examine(slot, suspect, tries + 1)
        return await self._extend_streak(slot, suspect)

    async def _extend_streak(self, slot: Slot, suspect: Suspect) -> None:
        self._suspects[slot].append(suspect)
        self._streak += 1
        limit = np.clip(math.log(_UNLIKELY) / math.log(min(self._failure_rate, 0.99)), *_STREAKS)
        if self._relay and suspect.kind not in self._familiar:
            limit = 1 + (slot in self._proven)
        streak = max(len(self._suspects[slot]), 0 if self._relay else self._streak)
        if streak >= limit:
            await self._vouch(slot)
        elif self._relay or self._oversight.withdraw:
            suspect.hand_over()

    async def _vouch(self, slot: Slot) -> bool:
        """Probe a slot. If it works, its failures stand, and if not, they are taken back."""
        try:
            reason = await self._probe(slot)
        except LostError:
            self._take_back(lambda where, suspect: where is slot and suspect.result is not None)
            return False
        if not reason:
            self._vindicate(slot)
            return True
        kind = kind_of(reason)
        if self._relay and self._slots.capacity <= 1:
            self._passing_on = True
            self.bench.recall_all()
            for suspect in self._suspects.pop(slot, ()):
                suspect.hand_over()
            return False
        self._familiar.discard(kind)
        self._examined = min(self._examined, _FREE_KINDS - 1)
        self.bench.add(slot, kind, reason)
        # A failure that was delivered with another, familiar reason was the design's own.
        self._take_back(
            lambda where, suspect: (
                suspect.kind == kind
                or (
                    where is slot
                    and (suspect.result is not None or suspect.kind not in self._familiar)
                )
            )
        )
        return False

    def _take_back(self, wronged: Callable[[Slot, Suspect], bool]) -> None:
        taken = [s for slot, own in self._suspects.items() for s in own if wronged(slot, s)]
        for own in self._suspects.values():
            own[:] = [suspect for suspect in own if suspect not in taken]
        self._discard(taken)

    async def _probe(self, slot: Slot) -> str:
        assert self._working is not None
        again = await self._again(slot, self._working, self._working_limit, "a design that worked")
        return str(again.results.reasons[0])

    async def _again(self, slot: Slot, design: Batch, limit: float | None, what: str) -> Finished:
        finished = await self._simulate(slot, design, limit)
        outcome = finished.results.reasons[0] or "it ran"
        self._slots.note(Incident(PROBE, f"{what}, on {slot.name}: {outcome}"))
        return finished

    def _vindicate(self, slot: Slot) -> None:
        self._streak = 0
        self._proven.add(slot)
        for suspect in self._suspects.pop(slot, ()):
            self._convict(suspect)

    def _convict(self, suspect: Suspect) -> None:
        self._familiar.add(suspect.kind)
        self._count(failed=True)
        suspect.hand_over()

    def _discard(self, suspects: list[Suspect]) -> None:
        """Have these designs evaluated again, and their failures not charged."""
        withdraw = self._oversight.withdraw
        for suspect in suspects if not self._relay else ():  # A relay's ids are not unique.
            self._setbacks[_id(suspect)].add(self.bench.repairs)
        if withdraw and (told := [_id(s) for s in suspects if s.result is None]):
            withdraw(np.array(told))
        for suspect in (s for s in suspects if s.result is not None):
            self._slots.note(Incident(DISCARDED, suspect.reason))
            suspect.result = None
            suspect.resend(suspect.design)

    def _count(self, *, failed: bool) -> None:
        self._results += 1
        weight = 1 / min(self._results + _STREAKS[0], _MEMORY)
        self._failure_rate = max(self._failure_rate + weight * (failed - self._failure_rate), 1e-6)


def all_failed(count: int, reason: str) -> str:
    """The message for a job in which nothing has worked."""
    how = reason if reason.startswith(RAISED) else f"failed, the last with: {reason}"
    return f"the first {count} evaluations all {how}"


def _id(suspect: Suspect) -> int:
    return int(suspect.design.ids[0])
