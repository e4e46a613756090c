"""Noticing that a user's code has changed."""

import hashlib
import inspect
from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

_LENGTH = 16


def digest_of(words: Iterable[str], files: Iterable[Path] = ()) -> str:
    """A digest of some text, and of what some files hold now, wherever they lie."""
    parts = [*words, *map(_file_digest, files)]
    return hashlib.sha256("\0".join(parts).encode(errors="replace")).hexdigest()[:_LENGTH]


def source_digest(function: Callable[..., Any]) -> str:
    """A digest of a function's own source, or "" if that cannot be had."""
    while isinstance(function, partial):
        function = function.func
    try:
        return digest_of(
            [inspect.getsource(function if inspect.isroutine(function) else type(function))]
        )
    except (OSError, TypeError, SyntaxError):
        return ""


def _file_digest(path: Path) -> str:
    try:
        status = path.stat()
        return _content_digest(path, status.st_mtime_ns, status.st_size)
    except OSError:
        return "missing"


@lru_cache(maxsize=4096)
def _content_digest(path: Path, *stamp: int) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
