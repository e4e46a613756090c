"""How good a front is, through moocore."""

import moocore

from eadmm_problems.core.arrays import Floats

REFERENCE = 1.1  # In every scaled objective.
MOST_EXACT = 5  # Hypervolume is approximated for more objectives than this.


def hypervolume(points: Floats, samples: int = 50_000) -> float:
    """The volume that scaled points dominate, up to 1.1 in every objective; 0 for no points."""
    points = points[(points < REFERENCE).all(axis=1)]
    if len(points) == 0:
        return 0.0
    width = points.shape[1]
    if width == 1:
        return float(REFERENCE - points.min())
    if width <= MOST_EXACT:
        return float(moocore.hypervolume(points, ref=REFERENCE))
    return float(moocore.hv_approx(points, ref=REFERENCE, nsamples=samples))
