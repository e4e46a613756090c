"""Several servers as one set of slots: work goes to whichever has room."""

import asyncio
import logging
import time
from collections.abc import Sequence
from contextlib import aclosing

import grpc

from eadmm.evaluation.base import PATIENCE, PROBE, Batch, Deliver, Incident
from eadmm.evaluation.slots import LostError, Slot, Slots
from eadmm_problems.core.errors import EadmmError, EvaluatorError, InputError
from eadmm_problems.core.spec import Spec
from eadmm_service import wire
from eadmm_service.channel import Access
from eadmm_service.evaluator.endpoint import Endpoint
from eadmm_service.v1 import evaluator_pb2 as pb

log = logging.getLogger("eadmm")

_PAUSE = 0.25  # Seconds between tries at a server that is lost or full.
_RELAPSES = 10  # A server that returns and fails this often, with no result, is left out.


class Servers(Slots):
    """One slot for each worker of each server.

    A lost server's designs move to the others, and it rejoins when it serves the same problem
    again. When none has been usable for `patience` seconds, evaluation stops with an error.
    """

    def __init__(
        self,
        spec: Spec,
        addresses: Sequence[str],
        access: Access,
        patience: float = PATIENCE,
    ) -> None:
        super().__init__()
        self.spec = spec
        self.addresses = addresses
        self._access = access
        self._patience = patience
        self._servers: list[_Server] = []

    async def open(self) -> None:
        self.place = f"over gRPC at {', '.join(self.addresses)}"
        for address in dict.fromkeys(self.addresses):
            self._servers.append(_Server(Endpoint(address, self._access), self))
        for server in self._servers:
            for _ in range(await server.check()):
                self.add(_Share(server, self))

    async def close(self) -> None:
        await super().close()
        for server in self._servers:
            server.endpoint.close()

    def hopeless(self) -> EvaluatorError | None:
        """The error to stop with, if patience has run out."""
        losses = [server.lost_at for server in self._servers if server.lost_at is not None]
        if len(losses) < len(self._servers) or time.monotonic() - max(losses) < self._patience:
            return None
        causes = "; ".join(server.cause for server in self._servers)
        return EvaluatorError(f"gave up after {self._patience:g} s: {causes}")


class _Server:
    """What is known about one server's health."""

    def __init__(self, endpoint: Endpoint, group: Servers) -> None:
        self.endpoint, self._group = endpoint, group
        self.lost_at: float | None = None
        self.cause = ""
        self.relapses = 0
        self.max_batch = 1
        self.fingerprint = ""
        self.takes_packed_x = False
        self._probing = asyncio.Lock()

    async def check(self) -> int:
        """Make sure that it serves the run's problem, and return its number of workers."""
        spec = self._group.spec
        answer = await asyncio.to_thread(self.endpoint.describe, spec.id)
        if change := spec.difference(wire.spec_from_wire(answer.problem)):
            raise InputError(f"{self.endpoint.address} serves a different {spec.id}: {change}")
        self.max_batch = answer.max_batch or wire.MAX_BATCH
        self.fingerprint = answer.problem.fingerprint
        self.takes_packed_x = answer.takes_packed_x
        self.endpoint.pinging = answer.welcomes_pings
        return max(1, answer.workers)

    def lose(self, cause: str) -> None:
        if self.lost_at is None:
            log.warning("%s; its designs will be sent again", cause)
            self.lost_at, self.cause = time.monotonic(), cause
            self.relapses += 1

    async def await_return(self) -> None:
        async with self._probing:
            while self.lost_at is not None and not self._group.hopeless():
                await asyncio.sleep(_PAUSE)
                if self.relapses >= _RELAPSES:
                    continue
                try:
                    await self.check()
                except EadmmError as error:
                    if isinstance(error, InputError) and str(error) != self.cause:
                        log.warning("%s", error)
                    self.cause = str(error)
                else:
                    log.warning("the evaluator at %s is back", self.endpoint.address)
                    self.lost_at = None


class _Share(Slot):
    """One worker's share of a server."""

    def __init__(self, server: _Server, group: Servers) -> None:
        self._server, self._group = server, group
        self.name = f"a worker at {server.endpoint.address}"
        self._turned_away = False

    @property
    def usable(self) -> bool:
        ready = self._server.lost_at is None and not self._turned_away
        return ready or self._group.hopeless() is not None

    async def recover(self) -> None:
        if self._turned_away:
            await asyncio.sleep(_PAUSE)
            self._turned_away = False
        await self._server.await_return()

    async def run(self, spec: Spec, batch: Batch, timeout: float | None, deliver: Deliver) -> None:
        if error := self._group.hopeless():
            raise error
        server = self._server
        try:
            for start in range(0, len(batch), server.max_batch):
                await self._send(spec, batch[start : start + server.max_batch], timeout, deliver)
        except grpc.RpcError as failure:
            cause = server.endpoint.explain(failure)
            if failure.code() == grpc.StatusCode.INVALID_ARGUMENT:
                raise cause from None
            if failure.code() == grpc.StatusCode.RESOURCE_EXHAUSTED:
                self._turned_away = True
            else:
                server.lose(str(cause))
            raise LostError(str(cause), blame=False) from None

    async def _send(
        self, spec: Spec, batch: Batch, timeout: float | None, deliver: Deliver
    ) -> None:
        server = self._server
        request = pb.EvaluateRequest(
            problem_id=spec.id,
            timeout_seconds=timeout,
            fingerprint=server.fingerprint,
            as_built=spec.has_tolerances,
        )
        if server.takes_packed_x:
            wire.add_packed_designs(request, batch)
        else:
            wire.add_designs(request.designs, batch)
        waiting = {number: row for row, number in enumerate(batch.ids.tolist())}
        async with aclosing(server.endpoint.stream(request)) as responses:
            async for response in responses:
                for _ in range(min(response.probes, wire.MAX_BATCH)):
                    self._group.note(Incident(PROBE, f"made by {server.endpoint.address}"))
                pairs = [(r, waiting.pop(r.id)) for r in response.results if r.id in waiting]
                if pairs:
                    results, rows = zip(*pairs, strict=True)
                    server.relapses = 0
                    deliver(wire.results_from_wire(spec, results, batch.x[list(rows)]))
        if waiting:
            server.lose(f"the evaluator at {server.endpoint.address} left designs unanswered")
            raise LostError(server.cause, blame=False)
