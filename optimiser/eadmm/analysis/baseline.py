"""The design in use today: what it scored, and the values that others are compared with."""

import math
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from eadmm.run.result import Records, Result
from eadmm_problems.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Reference:
    """The baseline's values, on the same footing as those of the recommended designs.

    Attributes:
        objectives: (m,) what it scored, or for a stochastic problem what it should on average.
        intervals: (m, 2) their 95% intervals, which have no width if they are exact.
        pass_probability: Its chance of passing, which is 0 or 1 if results are exact.
        passes: Whether that chance is as high as the recommended designs' must be.
    """

    id: int
    objectives: Floats
    intervals: Floats
    pass_probability: float
    passes: bool

    def to_json(self) -> dict[str, Any]:
        """With the keys of a recommended design. An unknown interval is None."""
        return {
            "id": self.id,
            "objectives": self.objectives.tolist(),
            "objective_intervals": [
                ends.tolist() if np.isfinite(ends).all() else None for ends in self.intervals
            ],
            "pass_probability": self.pass_probability,
        }


def reference_of(result: Result, records: Records) -> Reference | None:
    """What to compare designs with. It is None if no evaluation of the baseline has objectives."""
    if len(records.baseline_rows) == 0:
        return None
    (row,) = records.baseline_rows
    objectives, passed = records.results.objectives[row], bool(records.results.feasible[row])
    if not np.isfinite(objectives).all():
        return None
    intervals = np.column_stack([objectives, objectives])
    return Reference(int(records.ids[row]), objectives, intervals, float(passed), passed)


def baseline_json(records: Records) -> dict[str, Any] | None:
    """The baseline's result, if it has one.

    `beaten_by` counts the designs of the front that are better in every objective. It is None if
    the baseline lacks an objective.
    """
    if len(records.baseline_rows) == 0:
        return None
    spec = records.spec
    (row,) = records.baseline_rows
    result = records.results[row]
    (objectives,) = result.objectives
    front = records.results.objectives[records.front_rows]
    better = (front * spec.signs < objectives * spec.signs).all(axis=1)
    return {
        "id": int(records.ids[row]),
        "status": str(result.status[0]),
        "objectives": [value if math.isfinite(value) else None for value in objectives.tolist()],
        "fails": [constraint.name for constraint in compress(spec.constraints, result.violated[0])],
        "reason": result.reasons[0],
        "beaten_by": int(better.sum()) if np.isfinite(objectives).all() else None,
    }
