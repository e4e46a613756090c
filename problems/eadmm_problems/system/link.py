"""A private socket between a parent and its child process."""

import asyncio
import hmac
import os
import secrets
import socket
import subprocess
import sys
from contextlib import suppress
from typing import Any

_VARIABLE = "EADMM_LINK"
_SECRET_BYTES = 16
_POLL = 0.5  # Seconds between looks at whether a child that has not called is still alive.


class Link:
    """The parent's side. Start the child with `env` and `options`, and then call `started`.

    The child inherits its end where it can. On Windows it calls a loopback port, with a secret.
    """

    def __init__(self) -> None:
        self.options: dict[str, Any] = {}
        self._ours: socket.socket | None = None
        if sys.platform == "win32":
            self._spare = socket.create_server(("127.0.0.1", 0))
            self._spare.setblocking(False)
            self._secret = secrets.token_bytes(_SECRET_BYTES)
            self.env = {_VARIABLE: f"{self._spare.getsockname()[1]} {self._secret.hex()}"}
        else:
            self._ours, self._spare = socket.socketpair()
            self._ours.setblocking(False)
            self._secret = b""
            self.env = {_VARIABLE: str(self._spare.fileno())}
            self.options = {"pass_fds": [self._spare.fileno()]}

    def started(self) -> None:
        """Let go of the child's end, so that its death is noticed."""
        if self._ours is not None:
            self._spare.close()

    async def connected(self, child: "subprocess.Popen[bytes]") -> socket.socket:
        """The socket, which does not block. If the child has died, raise `ConnectionError`."""
        loop = asyncio.get_running_loop()
        while self._ours is None:
            accepting = asyncio.ensure_future(loop.sock_accept(self._spare))
            try:
                while not (await asyncio.wait([accepting], timeout=_POLL))[0]:
                    if child.poll() is not None:
                        raise ConnectionError
            finally:
                accepting.cancel()
            caller, said = accepting.result()[0], b""
            with suppress(OSError):
                said = await asyncio.wait_for(loop.sock_recv(caller, _SECRET_BYTES), 20 * _POLL)
            if hmac.compare_digest(said, self._secret):
                self._ours = caller
                self._spare.close()
            else:
                caller.close()
        return self._ours

    def close(self) -> None:
        """Close whatever is open."""
        for end in filter(None, (self._ours, self._spare)):
            end.close()


def from_parent() -> socket.socket:
    """The child's side, which its own children do not get."""
    number, _, secret = os.environ.pop(_VARIABLE).partition(" ")
    if secret:
        link = socket.create_connection(("127.0.0.1", int(number)))
        link.sendall(bytes.fromhex(secret))
    else:
        link = socket.socket(fileno=int(number))
    link.set_inheritable(False)
    return link
