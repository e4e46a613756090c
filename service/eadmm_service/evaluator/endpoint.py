"""Calls to one evaluator server.

They use gRPC's blocking interface from threads, because its asyncio interface misbehaves when a
process has more than one event loop, as under Jupyter.
"""

import asyncio
import threading
from collections.abc import AsyncGenerator
from contextlib import suppress

import grpc

from eadmm_problems.core.errors import EadmmError, EvaluatorError, InputError
from eadmm_service.channel import Access
from eadmm_service.v1 import evaluator_pb2 as pb
from eadmm_service.v1 import evaluator_pb2_grpc as rpc

_DESCRIBE_SECONDS = 5
_OUR_FAULT = (
    grpc.StatusCode.UNAUTHENTICATED,
    grpc.StatusCode.NOT_FOUND,
    grpc.StatusCode.INVALID_ARGUMENT,
    grpc.StatusCode.UNIMPLEMENTED,
)


class Endpoint:
    """An open channel to a server."""

    def __init__(self, address: str, access: Access) -> None:
        self.address = address
        self._metadata = access.metadata
        self.pinging = False  # Whether the server has said that it may be pinged often.
        self._channels = [access.open(address, pinging=often) for often in (False, True)]
        self._stubs = [rpc.EvaluatorStub(c) for c in self._channels]  # type: ignore[no-untyped-call]

    def close(self) -> None:
        """Drop the connection, which cancels any call."""
        for channel in self._channels:
            channel.close()

    def describe(self, problem_id: str) -> pb.DescribeProblemResponse:
        """Ask about a problem. This blocks for a few seconds at most."""
        try:
            answer: pb.DescribeProblemResponse = self._stubs[self.pinging].DescribeProblem(
                pb.DescribeProblemRequest(problem_id=problem_id),
                timeout=_DESCRIBE_SECONDS,
                metadata=self._metadata,
            )
        except grpc.RpcError as error:
            raise self.explain(error) from None
        return answer

    async def stream(self, request: pb.EvaluateRequest) -> AsyncGenerator[pb.EvaluateResponse]:
        """Yield responses as they come. Closing the generator cancels the call."""
        loop = asyncio.get_running_loop()
        arrivals: asyncio.Queue[pb.EvaluateResponse | Exception | None] = asyncio.Queue()
        call = self._stubs[self.pinging].EvaluateStream(request, metadata=self._metadata)

        def pump() -> None:
            with suppress(RuntimeError):  # The loop has closed, and nobody is listening.
                try:
                    for response in call:
                        loop.call_soon_threadsafe(arrivals.put_nowait, response)
                    loop.call_soon_threadsafe(arrivals.put_nowait, None)
                except Exception as error:
                    loop.call_soon_threadsafe(arrivals.put_nowait, error)

        threading.Thread(target=pump, daemon=True).start()
        try:
            while (arrival := await arrivals.get()) is not None:
                if isinstance(arrival, Exception):
                    raise arrival
                yield arrival
        finally:
            call.cancel()

    def explain(self, error: grpc.RpcError) -> EadmmError:
        """A failed call, in one line."""
        details = " ".join((error.details() or error.code().name).split())
        if error.code() == grpc.StatusCode.UNIMPLEMENTED:
            details = "it is not an eadmm evaluator"
        if error.code() in _OUR_FAULT:
            return InputError(f"the server at {self.address} refused: {details}")
        if error.code() == grpc.StatusCode.DEADLINE_EXCEEDED:
            details = f"no answer in {_DESCRIBE_SECONDS} s"
        for plain, meaning in (
            ("Connection refused", "connection refused"),
            ("CERTIFICATE_VERIFY_FAILED", "its TLS certificate is not trusted"),
            ("WRONG_VERSION_NUMBER", "it does not use TLS"),
            ("Socket closed", "it closed the connection (has it stopped, or does it need TLS?)"),
        ):
            details = meaning if plain in details else details
        return EvaluatorError(f"cannot use the evaluator at {self.address}: {details}")
