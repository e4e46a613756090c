"""One writer for each folder. The lock is the operating system's, so it dies with its holder."""

import fcntl
import os
import time
from pathlib import Path

from eadmm_problems.core.errors import InputError


class WriterLock:
    """An exclusive lock on a folder or file, held until `release`."""

    def __init__(self, path: Path) -> None:
        self._descriptor: int | None = os.open(path, os.O_RDONLY)
        for _ in range(10):  # `is_locked` holds it for an instant.
            if _try(self._descriptor, fcntl.LOCK_EX):
                return
            time.sleep(0.02)
        self.release()
        raise InputError(f"{path} is in use by another eadmm process")

    def release(self) -> None:
        """Give the lock up."""
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None

    def __del__(self) -> None:
        if hasattr(self, "_descriptor"):
            self.release()


def is_locked(folder: Path) -> bool:
    """Whether a writer has the folder open."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        return not _try(descriptor, fcntl.LOCK_SH)
    finally:
        os.close(descriptor)


def _try(descriptor: int, mode: int) -> bool:
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
