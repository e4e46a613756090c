"""Evaluation on a Dask cluster.

Each Dask worker thread keeps a worker process of its own, in which the problem is built once. So
time-outs and crashes behave as they do locally, and no design can take a Dask worker down.
"""

import asyncio
import logging
import uuid
from collections.abc import AsyncIterator
from concurrent.futures import CancelledError
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import Any

from eadmm.evaluation.base import Batch, Deliver, Finished
from eadmm.evaluation.processes import Worker, pack
from eadmm.evaluation.slots import LostError, Slot, Slots, cancel_all
from eadmm_problems.core.errors import EadmmError, EvaluatorError, InputError, describe
from eadmm_problems.core.extras import require_extra
from eadmm_problems.core.problem import Problem
from eadmm_problems.core.spec import Spec

log = logging.getLogger("eadmm")

_CONNECT_SECONDS = 5
_RECOUNT = 1.0

# On a Dask worker: the idle processes of each run, and the tasks under way by their key.
_idle: dict[str, list[Worker]] = {}
_busy: dict[str, asyncio.Task[Any]] = {}


@asynccontextmanager
async def dask_client(address: str) -> AsyncIterator[Any]:
    """A connection to a scheduler."""
    require_extra("cluster", "--dask")
    from distributed import Client

    options = {"asynchronous": True, "set_as_default": False, "timeout": _CONNECT_SECONDS}
    try:
        client = await Client(address, **options)  # type: ignore[no-untyped-call]
    except (ValueError, TypeError) as error:
        raise InputError(f"{address!r} is not a Dask address: {error}") from None
    except OSError:
        raise EvaluatorError(f"cannot reach the Dask scheduler at {address}") from None
    try:
        yield client
    finally:
        await client.close()


async def _evaluate(
    run: str, key: str, packed: Any, spec: Spec, batch: Batch, timeout: float | None
) -> Finished | Exception:
    """On a Dask worker's event loop. Errors are returned, because Dask would log them."""
    idle = _idle.setdefault(run, [])
    worker = idle.pop() if idle else Worker(packed)
    delivered: list[Finished] = []
    _busy[key] = task = asyncio.create_task(worker.run(spec, batch, timeout, delivered.append))
    try:
        await task
    except EadmmError as error:
        return error
    except asyncio.CancelledError:
        return LostError("cancelled")
    finally:
        del _busy[key]
        if run in _idle:
            _idle[run].append(worker)
        else:
            worker.stop()
    return delivered[0]


async def _stop(prefix: str) -> None:
    """On a Dask worker: end one task, or all that belongs to a run."""
    for worker in _idle.pop(prefix, ()):
        worker.stop()
    await cancel_all({task for key, task in _busy.items() if key.startswith(prefix)})


class Cluster(Slots):
    """One slot for each worker thread. Workers may join and leave, as a batch queue grants them."""

    def __init__(self, problem: Problem, address: str) -> None:
        super().__init__()
        self.packed, self._address = pack([problem]), address
        self.run = f"eadmm-{uuid.uuid4().hex}"
        self.client: Any = None
        self.threads = 0
        self._stack = AsyncExitStack()
        self._watching: set[asyncio.Task[None]] = set()

    @property
    def capacity(self) -> int:
        return self.threads

    async def open(self) -> None:
        self.client = await self._stack.enter_async_context(dask_client(self._address))
        await self._recount()
        if self.threads == 0:
            log.warning("the Dask cluster has no workers yet; waiting for one")
        self._watching.add(asyncio.create_task(self._watch()))

    async def close(self) -> None:
        await cancel_all(self._watching)
        if self.client is not None:
            await self.stop(self.run)
        await self._stack.aclose()
        await super().close()

    async def stop(self, prefix: str) -> None:
        """Kill simulations, which Dask's own cancelling leaves running."""
        with suppress(Exception):
            await asyncio.wait_for(self.client.run(_stop, prefix, on_error="ignore"), 5)

    async def _recount(self) -> None:
        self.threads = sum((await self.client.nthreads()).values())
        while self._count < max(1, self.threads):
            self.add(_Thread(self))

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(_RECOUNT)
            with suppress(Exception):  # A lost scheduler shows in the calls that are under way.
                await self._recount()


class _Thread(Slot):
    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster

    async def run(self, spec: Spec, batch: Batch, timeout: float | None, deliver: Deliver) -> None:
        from distributed import KilledWorker

        cluster = self._cluster
        key, future = f"{cluster.run}-{uuid.uuid4().hex}", None
        try:
            arguments = (cluster.run, key, cluster.packed, spec, batch, timeout)
            future = cluster.client.submit(_evaluate, *arguments, key=key)
            answer = await future
        except KilledWorker:
            raise LostError("Dask workers were lost") from None
        except asyncio.CancelledError:
            await cluster.stop(key)
            raise
        except (Exception, CancelledError) as error:
            raise EvaluatorError(f"the Dask cluster failed: {describe(error)}") from None
        finally:
            if future is not None:
                future.release()
        if isinstance(answer, Exception):
            raise answer
        deliver(answer)
