"""Looking for a first feasible design without regard to the objectives, which may lead away."""

import numpy as np
from numpy.random import Generator

from eadmm.algorithms.guided.models import Models
from eadmm.algorithms.operators.variation import sample
from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.space import Space

PATIENCE = 5  # Evaluations for each variable in which the objectives may lead to feasibility.
CLIMBING = 0.7  # The share of seekers that climb the flags' models from P. The rest are probes.
_MOST, _BURST, _LAST_RESORT = 0.7, 120, 0.1
_CANDIDATES = 50


def seeking_share(overdue: int, progress: float, *, modelling: bool) -> float:
    """The share of proposals that seek, `overdue` evaluations after patience ran out.

    It fades, since the only way to feasibility may after all be a long climb of the objectives.
    `progress` is the share of the budget that is spent.
    """
    if not modelling:
        return _LAST_RESORT * (progress > 0.5)
    return _MOST * _BURST / max(overdue, _BURST) if overdue >= 0 else 0.0


def probe(count: int, space: Space, models: Models | None, rng: Generator) -> Floats:
    """Random designs. With fitted models, each is the likeliest to pass of several."""
    if models is None:
        return sample(count, space, rng)
    candidates = sample(count * _CANDIDATES, space, rng)
    _, passing, running = models.predict(candidates)
    best = (passing * running).reshape(count, _CANDIDATES).argmax(axis=1)
    return candidates[best + _CANDIDATES * np.arange(count)]
