"""One writer for each folder or file. The lock is the system's, so it dies with its holder.

It is taken on a file of its own, since network file systems lock only what is open for writing.
"""

from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from eadmm_problems.core.errors import InputError

_WAIT = 0.2  # Seconds. `is_locked` holds the lock for an instant.


class WriterLock:
    """An exclusive lock on a folder or file, held until `release`."""

    def __init__(self, path: Path) -> None:
        self._file = _lock_file(path)
        self._lock = FileLock(self._file, thread_local=False)
        try:
            self._lock.acquire(timeout=_WAIT)
        except Timeout:
            raise InputError(f"{path} is in use by another eadmm process") from None
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None

    def release(self, *, tidy: bool = False) -> None:
        """Give the lock up. `tidy` removes its file, which is safe once no writer can follow."""
        self._lock.release(force=True)
        if tidy:
            with suppress(OSError):
                self._file.unlink()


def is_locked(path: Path) -> bool:
    """Whether a writer has it open. That is not known of one that this user cannot write."""
    if not _lock_file(path).exists():
        return False
    try:
        with FileLock(_lock_file(path), timeout=0):
            return False
    except OSError as error:
        return isinstance(error, Timeout)


def _lock_file(path: Path) -> Path:
    path = path.absolute()
    return path / ".lock" if path.is_dir() else path.with_name(f".{path.name}.lock")
