"""Ending processes that have left their parent's group, as those of `mpirun` and `timeout` do.

They are known by a variable in their environment. The watchdog runs this file as a script, with
that variable's name, so it imports nothing of eadmm's.
"""

import sys
from contextlib import suppress

import psutil

_SWEEPS = 5  # A process may start another while it is being ended.


def end_strays(mark: str) -> None:
    """Kill every process that has this environment variable, and all that they started."""
    for _ in range(_SWEEPS):
        found = set()
        for process in psutil.process_iter():
            with suppress(psutil.Error, OSError):
                if mark in process.environ():
                    found |= {process, *process.children(recursive=True)}
        if not found:
            return
        for process in found:
            with suppress(psutil.Error):
                process.kill()


if __name__ == "__main__":
    end_strays(sys.argv[1])
