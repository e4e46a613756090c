"""A run in a few figures, as plain JSON."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from eadmm.analysis.fronts import best_rows
from eadmm.analysis.indicators import MOST_EXACT, hypervolume, scaled
from eadmm.result import Result
from eadmm_problems.checker import pass_rates

_MANY_OBJECTIVES_FRONT = 500


def summarise(result: Result) -> dict[str, Any]:
    """Counts, pass rates and the front's hypervolume.

    Above three objectives, the hypervolume is that of at most 500 evenly spread designs.
    """
    spec, history = result.spec, result.history
    front = history.objectives[result.front_rows]
    thinned = len(spec.objectives) > 3 and len(front) > _MANY_OBJECTIVES_FRONT
    if thinned:
        front = front[best_rows(spec, front, _MANY_OBJECTIVES_FRONT)]
    return {
        "problem": spec.id,
        "problem_options": dict(spec.options),
        **asdict(result.settings),
        "evaluations": len(history),
        "feasible": int(history.feasible.sum()),
        "infeasible": int(history.violated.any(axis=1).sum()),
        "failed": int(history.failed.sum()),
        "failures": dict(Counter(history.reasons[history.failed]).most_common(10)),
        "pass_rates": pass_rates(spec, history),
        "front_size": len(result.front_rows),
        "hypervolume": hypervolume(scaled(spec, front, history.objectives[history.feasible])),
        "hypervolume_exact": not thinned and len(spec.objectives) <= MOST_EXACT,
        "hypervolume_bounds_fixed": spec.bounded,
        "oracle_queries": result.oracle_queries,
        "seconds": result.elapsed,
        "utilisation": result.utilisation,
    }
