"""The design in use today: what it scored, and the values that others are compared with."""

import math
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from eadmm.run.result import Records, Result
from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.errors import InputError


@dataclass(frozen=True, eq=False)
class Reference:
    """The baseline's values, on the same footing as those of the recommended designs.

    Attributes:
        objectives: (m,) what it scored, or for a stochastic problem what it should on average.
        intervals: (m, 2) their 95% intervals, which have no width if they are exact.
        pass_probability: Its chance of passing, if the problem leaves that to chance and the run
            can tell.
        passes: Whether it passed, or with a chance, whether that is enough to be recommended.
    """

    id: int
    objectives: Floats
    intervals: Floats
    pass_probability: float | None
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
    spec, results = records.spec, records.results
    (row,) = records.baseline_rows
    number, design = int(records.ids[row]), results.x[row]
    own = results[(results.x == design).all(axis=1)] if spec.stochastic else results[row]
    scored = own.objectives[np.isfinite(own.objectives).all(axis=1)]
    if len(scored) == 0:
        return None
    objectives = (scored / len(scored)).sum(axis=0)
    margins = [-math.inf, math.inf] if spec.stochastic else [0.0, 0.0]
    passes = bool(own.feasible.all())
    observed = Reference(number, objectives, objectives[:, None] + margins, None, passes)
    return _expected(result, design, observed) if spec.passes_by_chance else observed


def _expected(result: Result, design: Floats, observed: Reference) -> Reference:
    """What the run's models make of the baseline, as its own evaluations may have been lucky."""
    recommended = result.recommended
    places = np.flatnonzero((recommended.x == design).all(axis=1))
    try:
        found = recommended if len(places) else result.predict(design)
    except InputError:  # The run has no models.
        return observed
    place = places[0] if len(places) else 0
    chance = float(found.pass_probability[place])
    if not np.isfinite([chance, *found.objectives[place]]).all():
        return observed
    values = found.objectives[place], found.objective_intervals[place]
    return Reference(observed.id, *values, chance, chance >= recommended.reliability)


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
