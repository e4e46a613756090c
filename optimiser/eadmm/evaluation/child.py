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
from eadmm_problems.system.link import Link

T = TypeVar("T")

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
_START = "from eadmm.evaluation.worker import main; main()"


class Child(Guarded):
    """It is started afresh and never forked, since gRPC does not survive a fork."""

    def __init__(self) -> None:
        self._link, self._greeting = Link(), frame(sys.path)
        try:
            super().__init__(
                [sys.executable, "-u", "-P", "-c", _START],
                env=_ONE_THREAD | self._link.env,
                stdin=subprocess.DEVNULL,
                stdout=2,  # What a simulator prints must not mix with `--json` output.
                **self._link.options,
            )
        except BaseException:
            self._link.close()
            raise
        self._link.started()

    async def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """Run a module-level function there. If the child dies, raise `ConnectionError`."""
        message, self._greeting = self._greeting + frame((function, arguments)), b""
        link = await self._link.connected(self.process)
        await asyncio.get_running_loop().sock_sendall(link, message)
        (size,) = HEADER.unpack(await self._read(link, HEADER.size))
        answer = pickle.loads(await self._read(link, size))
        if isinstance(answer, Exception):
            raise answer
        return answer

    async def _read(self, link: socket.socket, size: int) -> bytearray:
        received = bytearray()
        while len(received) < size:
            part = await asyncio.get_running_loop().sock_recv(link, size - len(received))
            if not part:
                raise ConnectionError
            received += part
        return received

    def end(self) -> str:
        ending = super().end()
        self._link.close()
        return ending
