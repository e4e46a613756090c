"""A run's evaluations as CSV."""

import csv
from pathlib import Path

import numpy as np

from eadmm.result import Records
from eadmm_problems.arrays import Ints
from eadmm_problems.files.columns import as_text
from eadmm_problems.files.text import replacing

FRONT_FILE = "front.csv"
_ROWS_AT_ONCE = 5000


def write_csv(records: Records, path: Path, rows: Ints | None = None) -> None:
    """Write some rows of a run, by default all."""
    rows = np.arange(len(records.ids)) if rows is None else rows
    with replacing(path) as stream:
        table = csv.writer(stream, lineterminator="\n")
        table.writerow(map(as_text, records.headings))
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            cells = records.cells(rows[start : start + _ROWS_AT_ONCE])
            table.writerows(map(as_text, row) for row in cells)
