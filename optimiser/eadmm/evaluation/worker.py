"""The program that a child process runs.

Messages are length-prefixed pickles. They never leave the private socket to its parent.
"""

import pickle
import socket
import struct
import sys
from contextlib import suppress
from typing import Any, BinaryIO

from eadmm_problems.core.errors import EadmmError, describe
from eadmm_problems.system.link import from_parent

HEADER = struct.Struct("<Q")


def frame(message: object) -> bytes:
    """A message, ready to send."""
    payload = pickle.dumps(message, protocol=pickle.HIGHEST_PROTOCOL)
    return HEADER.pack(len(payload)) + payload


def _receive(stream: BinaryIO) -> Any:
    header = stream.read(HEADER.size)
    if len(header) < HEADER.size:
        sys.exit(0)
    return pickle.loads(stream.read(HEADER.unpack(header)[0]))


def main() -> None:
    """Take the parent's import path, and then answer each call with its value or its error."""
    link = from_parent()
    with suppress(ConnectionError):  # The parent has gone.
        _serve(link, link.makefile("rb"))


def _serve(link: socket.socket, stream: BinaryIO) -> None:
    sys.path[:] = _receive(stream)
    while True:
        function, arguments = _receive(stream)
        try:
            answer = function(*arguments)
        except EadmmError as error:
            answer = error
        except Exception as error:
            answer = EadmmError(describe(error))
        link.sendall(frame(answer))
