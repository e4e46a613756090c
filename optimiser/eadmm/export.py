"""A run's evaluations as CSV."""

import csv
from pathlib import Path

import numpy as np

from eadmm.result import Records
from eadmm_problems.arrays import Ints
from eadmm_problems.files.columns import as_text, design_cells, outcome_cells, outcome_names
from eadmm_problems.files.text import replacing

FRONT_FILE = "front.csv"
_ROWS_AT_ONCE = 5000


def write_csv(records: Records, path: Path, rows: Ints | None = None) -> None:
    """Write some rows of a run, by default all."""
    spec = records.spec
    rows = np.arange(len(records.results)) if rows is None else rows
    with replacing(path) as stream:
        table = csv.writer(stream, lineterminator="\n")
        variables = [variable.name for variable in spec.variables]
        table.writerow(map(as_text, ["id", *outcome_names(spec), "seed", *variables]))
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            part = rows[start : start + _ROWS_AT_ONCE]
            results = records.results[part]
            for number, outcome, seed, design in zip(
                records.ids[part].tolist(),
                outcome_cells(results),
                records.seeds[part].tolist(),
                design_cells(spec, results),
                strict=True,
            ):
                table.writerow(map(as_text, [number, *outcome, seed, *design]))
