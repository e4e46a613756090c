"""All of a run's evaluations as charts show them: as clouds of points, and over time."""

from typing import Any

import numpy as np

from eadmm.analysis.answer import SHOWN
from eadmm.analysis.labels import constraint_labels
from eadmm.analysis.progress import merge_front
from eadmm.pareto.indicators import hypervolume
from eadmm.report.page import brief, finite
from eadmm.run.front import scaled
from eadmm.run.result import Records
from eadmm_problems.core.arrays import thinned
from eadmm_problems.core.results import Evaluations

_CLOUD = 2400  # At most so many points, in all clouds together.
_KINDS_OF_FAILURE = 6  # At most so many clouds are named.
_CONSTRAINTS = 12  # At most so many constraints get a line of pass rates.
_LARGE_FRONT = 50_000  # Its hypervolume is slow, so the course gets fewer points.


def clouds_json(records: Records) -> list[dict[str, Any]]:
    """The other evaluations, thinned: the infeasible by the first constraint that they fail."""
    results = records.results
    rest = results.feasible
    rest[records.front_rows] = False
    groups = {"feasible, dominated": np.flatnonzero(rest)}
    has_position = np.isfinite(results.objectives).all(axis=1)  # A partial answer may have none.
    left = results.violated.any(axis=1) & has_position
    for label, flags in zip(constraint_labels(records.spec), results.violated.T, strict=True):
        if (left & flags).any() and len(groups) < _KINDS_OF_FAILURE:
            groups[f"fails {label}"] = np.flatnonzero(left & flags)
            left &= ~flags
    groups["fails another"] = np.flatnonzero(left)
    if len(records.front_rows) > SHOWN:
        groups["rest of the front"] = records.front_rows
    groups = {name: rows for name, rows in groups.items() if len(rows)}
    clouds = []
    for name, rows in groups.items():
        some = thinned(rows, _CLOUD // len(groups))
        points, ids = brief(results.objectives[some]), records.ids[some].tolist()
        clouds.append({"name": name, "count": len(rows), "points": points, "ids": ids})
    return clouds


def course_json(records: Records, known: int) -> dict[str, Any]:
    """Hypervolume so far, and pass rates within each stretch of the run."""
    spec, results = records.spec, records.results
    feasible = results.feasible
    over, front = results.objectives[feasible], results.objectives[:known][feasible[:known]]
    charged = np.arange(known, len(results))
    cheap = len(spec.objectives) <= 3 and len(records.front_rows) <= _LARGE_FRONT
    stretches = min(40 if cheap else 15, 1 + len(charged) // 10)
    course: dict[str, Any] = {"evaluations": [], "hypervolume": [], "rates": []}
    for rows in np.array_split(charged, stretches) if len(charged) else ():
        front = merge_front(spec, front, results.objectives[rows[feasible[rows]]])
        course["evaluations"].append(int(rows[-1]) + 1 - known)
        course["hypervolume"].append(hypervolume(scaled(spec, front, over)) if len(front) else 0.0)
        course["rates"].append(_rates(results[rows]))
    return course


def _rates(results: Evaluations) -> list[float | None]:
    """The share that is feasible, and each constraint's pass rate, or None if it was not reached.

    A crash passes no constraint. A partial answer counts only where it has a verdict.
    """
    passed = ~(results.violated | results.unanswered)
    counted = ~results.unanswered | results.crashed[:, None]
    with np.errstate(invalid="ignore"):
        rates = passed.sum(axis=0) / counted.sum(axis=0)
    shares = brief([results.feasible.mean(), *rates[:_CONSTRAINTS]])
    return finite(shares)
