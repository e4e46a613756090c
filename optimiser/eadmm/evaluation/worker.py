"""The program that a worker process runs. Its one argument is a socket to its parent.

Messages are length-prefixed pickles. They never leave this private socket.
"""

import pickle
import socket
import struct
import sys
from typing import Any, BinaryIO

from eadmm.evaluation.simulate import simulate
from eadmm.evaluation.slots import LostError
from eadmm_problems.errors import describe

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
    """Build the problems, then answer each batch with its results or with why it was lost."""
    link = socket.socket(fileno=int(sys.argv[1]))
    link.set_inheritable(False)
    stream = link.makefile("rb")
    sys.path[:], packed = _receive(stream)
    try:
        problems = {problem.spec.fingerprint: problem for problem in pickle.loads(packed)}
        for problem in problems.values():
            problem.prepare()
    except Exception as error:
        link.sendall(frame(describe(error)))
        return
    link.sendall(frame(set(problems)))
    while True:
        fingerprint, batch = _receive(stream)
        try:
            link.sendall(frame(simulate(problems[fingerprint], batch)))
        except LostError as loss:
            link.sendall(frame(str(loss)))
