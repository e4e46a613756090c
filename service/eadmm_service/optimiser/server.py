"""The optimiser service's calls. The work is done on threads, so one study holds up no other."""

import asyncio
import math
from asyncio import to_thread
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import grpc
import numpy as np
from grpc.aio import ServicerContext as Context

from eadmm.evaluation.base import Batch, Finished
from eadmm.run.choices import Choices
from eadmm.run.prediction import Prediction
from eadmm.run.recommended import Recommended
from eadmm.run.result import Records, load
from eadmm_problems.core.errors import EadmmError, InputError
from eadmm_problems.core.spec import Spec
from eadmm_service import wire
from eadmm_service.hosting import Host, Listener, RefusalError, Service
from eadmm_service.optimiser.studies import Studies
from eadmm_service.v1 import optimiser_pb2 as pb
from eadmm_service.v1 import optimiser_pb2_grpc as rpc

_DEFAULT_LEASE = 3600.0
_WATCH_PERIOD = 0.25
_RECOMMENDATION_SIZE = 4  # A row with one is at most this many times as long.
_REPLY_BYTES = 2**21  # Well inside the 4 MB that clients accept by default.


class OptimiserService(Service):
    """Answers for one folder of studies."""

    name = "eadmm.v1.Optimiser"

    def __init__(self, studies: Studies) -> None:
        super().__init__()
        self._studies = studies
        self._draining = False

    def register(self, server: grpc.aio.Server) -> None:
        rpc.add_OptimiserServicer_to_server(self, server)  # type: ignore[no-untyped-call]

    def drain(self) -> None:
        self._draining = True

    async def CreateStudy(self, request: pb.CreateStudyRequest, context: Context) -> pb.Study:
        async with self.call(context, f"CreateStudy {request.name[:80]!r}"):
            source = request.WhichOneof("source")
            if source is None:
                raise InputError("a study needs a problem or a problem_id")
            if managed := source == "problem_id":
                spec = await to_thread(self._studies.evaluators.describe, request.problem_id)
            else:
                spec = await to_thread(wire.spec_from_wire, request.problem)
            choices = Choices(
                request.algorithm or "eadmm",
                request.budget or None,
                request.seed,
                request.population or None,
                request.schedule or None,
                dict(request.options),
            )
            if request.initial_study:  # It is a name, so no client can point at another folder.
                earlier = await to_thread(self._studies.get, request.initial_study)
                choices = choices._replace(initial=earlier.folder)
            create = self._studies.create
            study = await to_thread(create, request.name, spec, choices, managed=managed)
            return await to_thread(study.describe)

    async def Ask(self, request: pb.AskRequest, context: Context) -> pb.AskResponse:
        async with self.call(context, f"Ask {request.name[:80]!r}"):
            if request.count > wire.MAX_BATCH:
                raise InputError(f"count must be at most {wire.MAX_BATCH}, got {request.count}")
            if not 0 <= request.lease_seconds < math.inf:
                raise InputError(f"lease_seconds cannot be {request.lease_seconds}")
            study = await to_thread(self._studies.get, request.name)
            count = min(request.count or 1, _rows_in_a_reply(study.spec))
            batch, over = await to_thread(study.ask, count, request.lease_seconds or _DEFAULT_LEASE)
            response = pb.AskResponse(finished=over)
            wire.add_designs(response.designs, batch)
            return response

    async def Tell(self, request: pb.TellRequest, context: Context) -> pb.TellResponse:
        count = len(request.results)
        async with self.call(context, f"Tell {request.name[:80]!r}, {count} results"):
            if count > wire.MAX_BATCH:
                raise InputError(f"a call holds at most {wire.MAX_BATCH} results, got {count}")
            study = await to_thread(self._studies.get, request.name)
            accepted, over = await to_thread(study.tell, request.results)
            return pb.TellResponse(accepted=accepted, finished=over)

    async def GetStudy(self, request: pb.StudyRequest, context: Context) -> pb.Study:
        async with self.call(context, f"GetStudy {request.name[:80]!r}"):
            return await self._describe(request.name)

    async def ListStudies(self, request: pb.ListStudiesRequest, context: Context) -> None:
        async with self.call(context, "ListStudies"):
            for name in await to_thread(self._studies.names):
                try:
                    await context.write(await self._describe(name))
                except EadmmError as error:
                    await context.write(pb.Study(name=name, error=str(error)))

    async def WatchStudy(self, request: pb.StudyRequest, context: Context) -> None:
        async with self.call(context, f"WatchStudy {request.name[:80]!r}"):
            last = None
            while not self._draining:
                if (now := await self._describe(request.name)) != last:
                    await context.write(last := now)
                if now.state != pb.STATE_ACTIVE:
                    return
                await asyncio.sleep(_WATCH_PERIOD)
            raise RefusalError(grpc.StatusCode.UNAVAILABLE, "the service is stopping")

    async def StopStudy(self, request: pb.StudyRequest, context: Context) -> pb.Study:
        async with self.call(context, f"StopStudy {request.name[:80]!r}"):
            await to_thread(lambda: self._studies.get(request.name).stop())
            return await self._describe(request.name)

    async def ResumeStudy(self, request: pb.ResumeStudyRequest, context: Context) -> pb.Study:
        async with self.call(context, f"ResumeStudy {request.name[:80]!r}"):
            await to_thread(self._studies.resume, request.name, request.budget or None)
            return await self._describe(request.name)

    async def FetchStudy(self, request: pb.FetchStudyRequest, context: Context) -> None:
        async with self.call(context, f"FetchStudy {request.name[:80]!r}"):
            if request.front_only and request.recommended_only:
                raise InputError("ask for the front or for the recommended designs, not both")
            study = await to_thread(self._studies.get, request.name)
            records = Records.of(result := await to_thread(load, study.folder))
            rows = np.arange(len(records.results))
            if request.recommended_only:
                order = np.argsort(records.ids)
                ids = await to_thread(lambda: result.recommended.ids)
                rows = order[np.searchsorted(records.ids, ids, sorter=order)]
            if request.front_only:
                rows = await to_thread(lambda: records.front_rows)
            await context.write(pb.FetchStudyResponse(problem=wire.spec_to_wire(records.spec)))
            size = _rows_in_a_reply(records.spec, reasons=bool(records.results.failed.any()))
            size = max(1, size // _RECOMMENDATION_SIZE) if request.recommended_only else size
            for start in range(0, len(rows), size):
                part, response = rows[start : start + size], pb.FetchStudyResponse()
                ids, done = records.ids[part], records.results[part]
                wire.add_designs(response.designs, Batch(ids, done.x, records.seeds[part]))
                wire.add_results(response.results, Finished(ids, done, records.seconds[part]))
                if request.recommended_only:
                    _add_recommendations(response, result.recommended, start)
                await context.write(response)

    async def Predict(self, request: pb.PredictRequest, context: Context) -> None:
        count = len(request.designs)
        async with self.call(context, f"Predict {request.name[:80]!r}, {count} designs"):
            if count > wire.MAX_BATCH:
                raise InputError(f"a call holds at most {wire.MAX_BATCH} designs, got {count}")
            study = await to_thread(self._studies.get, request.name)
            batch = await to_thread(wire.batch_from_wire, study.spec, request.designs)
            found = await to_thread(study.predict, batch.x)
            for row, number in enumerate(batch.ids.tolist()):
                await context.write(_prediction(found, row, number))

    async def _describe(self, name: str) -> pb.Study:
        return await to_thread(lambda: self._studies.get(name).describe())


def _add_recommendations(response: pb.FetchStudyResponse, found: Recommended, first: int) -> None:
    reliable = found.reliable
    for row in range(first, first + len(response.designs)):
        response.recommendations.add(
            id=found.ids[row],
            objectives=found.objectives[row],
            objectives_low=found.objective_intervals[row, :, 0],
            objectives_high=found.objective_intervals[row, :, 1],
            pass_probability=found.pass_probability[row],
            pass_probability_low=found.pass_intervals[row, 0],
            pass_probability_high=found.pass_intervals[row, 1],
            evaluations=found.evaluations[row],
            passes=found.passes[row],
            reliable=reliable,
        )


def _prediction(found: Prediction, row: int, number: int) -> pb.Prediction:
    return pb.Prediction(
        id=number,
        objectives=found.objectives[row],
        objectives_low=found.objective_intervals[row, :, 0],
        objectives_high=found.objective_intervals[row, :, 1],
        pass_probability=found.pass_probability[row],
        constraint_probabilities=found.constraint_probabilities[row],
        evaluated=bool(found.evaluated[row]),
        warnings=found.warnings[row],
    )


def _rows_in_a_reply(spec: Spec, *, reasons: bool = False) -> int:
    return max(1, _REPLY_BYTES // (8 * len(spec.names) + (3300 if reasons else 64)))


@asynccontextmanager
async def serving(studies: Studies, listener: Listener) -> AsyncIterator[Host]:
    """Start the server and the studies that it manages, and stop them afterwards."""
    try:
        async with Host(OptimiserService(studies), listener) as host:
            await to_thread(studies.restart)
            yield host
    finally:
        studies.close()
