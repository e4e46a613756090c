"""The evaluator service. It serves the problems that its operator built, and builds no others."""

import asyncio
import math
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager

import grpc
import numpy as np

from eadmm.evaluation.base import PROBE, Batch, Deliver, Finished, Incident, Oversight, Policy
from eadmm.evaluation.dispatch import Dispatcher
from eadmm.evaluation.processes import Processes
from eadmm.evaluation.slots import cancel_all
from eadmm_problems.core.errors import InputError, unknown
from eadmm_problems.core.options import check_timeout, check_whole
from eadmm_problems.core.problem import Problem
from eadmm_problems.core.results import Evaluations
from eadmm_problems.registry import split_version
from eadmm_service import wire
from eadmm_service.hosting import Host, Listener, RefusalError, Service
from eadmm_service.v1 import evaluator_pb2 as pb
from eadmm_service.v1 import evaluator_pb2_grpc as rpc

DEFAULT_QUEUE = 50_000


class EvaluatorService(Service):
    """Answers calls from a pool of workers, with at most `queue` designs accepted at a time."""

    name = "eadmm.v1.Evaluator"

    def __init__(
        self, problems: Sequence[Problem], pool: Processes, timeout: float | None, queue: int
    ) -> None:
        super().__init__()
        self._dispatchers: dict[str, Dispatcher] = {}
        self._problems = {problem.spec.id: problem for problem in problems}
        self._probes = 0
        # A lone worker has no other to be compared with.
        policy = Policy.SERVER if pool.size > 1 else Policy.AS_IS
        for spec in (problem.spec for problem in problems):
            if spec.id in self._dispatchers:
                raise InputError(f"two problems have the id {spec.id!r}")
            dispatcher = Dispatcher(spec, pool, timeout or spec.timeout)
            dispatcher.oversee(Oversight(policy, note=self._note, patience=math.inf))
            self._dispatchers[spec.id] = dispatcher
        self._workers = pool.size
        self._room = check_whole("queue", queue, least=1)
        self._max_batch = min(wire.MAX_BATCH, queue)

    async def close(self) -> None:
        """Stop probing suspended workers."""
        for dispatcher in self._dispatchers.values():
            await dispatcher.triage.close()

    def _note(self, incident: Incident) -> None:
        self._probes += incident.kind == PROBE

    def _response(self) -> pb.EvaluateResponse:
        probes, self._probes = self._probes, 0
        return pb.EvaluateResponse(probes=probes)

    def register(self, server: grpc.aio.Server) -> None:
        rpc.add_EvaluatorServicer_to_server(self, server)  # type: ignore[no-untyped-call]

    async def ListProblems(
        self, request: pb.ListProblemsRequest, context: grpc.aio.ServicerContext
    ) -> pb.ListProblemsResponse:
        async with self.call(context, "ListProblems"):
            return pb.ListProblemsResponse(ids=self._dispatchers)

    async def DescribeProblem(
        self, request: pb.DescribeProblemRequest, context: grpc.aio.ServicerContext
    ) -> pb.DescribeProblemResponse:
        async with self.call(context, f"DescribeProblem {request.problem_id[:80]!r}"):
            dispatcher = self._find(request.problem_id)
            return pb.DescribeProblemResponse(
                problem=wire.spec_to_wire(dispatcher.spec),
                workers=self._workers,
                max_batch=self._max_batch,
                max_message_bytes=wire.MAX_MESSAGE_BYTES,
                welcomes_pings=True,
                takes_packed_x=True,
                code_digest=self._problems[dispatcher.spec.id].code_digest(),
            )

    async def Evaluate(
        self, request: pb.EvaluateRequest, context: grpc.aio.ServicerContext
    ) -> pb.EvaluateResponse:
        async with self.call(context, _label("Evaluate", request)):
            with self._accept(request) as (dispatcher, batch, timeout):
                parts: list[Finished] = []
                by_position = Batch(np.arange(len(batch)), batch.x, batch.seeds)
                await _evaluate(dispatcher, by_position, parts.append, timeout)
                response = self._response()
                if parts:
                    done = Finished.in_order(parts)
                    wire.add_results(
                        response.results, Finished(batch.ids, done.results, done.seconds)
                    )
                return response

    async def EvaluateStream(
        self, request: pb.EvaluateRequest, context: grpc.aio.ServicerContext
    ) -> None:
        async with self.call(context, _label("EvaluateStream", request)):
            with self._accept(request) as (dispatcher, batch, timeout):
                if len(np.unique(batch.ids)) < len(batch):
                    raise InputError("streamed results come in any order, so ids must differ")
                arrivals: asyncio.Queue[Finished | None] = asyncio.Queue()
                work = asyncio.create_task(
                    _evaluate(dispatcher, batch, arrivals.put_nowait, timeout)
                )
                work.add_done_callback(lambda _: arrivals.put_nowait(None))
                try:
                    while (finished := await arrivals.get()) is not None:
                        response = self._response()
                        wire.add_results(response.results, finished)
                        await context.write(response)
                    work.result()
                finally:
                    await cancel_all({work})

    def _find(self, problem_id: str) -> Dispatcher:
        if problem_id in self._dispatchers:
            return self._dispatchers[problem_id]
        name, version = split_version(problem_id[:200])
        if name in self._dispatchers and self._dispatchers[name].spec.version == version:
            return self._dispatchers[name]
        cause = unknown("problem", problem_id[:200], self._dispatchers)
        raise RefusalError(grpc.StatusCode.NOT_FOUND, str(cause))

    @contextmanager
    def _accept(
        self, request: pb.EvaluateRequest
    ) -> Iterator[tuple[Dispatcher, Batch, float | None]]:
        """Check a request, and hold its place in the queue."""
        dispatcher, count = self._find(request.problem_id), len(request.designs)
        if request.fingerprint not in ("", dispatcher.spec.fingerprint):
            raise RefusalError(
                grpc.StatusCode.FAILED_PRECONDITION,
                f"{dispatcher.spec.id} has another version or other options here",
            )
        if count > self._max_batch:
            raise InputError(f"a batch holds at most {self._max_batch} designs, got {count}")
        if count > self._room:
            raise RefusalError(
                grpc.StatusCode.RESOURCE_EXHAUSTED, "the queue is full; try again later"
            )
        limited = request.HasField("timeout_seconds")
        timeout = check_timeout(request.timeout_seconds if limited else None)
        batch = wire.batch_from_wire(
            dispatcher.spec, request.designs, request.packed_x, as_built=request.as_built
        )
        self._room -= count
        try:
            yield dispatcher, batch, timeout
        finally:
            self._room += count


