"""Writing a table in which text stays text."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

from eadmm_problems.files.columns import Cell, as_text
from eadmm_problems.files.text import replacing


def write_table(path: Path, headings: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """Write a CSV file that appears whole or not at all."""
    with replacing(path) as stream:
        table = csv.writer(stream, lineterminator="\n")
        table.writerow(map(as_text, headings))
        table.writerows([as_text(c) if type(c) is str else c for c in row] for row in rows)
