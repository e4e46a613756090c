"""Learning from results that give only a sign, by expectation propagation.

A flag says on which side of zero a hidden margin lies. Expectation propagation (Minka 2001;
Rasmussen and Williams 2006, section 3.6) replaces each such fact by a *site*: an invented value
with a variance, which has about the same effect. Regression on the sites is then a probit
classifier, and exact values can be mixed in as sites with no variance.
"""

import numpy as np
from scipy.special import log_ndtr

from eadmm.surrogates.gaussian_process import whitener
from eadmm_problems.core.arrays import Floats

VAGUE = 1e6  # The variance of a site that says nothing.
_SHARPEST = 1e-10
_DAMPING = 0.6  # All sites move at once, so whole steps would overshoot.
_LOG_ROOT_2_PI = np.log(2 * np.pi) / 2
_FARTHEST = 30.0  # Standard deviations. Beyond this, the moments lose their precision.


def left_out(covariance: Floats, targets: Floats, doubts: Floats) -> tuple[Floats, Floats]:
    """The mean and variance that all the other rows predict for each row: its cavity."""
    whiten = whitener(covariance, doubts)
    precisions = np.einsum("ij,ij->j", whiten, whiten)
    mean = targets - (whiten @ targets) @ whiten / precisions
    return mean, np.maximum(1 / precisions - doubts, _SHARPEST)


def propagate(
    covariance: Floats, signs: Floats, targets: Floats, doubts: Floats, sweeps: int
) -> tuple[Floats, Floats, Floats]:
    """Improve the sites of the rows whose sign is +1 or -1. A row with sign 0 is exact.

    Returns:
        The new targets and doubts, and how many standard deviations above zero the other rows
        put each row.
    """
    exact = signs == 0
    for _ in range(1 if exact.all() else sweeps):
        mean, variance = left_out(covariance, targets, doubts)
        deviation = np.sqrt(variance)
        z = np.clip(signs * mean / deviation, -_FARTHEST, _FARTHEST)
        hazard = np.exp(-z * z / 2 - _LOG_ROOT_2_PI - log_ndtr(z))
        shrinkage = hazard * (z + hazard)
        precision = np.clip(shrinkage / (variance * (1 - shrinkage)), 1 / VAGUE, 1 / _SHARPEST)
        site = signs * deviation * (z + 1 / (z + hazard))
        new, old = _DAMPING * precision, (1 - _DAMPING) / np.where(exact, 1.0, doubts)
        targets = np.where(exact, targets, (new * site + old * targets) / (new + old))
        doubts = np.where(exact, doubts, 1 / (new + old))
    return targets, doubts, mean / deviation
