"""Writing a table in which text stays text."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

from eadmm_problems.files.columns import Cell, as_label, as_text
from eadmm_problems.files.text import replacing
from eadmm_problems.files.workbooks import wants_workbook, write_workbook


def write_table(
    path: Path, headings: Sequence[str], rows: Iterable[Sequence[Cell]], encoding: str = "utf-8"
) -> None:
    """Write a workbook if the name ends in .xlsx, and else CSV. It appears whole or not at all."""
    if wants_workbook(path):
        write_workbook(path, headings, rows)
        return
    with replacing(path, encoding) as stream:
        table = csv.writer(stream, lineterminator="\n")
        table.writerow(map(as_text, headings))
        table.writerows([as_label(c) if type(c) is str else c for c in row] for row in rows)
