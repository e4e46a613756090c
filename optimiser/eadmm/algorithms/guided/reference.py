"""The box in which hypervolume is measured, from the ideal point to the reference point."""

import numpy as np
from numpy.random import Generator

from eadmm.algorithms.guided.parameters import AcquisitionParameters
from eadmm.pareto.dominance import normalised
from eadmm.pareto.fronts import nondominated
from eadmm.pareto.indicators import REFERENCE
from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.spec import Spec


def declared_box(
    spec: Spec, front: Floats, parameters: AcquisitionParameters
) -> tuple[Floats, Floats]:
    """The box in which a run is scored, for a problem whose objectives all have bounds."""
    bounds = np.array([objective.bounds for objective in spec.objectives])
    best, worst = np.sort(bounds * spec.signs[:, None], axis=1).T
    reference = best + REFERENCE * (worst - best)
    # A front that lies beyond the bounds is led towards them by its nearest point.
    nearest = front[((front - best) / (worst - best)).max(axis=1).argmin()]
    reference = np.maximum(reference, nearest + parameters.least_margin * (worst - best))
    return front[(front <= reference).all(axis=1)].min(axis=0), reference


def random_box(
    front: Floats,
    objectives: Floats,
    deviations: Floats,
    parameters: AcquisitionParameters,
    rng: Generator,
) -> tuple[Floats, Floats]:
    """A box that reaches some way beyond the front.

    Args:
        objectives: Those of all results.
        deviations: How uncertain each objective is on the front. Differences far below that are
            ties, and set no scale.
    """
    # A point that leads by a hair in one objective, and trails far in others, sets no scale.
    scaled = normalised(front)
    front = front[nondominated(scaled + parameters.trade_off * scaled.sum(axis=1, keepdims=True))]
    low = front.min(axis=0)
    high = front.max(axis=0)
    usual = np.abs(np.median(objectives, axis=0) - high)
    extent = high - low
    if rng.random() < parameters.wide_rate:  # The front may go on, beyond a gap.
        worst = np.quantile(objectives, 1 - parameters.trade_off, axis=0, method="lower")
        margin = np.maximum(extent, worst - high)
    elif len(front) <= 2 * len(low):  # So few points say little about how far the front extends.
        margin = np.maximum(extent, parameters.least_margin * usual)
    else:
        margin = extent * parameters.least_margin ** rng.random()
    spread = np.ptp(objectives, axis=0)
    tie = parameters.least_margin * deviations
    margin = np.where(margin > tie, margin, np.where(spread > tie, spread, np.abs(low) + 1))
    return low, np.maximum(high + margin, np.nextafter(high, np.inf))
