"""A child process that never outlives its parent, and leaves no files."""

import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

# Waits for its input to close, which happens even if the parent dies by `kill -9`. It then ends
# the child's process group, however stuck, and removes its folder.
_WATCHDOG = 'read _; kill -s KILL -- "-$1"; sleep 0.1; rm -rf -- "$2"'


class Guarded:
    """A command in its own process group, with a private `folder` as its TMPDIR, and a watchdog.

    With `inside`, the folder is also its working directory. Other keywords go to `Popen`.
    """

    def __init__(
        self,
        command: Sequence[str],
        *,
        env: Mapping[str, str] | None = None,
        inside: bool = False,
        **popen: Any,
    ) -> None:
        self.folder = tempfile.mkdtemp(prefix="eadmm-")
        try:
            self.process = subprocess.Popen(
                command,
                env={**os.environ, **(env or {}), "TMPDIR": self.folder},
                cwd=self.folder if inside else None,
                process_group=0,
                **popen,
            )
        except BaseException:
            os.rmdir(self.folder)
            raise
        self._watchdog = subprocess.Popen(
            ["/bin/sh", "-c", _WATCHDOG, "eadmm-watchdog", str(self.process.pid), self.folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )

    def end(self) -> str:
        """Kill the child and whatever it started, remove its folder, and say how it ended."""
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        code = self.process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)
        self._watchdog.kill()
        self._watchdog.communicate()
        return f"exit status {code}" if code >= 0 else f"signal {-code}, {signal.strsignal(-code)}"
