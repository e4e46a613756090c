"""Step 4: from each parent, climb the models towards improvement that will be feasible."""

from collections.abc import Callable
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from eadmm.algorithms.guided.aims import Aims, P
from eadmm.algorithms.guided.models import Models
from eadmm.algorithms.operators.novelty import Novelty
from eadmm_problems.core.arrays import Bools, Floats, Ints

_CANDIDATES, _ROUNDS = 48, 4

Vary = Callable[[Aims, Ints, Floats], tuple[Floats, Ints]]  # Aims, rows, bases: children, moves.


def screen(
    aims: Aims, chosen: Ints, seeking: Bools, models: Models, novelty: Novelty, vary: Vary
) -> tuple[Floats, Ints]:
    """A design for each chosen aim, and the first move that led to it.

    A few rounds of small moves keep the search close to what the models know. An aim that is
    `seeking` goes by the chance of passing alone.
    """
    points, every = aims.pool[aims.parents[chosen]], np.arange(len(chosen))
    which = np.repeat(chosen, _CANDIDATES)
    start = aims.shortfall(models.predict(points)[0], chosen)
    best = np.full(len(every), -np.inf)
    for round_ in range(_ROUNDS):
        candidates, moves = vary(aims, which, np.repeat(points, _CANDIDATES, axis=0))
        objectives, passing, running = models.predict(candidates)
        gains = start[:, None] - aims.shortfall(objectives, which).reshape(len(every), -1)
        if round_ == 0:
            blur = 0.3 * np.median(np.abs(gains), axis=1, keepdims=True) + 1e-12
        chance = running * np.where(aims.sides[which] == P, passing, 1.0) + 1e-100
        promise = np.logaddexp(0, np.maximum(gains / blur, -30)).ravel()
        # The chance is squared because the models promise most where they know least.
        scores = np.where(seeking[which], 1.0, promise) * chance**2
        scores[~novelty.unseen(candidates)] = -np.inf
        rows = scores.reshape(len(every), -1).argmax(axis=1) + _CANDIDATES * every
        better = scores[rows] > best
        points[better], best[better] = candidates[rows[better]], scores[rows[better]]
        if round_ == 0:
            first_moves = moves[rows]
    return points, first_moves


@cache
def blas() -> ThreadpoolController:
    """The linear algebra's threads, whose number could change the models' rounding."""
    return ThreadpoolController()
