"""A run's evaluations as CSV."""

import csv
from itertools import product
from pathlib import Path

import numpy as np

from eadmm.run.result import Records
from eadmm_problems.core.arrays import Ints
from eadmm_problems.core.variables import Categorical
from eadmm_problems.files.columns import as_text
from eadmm_problems.files.text import replacing

FRONT_FILE = "front.csv"
_ROWS_AT_ONCE = 500


def write_csv(records: Records, path: Path, rows: Ints | None = None) -> None:
    """Write some rows of a run, by default all."""
    rows = np.arange(len(records.ids)) if rows is None else rows
    names = ["reason", *(v.name for v in records.spec.variables if isinstance(v, Categorical))]
    users_text = [column for column, name in enumerate(records.headings) if name in names]
    with replacing(path) as stream:
        table = csv.writer(stream, lineterminator="\n")
        table.writerow(map(as_text, records.headings))
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            cells = records.cells(rows[start : start + _ROWS_AT_ONCE])
            for row, column in product(cells, users_text):
                row[column] = as_text(row[column])
            table.writerows(cells)
