"""What a program printed: its answer, or the line that tells why it failed."""

import os
import re
from pathlib import Path
from typing import Any

from eadmm_problems.core.errors import ProgramError
from eadmm_problems.files.printed_json import first_object

TAIL = 2**20  # Only this many bytes at the end of a program's output are searched.

_SHOWN = 200
_TROUBLE = re.compile(
    r"error|exception|fatal|panic|abort|fail|signal|fault|licen[cs]e|cannot|could not|denied"
    r"|not found|no such|no space|diverge|singular",
    re.IGNORECASE,
)
_BACKTRACE = re.compile(
    r"\s*(#\d+ |at |from \S+:\d|File \"|\d+: |\.\.\. \d+ more|Traceback|(Stack )?[Bb]acktrace"
    r"|Error termination|Could not print backtrace|ERROR STOP *\d*$|STOP \d|note: |Node\.js v"
    r"|Execution halted|Image +PC|\S+ +[0-9A-F]{16} )"
)


def tail(path: Path, size: int = TAIL) -> bytes:
    """The end of a file."""
    with path.open("rb") as stream:
        stream.seek(max(0, stream.seek(0, os.SEEK_END) - size))
        return stream.read()


def telling_line(errors: Path, output: Path, *, troubled_only: bool = False) -> str:
    """The last line that speaks of trouble, or else the last that is no part of a backtrace."""
    streams = [
        [
            line.strip()
            for line in _text(path).splitlines()
            if line.strip() and not _BACKTRACE.match(line)
        ]
        for path in (errors, output)
    ]
    troubled = [[line for line in lines if _TROUBLE.search(line)] for lines in streams]
    candidates = troubled if troubled_only else troubled + streams
    return next((lines[-1][:_SHOWN] for lines in candidates if lines), "")


def last_object(output: Path, errors: Path) -> dict[str, Any]:
    """The last JSON object that starts a line, so that a program may also log.

    Fortran's list output starts each line with a space. Any deeper one is part of a larger object.
    """
    text = f"\n{_text(output).lstrip()}"
    start = text.rfind("\n{")
    indented = text.rfind("\n {")
    if indented > start and (
        start < 0 or text[start:indented].count("{") <= text[start:indented].count("}")
    ):
        start = indented
    if start < 0:
        said = telling_line(errors, output)
        raise ProgramError(f"it printed no JSON object, only {said!r}")
    try:
        return first_object(text[start:].lstrip())
    except (ValueError, RecursionError) as error:
        place = getattr(error, "pos", 0)
        near = text[start:].lstrip()[max(0, place - _SHOWN // 4) : place + _SHOWN // 4]
        cause = getattr(error, "msg", error)
        raise ProgramError(f"its answer is not valid JSON ({cause}): {near.strip()!r}") from None


def _text(path: Path) -> str:
    return tail(path).decode("utf-8-sig", errors="replace")