async def _evaluate(
    dispatcher: Dispatcher, batch: Batch, deliver: Deliver, timeout: float | None
) -> None:
    """A client may know nothing of requirements, so a design that breaks one fails on its own."""
    spec = dispatcher.spec
    faults = spec.space.unmet(batch.x)
    for row, fault in faults.items():
        failure = Evaluations.failures(spec, batch.x[row : row + 1], f"not simulated: {fault}")
        deliver(Finished(batch.ids[row : row + 1], failure, np.zeros(1)))
    await dispatcher.evaluate(
        batch[np.delete(np.arange(len(batch)), list(faults))], deliver, timeout
    )


def _label(method: str, request: pb.EvaluateRequest) -> str:
    return f"{method} {request.problem_id[:80]!r}, {len(request.designs)} designs"


@asynccontextmanager
async def serving(
    problems: Sequence[Problem],
    listener: Listener,
    *,
    workers: int,
    timeout: float | None = None,
    queue: int = DEFAULT_QUEUE,
) -> AsyncIterator[Host]:
    """Start the workers and the server, and stop them afterwards."""
    pool = Processes(problems, workers)
    service = EvaluatorService(problems, pool, check_timeout(timeout), queue)
    try:
        await pool.open()
        async with Host(service, listener) as host:
            yield host
    finally:
        await service.close()
        await pool.close()
