"""How good a front is, through moocore."""

import moocore
import numpy as np

from eadmm_problems.arrays import Floats
from eadmm_problems.spec import Spec

REFERENCE = 1.1  # In every scaled objective.
MOST_EXACT = 5  # Hypervolume is approximated for more objectives than this.


def scaled(spec: Spec, objectives: Floats, over: Floats | None = None) -> Floats:
    """Objectives with 0 at the best end of their bounds and 1 at the worst.

    An objective without fixed bounds takes its range in `over`, by default the points themselves.
    """
    over = objectives if over is None else over
    low, high = np.array(
        [
            objective.bounds or (values.min(initial=np.inf), values.max(initial=-np.inf))
            for objective, values in zip(spec.objectives, over.T, strict=True)
        ]
    ).T
    best = np.where(spec.signs > 0, low, high)
    return np.asarray((objectives - best) * spec.signs / np.where(high > low, high - low, 1.0))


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
