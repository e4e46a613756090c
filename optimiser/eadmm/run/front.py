"""A run's front, and its objectives on the scale that indicators use."""

import numpy as np

from eadmm.pareto.fronts import nondominated, spread
from eadmm.pareto.indicators import REFERENCE
from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.spec import Spec


def front_rows(spec: Spec, evaluations: Evaluations) -> Ints:
    """The feasible, non-dominated, distinct rows, best first in the first objective."""
    rows = np.flatnonzero(evaluations.feasible)
    return rows[nondominated(evaluations.objectives[rows] * spec.signs)]


def best_rows(spec: Spec, objectives: Floats, count: int) -> Ints:
    """At most `count` non-dominated rows of feasible objectives, evenly spread and sorted.

    Where objectives have fixed bounds, rows inside the hypervolume's reference point come first.
    Otherwise a few far-off rows, unbeaten only by a hair in one objective, would take every place.
    """
    points = objectives * spec.signs
    inside = np.ones(len(points), dtype=bool)
    if spec.bounded:
        inside[:] = (scaled(spec, objectives) < REFERENCE).all(axis=1)
    rows = np.flatnonzero(inside)
    rows = rows[nondominated(points[rows])]
    if len(rows) >= count or inside.all():
        return rows[spread(points[rows], count)]
    pool = np.concatenate([rows, np.flatnonzero(~inside)])
    front = pool[nondominated(points[pool])]
    outside = np.flatnonzero(~inside[front])
    chosen = inside[front]
    chosen[outside[spread(points[front[outside]], count - len(rows))]] = True
    return front[chosen]


def scaled(spec: Spec, objectives: Floats, over: Floats | None = None) -> Floats:
    """Objectives with 0 at the best end of their bounds and 1 at the worst.

    An objective without fixed bounds takes its range in `over`, by default the points themselves.
    """
    over = objectives if over is None else over
    bounds: Floats = np.array(
        [
            objective.bounds or (values.min(initial=np.inf), values.max(initial=-np.inf))
            for objective, values in zip(spec.objectives, over.T, strict=True)
        ]
    )
    low, high = bounds[:, 0], bounds[:, 1]
    best = np.where(spec.signs > 0, low, high)
    # Halves, so that no difference overflows. A penalty far beyond fixed bounds may still do so.
    with np.errstate(over="ignore", invalid="ignore"):
        extent = np.where(high > low, high / 2 - low / 2, 0.5)
        return np.asarray((objectives / 2 - best / 2) * spec.signs / extent)
