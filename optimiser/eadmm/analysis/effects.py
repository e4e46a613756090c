"""How much each variable matters to a model's predictions."""

from collections.abc import Callable

import numpy as np

from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.space import Space

_PROBES = 64  # Designs at which each variable is changed.


def effects(
    space: Space, points: Floats, predict: Callable[[Floats], Floats]
) -> tuple[Floats, Floats]:
    """(r, n) each variable's share of the effect on r results, and how steadily they rise with it.

    One variable at a time is drawn anew within the range of `points`. Its effect is the mean
    squared change in the prediction, as in Jansen's total-effect index. It has none where it is
    inactive, and one that becomes active is drawn too.

    Args:
        points: The designs that were tried, in the unit cube.
        predict: Gives (k, r) results for k such points. NaN is taken to be no change.
    """
    active = ~space.conditions.inactive(space.decode(points))
    high = points.max(axis=0, where=active, initial=0.0)
    low = np.where(active, points, high).min(axis=0)
    rows = np.linspace(0, len(points) - 1, _PROBES).astype(int)
    bases = points[rows]
    drawn = np.random.default_rng(0).uniform(low, high, bases.shape)
    redrawn = np.eye(space.size, dtype=bool)[:, None] | ~active[rows]
    probes = space.round(np.where(redrawn, drawn, bases).reshape(-1, space.size))
    changes = predict(probes).reshape(space.size, _PROBES, -1) - predict(bases)
    changes = np.nan_to_num(changes).transpose(2, 0, 1)
    tiny = np.finfo(float).tiny
    squares = (changes**2).sum(axis=2)
    rising = (changes * np.abs(changes) * np.sign(drawn - bases).T).sum(axis=2)
    return squares / (squares.sum(axis=1, keepdims=True) + tiny), rising / (squares + tiny)
