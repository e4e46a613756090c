"""The run loop: proposals go to an evaluator, and its results come back to the study."""

import asyncio
import re

from eadmm.evaluation.base import Batch, Evaluator, Finished
from eadmm.evaluation.slots import cancel_all, reap
from eadmm.run.driven_study import DrivenStudy
from eadmm.store.ledger import Ledger
from eadmm_problems.core.errors import BrokenProblemError
from eadmm_problems.core.problem import RAISED

_OPENING = 20
_RECOUNT = 0.5  # Seconds between looks for workers that have joined.
_HANDING_OUT = 0.005  # Seconds for designs to reach their workers, before more are proposed.


async def drive(study: DrivenStudy, evaluator: Evaluator) -> None:
    """Spend the study's budget on an open evaluator. Cancelling it loses no finished result."""
    ledger = study.ledger
    calls: set[asyncio.Task[None]] = set()
    changed = asyncio.Event()
    in_flight, opening = 0, ledger.answered < _OPENING

    def deliver(finished: Finished) -> None:
        nonlocal in_flight
        study.set_workers(evaluator.capacity)
        in_flight -= study.tell(finished.ids, finished.results, seconds=finished.seconds)
        changed.set()

    def send(batch: Batch) -> None:
        call = asyncio.create_task(evaluator.evaluate(batch, deliver))
        call.add_done_callback(lambda _: changed.set())
        calls.add(call)

    try:
        while not study.finished:
            if batch := study.work_for(evaluator.capacity, in_flight):
                in_flight += len(batch)
                send(batch)
            pause = _HANDING_OUT if batch and in_flight < evaluator.capacity else _RECOUNT
            timer = asyncio.get_running_loop().call_later(pause, changed.set)
            await changed.wait()
            changed.clear()
            timer.cancel()
            reap(calls)
            if opening and ledger.answered >= _OPENING:
                opening = False
                check_opening(ledger)
        await asyncio.gather(*calls)
    finally:
        await cancel_all(calls)


def check_opening(ledger: Ledger) -> None:
    """Raise `BrokenProblemError` if the first evaluations show that the problem is broken."""
    if ledger.answered < _OPENING or not ledger.failed[ledger.arrivals[0]]:
        return
    reasons = ledger.reasons[ledger.arrivals[:_OPENING]]
    # A message often quotes the design, so numbers do not make it a different exception.
    kinds = {re.sub(r"[-+]?\d[\d.e+-]*", "", reason) for reason in reasons}
    if len(kinds) == 1 and reasons[0].startswith(RAISED):
        raise BrokenProblemError(f"the first {_OPENING} evaluations all {reasons[0]}")
