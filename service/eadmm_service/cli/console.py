"""Plain-text output: results to standard output, and everything else to standard error."""

import json
import logging
import shlex
import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_WIDTH = None if sys.stdout.isatty() else 200  # A file or a pipe has no edge to wrap at.
out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, width=_WIDTH)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        err.print(f"Note: {record.getMessage()}")


def show_warnings() -> None:
    """Print the library's warnings, above any progress bar."""
    logger = logging.getLogger("eadmm")
    logger.handlers, logger.propagate = [_Notes(logging.WARNING)], False


def print_json(value: object) -> None:
    """Print a machine-readable answer."""
    print(json.dumps(value, indent=2, allow_nan=False))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table, with numbers aligned on the right."""
    body = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, heading in enumerate(headings):
        numeric = any(isinstance(row[column], int | float) for row in body)
        table.add_column(Text(heading), justify="right" if numeric else "left", overflow="fold")
    for row in body:
        table.add_row(*(Text(f"{c:.6g}" if isinstance(c, float) else str(c)) for c in row))
    out.print(table, soft_wrap=False)


def command(*words: object) -> str:
    """An `eadmm` command line that is safe to paste into a shell."""
    return shlex.join(["eadmm", *map(str, words)])


def duration(seconds: float) -> str:
    """A length of time, to a sensible precision."""
    if seconds < 60:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
