"""A process and all that it starts, on Windows: a job object that ends them when it is closed."""

import ctypes
import subprocess
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import psutil

assert sys.platform == "win32"

_EXTENDED_LIMITS, _KILL_ON_CLOSE = 9, 0x2000
_SUSPENDED = 0x4
_ASSIGNING = 0x0100 | 0x0001  # The rights to set a process's quota, and to end it.
_CRASHES = 0xC0000000  # Exit codes from here up are the system's, and are looked up in hexadecimal.

_kernel = ctypes.WinDLL("kernel32", use_last_error=True)
_kernel.CreateJobObjectW.restype = _kernel.OpenProcess.restype = ctypes.c_void_p


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of which only the flags are used."""

    _fields_ = (
        ("times", ctypes.c_int64 * 2),
        ("flags", ctypes.c_uint32),
        ("working_set", ctypes.c_size_t * 2),
        ("processes", ctypes.c_uint32),
        ("affinity", ctypes.c_size_t),
        ("classes", ctypes.c_uint32 * 2),
        ("io_counters", ctypes.c_uint64 * 6),
        ("memory", ctypes.c_size_t * 4),
    )


class ProcessTree:
    """A command in a job of its own. If the parent is killed, the scratch folder stays behind."""

    def __init__(
        self, command: Sequence[str], scratch: str, env: Mapping[str, str], **popen: Any
    ) -> None:
        self._job = ctypes.c_void_p(_checked(_kernel.CreateJobObjectW(None, None)))
        limits = _Limits(flags=_KILL_ON_CLOSE)
        size = ctypes.sizeof(limits)
        _checked(
            _kernel.SetInformationJobObject(self._job, _EXTENDED_LIMITS, ctypes.byref(limits), size)
        )
        # It starts suspended, so that it can start nothing before it is in the job.
        flags = _SUSPENDED | subprocess.CREATE_NEW_PROCESS_GROUP
        self.process = subprocess.Popen(command, env=env, creationflags=flags, **popen)
        handle = ctypes.c_void_p(_kernel.OpenProcess(_ASSIGNING, False, self.process.pid))
        try:
            _checked(_kernel.AssignProcessToJobObject(self._job, handle))
            psutil.Process(self.process.pid).resume()
        except BaseException:
            self.process.kill()
            raise
        finally:
            _kernel.CloseHandle(handle)

    def kill(self) -> str:
        """End it all, and say how the command ended."""
        _kernel.TerminateJobObject(self._job, 1)
        _kernel.CloseHandle(self._job)
        code = self.process.wait()
        return f"exit status {code:#x}" if code >= _CRASHES else f"exit status {code}"


def _checked(answer: int | None) -> int:
    if not answer:
        raise ctypes.WinError(ctypes.get_last_error())
    return answer
