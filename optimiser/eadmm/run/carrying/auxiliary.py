"""What auxiliary results are good for: teaching the models, and choosing the first designs."""

import numpy as np

from eadmm.pareto.fronts import nondominated, spread
from eadmm.run.carrying.judging import differences
from eadmm.run.carrying.points import relaxed_points
from eadmm.run.outcomes import observations_of
from eadmm.store.earlier import EarlierResults
from eadmm.surrogates.observations import Observations
from eadmm.surrogates.warping import LARGEST
from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.spec import Spec


def auxiliary_observations(spec: Spec, auxiliary: EarlierResults) -> Observations:
    """Auxiliary results as the models take them."""
    results = auxiliary.results
    return observations_of(spec, results, relaxed_points(spec.space, results.x))


def promising_designs(
    spec: Spec, auxiliary: EarlierResults, known: Evaluations, most: int
) -> Floats:
    """Valid designs at or near the auxiliary results that could join the front, evenly spread."""
    results = auxiliary.results
    results = results[~auxiliary.crashed & ~results.violated.any(axis=1)]
    if most < 1 or not results:
        return results.x[:0]
    rivals = known.objectives[known.feasible]
    objectives = np.vstack([rivals, results.objectives]) * spec.signs
    # A value that is missing is taken to be as bad as any other of its objective.
    worst = np.fmax.reduce(objectives, axis=0)
    objectives = np.where(np.isnan(objectives), np.nan_to_num(worst), objectives)
    objectives = objectives.clip(-LARGEST, LARGEST)
    # If no result has some objective, any of them could be best in it.
    front = np.arange(len(objectives)) if np.isnan(worst).any() else nondominated(objectives)
    front = front[front >= len(rivals)]
    if len(front) == 0:
        return results.x[:0]
    rows = front[spread(objectives[front], most)] - len(rivals)
    return _nearest_valid(spec, results.x[rows])


def contradiction(
    spec: Spec, auxiliary: EarlierResults, ids: Ints, results: Evaluations
) -> str | None:
    """Say so if a new result is not what an auxiliary result of the same design was."""
    if spec.stochastic or len(ids) == 0:
        return None
    earlier = auxiliary.results[~auxiliary.approximate & ~auxiliary.crashed]
    for row, number in enumerate(ids.tolist()):
        now = results[row]
        for same in np.flatnonzero((earlier.x == now.x).all(axis=1))[:1].tolist():
            if change := _change(spec, earlier[same], now):
                return (
                    f"design {number} was also among the earlier results, and {change}. So those "
                    "may not hold for this problem. If they do not, raise its version and start "
                    "from the earlier run again"
                )
    return None


def _change(spec: Spec, before: Evaluations, now: Evaluations) -> str | None:
    if now.crashed[0]:
        whole = not (before.failed[0] or before.unanswered.any())
        return "it ran then, but fails now" if whole else None
    names = [o.name for o in spec.objectives] + [c.name for c in spec.constraints]
    for column in np.flatnonzero(differences(before, now)[0]).tolist():
        return f"its {names[column]} was {_shown(before, column)}, but is {_shown(now, column)} now"
    return None


def _shown(result: Evaluations, column: int) -> str:
    value = np.append(result.objectives, result.constraint_values)[column]
    if not np.isnan(value):
        return f"{value:.7g}"
    return "fail" if result.violated[0, column - result.objectives.shape[1]] else "pass"


def _nearest_valid(spec: Spec, x: Floats) -> Floats:
    space = spec.space
    designs, faults = space.screen(x)
    if rows := list(faults):
        points = space.snap(relaxed_points(space, x[rows]))
        designs[rows] = space.shorten(space.decode(points))
    return np.delete(designs, list(space.unmet(designs)), axis=0)
