"""A private gRPC evaluator that lives as long as one run."""

import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from eadmm.evaluation.base import Evaluator
from eadmm.evaluation.dispatch import Dispatcher
from eadmm_problems.core.problem import Problem
from eadmm_service.channel import Access
from eadmm_service.evaluator.server import serving
from eadmm_service.evaluator.servers import Servers
from eadmm_service.hosting import Listener


@asynccontextmanager
async def loopback(
    problem: Problem, workers: int, timeout: float | None
) -> AsyncIterator[tuple[Evaluator, str]]:
    """Serve a problem on a free port, and yield a client and the address.

    A one-off token keeps the computer's other users out.
    """
    token = secrets.token_urlsafe()
    async with serving([problem], Listener(token=token), workers=workers, timeout=timeout) as host:
        servers = Servers(problem.spec, [host.address], Access(token))
        async with Dispatcher(problem.spec, servers, timeout) as evaluator:
            yield evaluator, host.address
