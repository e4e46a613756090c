"""A spawned Python process that runs functions for its parent, one at a time."""

import asyncio
import pickle
import socket
import subprocess
import sys
from collections.abc import Callable
from typing import Any, TypeVar

from eadmm.evaluation.worker import HEADER, frame
from eadmm_problems.system.guarded import Guarded
from eadmm_problems.system.link import child_options

T = TypeVar("T")

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
_START = "from eadmm.evaluation.worker import main; main()"


class Child(Guarded):
    """It is started afresh and never forked, since gRPC does not survive a fork."""

    def __init__(self) -> None:
        self._link, theirs = socket.socketpair()
        self._link.setblocking(False)
        self._greeting = frame(sys.path)
        with theirs:
            super().__init__(
                [sys.executable, "-u", "-P", "-c", _START, str(theirs.fileno())],
                env=_ONE_THREAD,
                stdin=subprocess.DEVNULL,
                stdout=2,  # What a simulator prints must not mix with `--json` output.
                **child_options(theirs),
            )

    async def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """Run a module-level function there. If the child dies, raise `ConnectionError`."""
        message, self._greeting = self._greeting + frame((function, arguments)), b""
        await asyncio.get_running_loop().sock_sendall(self._link, message)
        (size,) = HEADER.unpack(await self._read(HEADER.size))
        answer = pickle.loads(await self._read(size))
        if isinstance(answer, Exception):
            raise answer
        return answer

    async def _read(self, size: int) -> bytearray:
        received = bytearray()
        while len(received) < size:
            part = await asyncio.get_running_loop().sock_recv(self._link, size - len(received))
            if not part:
                raise ConnectionError
            received += part
        return received

    def end(self) -> str:
        ending = super().end()
        self._link.close()
        return ending
