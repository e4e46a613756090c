"""What a live run's workers are doing, in a small file beside the run that nothing depends on."""

import asyncio
import json
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from eadmm.store.schema import ACTIVITY
from eadmm_problems.core.arrays import Ints
from eadmm_problems.core.errors import EadmmError
from eadmm_problems.files.text import replacing

_PAUSE = 0.5  # Seconds between writes, so that a quick simulator is not slowed.
_MOST_BYTES = 2**20


class Activity:
    """Keeps the file up to date, if there is a folder. It must be used inside an event loop."""

    def __init__(self, folder: Path | None, capacity: Callable[[], int]) -> None:
        self._path, self._capacity = folder and folder / ACTIVITY, capacity
        self._workers: dict[object, dict[str, Any]] = {}
        self._next_start = 0.0
        self._timer: asyncio.TimerHandle | None = None

    def occupy(self, slot: object, name: str, ids: Ints | None) -> None:
        """Note that a worker has begun these designs, or with None that it has ended them."""
        if self._path is None:
            return
        work = {"designs": 0} if ids is None else {"designs": len(ids), "id": int(ids[0])}
        self._workers[slot] = {"name": name, "since": time.time(), **work}
        # A simulation in this process stops the loop, so its start cannot wait for a timer.
        if ids is not None and time.monotonic() >= self._next_start:
            self._next_start = time.monotonic() + _PAUSE
            self._write()
        elif self._timer is None:
            self._timer = asyncio.get_running_loop().call_later(_PAUSE, self._write)

    def close(self) -> None:
        """Remove the file."""
        path, self._path = self._path, None
        if path is not None:
            with suppress(OSError):
                path.unlink()

    def _write(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None
        if self._path is not None:
            content = {"capacity": self._capacity(), "workers": list(self._workers.values())}
            with suppress(EadmmError), replacing(self._path) as stream:
                stream.write(json.dumps(content))


def read_activity(folder: Path) -> tuple[int | None, list[dict[str, Any]]]:
    """How many workers can work, if that is known, and what each has been doing for how long."""
    path = folder / ACTIVITY
    with suppress(OSError, ValueError, LookupError, TypeError):
        if not path.is_symlink() and path.stat().st_size < _MOST_BYTES:
            content = json.loads(path.read_bytes())
            workers = content["workers"]
            now = time.time()
            return content["capacity"], [w | {"seconds": max(0, now - w["since"])} for w in workers]
    return None, []
