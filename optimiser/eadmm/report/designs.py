"""Which of a run's designs a page holds, and what it knows of each."""

from typing import Any

import numpy as np

from eadmm.algorithms.base import STRATEGIES
from eadmm.analysis.answer import SHOWN
from eadmm.report.page import finite
from eadmm.run.front import best_rows
from eadmm.run.result import Records
from eadmm_problems.core.arrays import Ints, thinned
from eadmm_problems.core.errors import InputError
from eadmm_problems.files.columns import design_cells


def row_of(records: Records, number: int) -> int:
    """The row of the design with this id, which must not have crashed."""
    rows = np.flatnonzero((records.ids == number) & ~records.results.crashed)
    if len(rows) == 0:
        raise InputError(f"the run has no result with id {number}")
    return int(rows[0])


def front_or_misses(records: Records) -> Ints:
    """Evenly spread rows of the front, or else of the designs that failed fewest constraints."""
    spec, results, rows = records.spec, records.results, records.front_rows
    if len(rows) == 0:
        counts = np.where(results.failed, np.inf, results.violated.sum(axis=1))
        rows = np.flatnonzero(~results.failed & (counts == counts.min(initial=np.inf)))
    if len(rows) == 0:
        return rows
    return rows[best_rows(spec, results.objectives[rows], SHOWN)]


def coarse_first(rows: Ints) -> list[int]:
    """An order in which any first few cover the whole front: ends, middle, quarters and so on."""
    levels = (thinned(rows, 2**power + 1) for power in range(9))
    return list(dict.fromkeys(int(row) for level in levels for row in level))


def designs_json(records: Records, rows: Ints) -> list[dict[str, Any]]:
    """Each design and its results. `fails` and `unanswered` hold positions of constraints."""
    spec, chosen = records.spec, records.results[rows]
    columns = {
        "id": records.ids[rows].tolist(),
        "strategy": [STRATEGIES[place] for place in records.strategies[rows]],
        "failed": chosen.failed.tolist(),
        "reason": chosen.reasons.tolist(),
        "objectives": finite(chosen.objectives),
        "fails": [np.flatnonzero(flags).tolist() for flags in chosen.violated],
        "unanswered": [np.flatnonzero(flags).tolist() for flags in chosen.unanswered],
        "values": design_cells(spec, chosen.x),
        "numbers": finite(chosen.constraint_values[:, : None if spec.numeric.any() else 0]),
        "outputs": finite(chosen.outputs),
    }
    return [{key: column[place] for key, column in columns.items()} for place in range(len(rows))]
