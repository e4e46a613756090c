"""A model of each constraint, learned from evaluations."""

import numpy as np

from eadmm.algorithms.population import Population
from eadmm_problems.core.arrays import Floats


def predict_violations(known: Population, points: Floats) -> Floats:
    """How many constraints are more likely than not to fail at each point.

    Each constraint's chance of failing is the mean of its known flags, weighted by distance to
    the power -8 (Shepard 1968). That reproduces the data and has no length scale to tune.
    """
    origin = points.mean(axis=0)  # Keeps the expanded square accurate in single precision.
    a, b = (points - origin).astype(np.float32), (known.points - origin).astype(np.float32)
    weights = (-2 * a) @ b.T
    weights += (a * a).sum(axis=1)[:, None]
    weights += (b * b).sum(axis=1)
    np.maximum(weights, 1e-12, out=weights)
    np.divide(weights.min(axis=1)[:, None], weights, out=weights)
    np.maximum(weights, 1e-8, out=weights)  # Subnormal numbers would be slow.
    weights *= weights
    weights *= weights
    votes = weights @ (known.flags - np.float32(0.5))
    return np.asarray((votes > 0).sum(axis=1), dtype=float)
