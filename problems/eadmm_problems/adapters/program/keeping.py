"""Keeping an evaluation's folder and output, within limits."""

import shutil
from contextlib import suppress
from pathlib import Path

from eadmm_problems.adapters.program.output import TAIL, tail

MOST_FOR_ONE, MOST_FOR_ALL = 100 * 2**20, 2 * 2**30  # Bytes.
LOGS = ("stdin.txt", "stdout.txt", "stderr.txt", "command.txt")

_SHORT_TAIL = 2**14  # Of each log, once the limit for all is reached.
_LEFT_OUT = "left-out.txt"


def keep(work: Path, logs: Path, target: Path) -> None:
    """Copy the ends of the logs, and then the files, smallest first. A full disk is no error."""
    with suppress(OSError):
        shutil.rmtree(target, ignore_errors=True)
        target.mkdir(parents=True)
        room = min(MOST_FOR_ONE, MOST_FOR_ALL - sum(map(_size, _files(target.parent))))
        left_out = []
        for path in sorted(_files(work), key=_size):
            name = path.relative_to(work)
            if (room := room - _size(path)) < 0:
                left_out.append(f"{name}: {_size(path):,} bytes\n")
            else:
                (target / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(path, target / name)
        for log in LOGS:
            own = target / (f"eadmm-{log}" if (target / log).exists() else log)
            own.write_bytes(tail(logs / log, TAIL if room >= 0 else _SHORT_TAIL))
        if left_out:
            (target / _LEFT_OUT).write_text("".join(left_out), "utf-8", "backslashreplace")


def _files(folder: Path) -> list[Path]:
    return [path for path in folder.rglob("*") if path.is_file() and not path.is_symlink()]


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:  # Another worker has just replaced it.
        return 0
