"""Text files in whatever encoding they were saved, and files that appear whole or not at all."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from eadmm_problems.core.errors import InputError, WriteError
from eadmm_problems.files.encodings import encoding_of


@contextmanager
def open_text(
    path: Path, *, newline: str | None = None, detect: Callable[[Path], str] = encoding_of
) -> Iterator[TextIO]:
    """Open a file in the encoding that `detect` finds."""
    try:
        encoding = detect(path)
        stream = path.open(encoding=encoding, newline=newline)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    with stream:
        try:
            yield stream
        except UnicodeDecodeError as error:
            raise InputError(f"{path} is not valid {encoding} text: {error.reason}") from None


def read_text(path: Path, detect: Callable[[Path], str] = encoding_of) -> str:
    """The whole of a text file, with every kind of line end turned into a newline."""
    with open_text(path, detect=detect) as stream:
        return stream.read()


@contextmanager
def drafting(path: Path) -> Iterator[Path]:
    """A file to write, which takes the place of `path` only once it is complete."""
    draft = path.parent / f".{path.name}.{os.getpid()}.tmp"
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"cannot write {path}: it is not a regular file")
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        kind = InputError if isinstance(error, PermissionError) else WriteError
        raise kind(f"cannot write {path}: {error.strerror}; no other file is harmed") from None
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def replacing(path: Path, encoding: str = "utf-8") -> Iterator[TextIO]:
    """As `drafting`, for text."""
    with (
        drafting(path) as draft,
        draft.open("w", encoding=encoding, errors="backslashreplace", newline="") as stream,
    ):
        yield stream
