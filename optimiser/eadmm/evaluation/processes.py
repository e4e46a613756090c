"""Evaluation in spawned worker processes, which can be timed out and may crash."""

import asyncio
import os
import pickle
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import cloudpickle
import numpy as np

from eadmm.evaluation.base import Batch, Deliver, EvaluatorError, Finished
from eadmm.evaluation.dispatch import STRIKES
from eadmm.evaluation.slots import LostError, Slot, Slots
from eadmm.evaluation.worker import HEADER, frame
from eadmm_problems.errors import InputError, describe
from eadmm_problems.options import check_whole
from eadmm_problems.problem import Problem
from eadmm_problems.results import Evaluations
from eadmm_problems.spec import Spec

MAX_WORKERS = 1024
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
_START = "from eadmm.evaluation.worker import main; main()"
# Waits for its input to close, which happens even if the parent dies by `kill -9`. It then ends
# the worker's process group, however stuck, and removes its folder.
_WATCHDOG = 'read _; kill -s KILL -- "-$1"; sleep 0.1; rm -rf -- "$2"'


class _Process:
    """One worker, with its own session, scratch folder and watchdog."""

    def __init__(self) -> None:
        self.folder = tempfile.mkdtemp(prefix="eadmm-worker-")
        self._link, theirs = socket.socketpair()
        self._link.setblocking(False)
        with theirs:
            self.worker = subprocess.Popen(
                [sys.executable, "-u", "-P", "-c", _START, str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                env={**os.environ, **_ONE_THREAD, "TMPDIR": self.folder},
                stdin=subprocess.DEVNULL,
                stdout=2,  # What a simulator prints must not mix with `--json` output.
                start_new_session=True,
            )
        self._watchdog = subprocess.Popen(
            ["/bin/sh", "-c", _WATCHDOG, "eadmm-watchdog", str(self.worker.pid), self.folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    async def call(self, message: object) -> Any:
        """Send a message and return the answer. A dead worker raises `ConnectionError`."""
        await asyncio.get_running_loop().sock_sendall(self._link, frame(message))
        (size,) = HEADER.unpack(await self._read(HEADER.size))
        return pickle.loads(await self._read(size))

    async def _read(self, size: int) -> bytearray:
        received = bytearray()
        while len(received) < size:
            part = await asyncio.get_running_loop().sock_recv(self._link, size - len(received))
            if not part:
                raise ConnectionError
            received += part
        return received

    def end(self) -> str:
        """Kill the worker and whatever it started, and say how it ended."""
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.worker.pid, signal.SIGKILL)
        shutil.rmtree(self.folder, ignore_errors=True)
        self._watchdog.kill()
        self._watchdog.communicate()
        code = self.worker.wait()
        shutil.rmtree(self.folder, ignore_errors=True)
        self._link.close()
        return f"exit status {code}" if code >= 0 else f"signal {-code}, {signal.strsignal(-code)}"


class _Worker(Slot):
    """A slot that replaces its process whenever that dies, hangs or is interrupted."""

    def __init__(self, packed: bytes, fingerprints: set[str]) -> None:
        self._packed, self._fingerprints = packed, fingerprints
        self.process: _Process | None = None

    async def start(self) -> _Process:
        if self.process is not None and self.process.worker.poll() is None:
            return self.process
        ending = self.stop()
        for _ in range(STRIKES):
            self.process = _Process()
            try:
                answer = await self.process.call((sys.path, self._packed))
            except ConnectionError:
                ending = self.stop()
                continue
            except BaseException:
                self.stop()
                raise
            if answer == self._fingerprints:
                return self.process
            self.stop()
            cause = answer if isinstance(answer, str) else "its files have changed since the start"
            raise EvaluatorError(f"a worker could not build the problem: {cause}")
        raise EvaluatorError(f"workers keep dying as they start ({ending})")

    def stop(self) -> str:
        process, self.process = self.process, None
        return "" if process is None else process.end()

    async def run(self, spec: Spec, batch: Batch, timeout: float | None, deliver: Deliver) -> None:
        process = await self.start()
        try:
            async with asyncio.timeout(timeout):
                answer = await process.call((spec.fingerprint, batch))
        except TimeoutError:
            self.stop()
            reason = f"timed out after {timeout:g} s"
            if len(batch) > 1:
                raise LostError(reason, blame=True) from None
            failure = Evaluations.failures(spec, batch.x, reason)
            answer = Finished(batch.ids, failure, np.array([timeout]))
        except ConnectionError:
            raise LostError(f"crashed its worker ({self.stop()})", blame=True) from None
        except BaseException:
            self.stop()
            raise
        if isinstance(answer, str):
            self.stop()
            raise LostError(answer, blame=True)
        deliver(answer)


class Processes(Slots):
    """Workers that can each evaluate any of the given problems, on one thread."""

    def __init__(self, problems: Sequence[Problem], workers: int) -> None:
        super().__init__()
        check_whole("workers", workers, least=1, most=MAX_WORKERS)
        try:
            packed = cloudpickle.dumps(list(problems))
        except Exception as error:
            raise InputError(f"the problem cannot be sent to a worker: {describe(error)}") from None
        fingerprints = {problem.spec.fingerprint for problem in problems}
        self._workers = [_Worker(packed, fingerprints) for _ in range(workers)]

    async def open(self) -> None:
        starts = (worker.start() for worker in self._workers)
        for outcome in await asyncio.gather(*starts, return_exceptions=True):
            if isinstance(outcome, BaseException):
                raise outcome
        for worker in self._workers:
            self.add(worker)

    async def close(self) -> None:
        for worker in self._workers:
            worker.stop()
        await super().close()
