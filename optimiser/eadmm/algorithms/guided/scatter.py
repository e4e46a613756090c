"""The scatter of a design within its tolerances, taken as more noise in each limit's slack.

Asking the models about every candidate as built would cost dozens of forecasts for each. So the
scatter of the slacks is measured at a few designs, and interpolated between them by inverse
distances (Shepard 1968). The search then treats the problem much as it does a noisy one.
"""

import numpy as np
from scipy.spatial.distance import cdist

from eadmm.pareto.fronts import nondominated, spread
from eadmm.surrogates.as_built import as_built
from eadmm.surrogates.features import natural_values
from eadmm.surrogates.surrogate import Forecast, Surrogate
from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.spec import Spec

_FRONT_DESIGNS = 14  # The scatter is measured at so many designs that are spread over the front,
_LATEST_DESIGNS = 10  # and at so many of the latest that passed, where the search is at work.
_DRAWS = 32  # Draws of the scatter at each of them.
_DISTANCE_POWER = 4  # A measured design's weight falls as this power of its distance.
_NEAREST = 1e-9  # A smaller distance counts as this.
_LEAST_SCATTER = 1e-6  # Keeps a slack that no tolerance moves from being divided by 0.
_EXACT = 0.01  # The deviation of a requirement's slack, as a share of its scatter.


class Scatter:
    """Turns forecasts of designs into forecasts of those designs as built."""

    def __init__(self, spec: Spec, surrogate: Surrogate, margin: float) -> None:
        """Measure it on a fitted surrogate. Each slack is lowered by `margin` of its deviations."""
        self._space = spec.space
        self._stochastic = spec.stochastic
        self._points = points = _measured_points(surrogate)
        x = spec.space.decode(points)
        built = as_built(spec, surrogate, x, _DRAWS)
        drawn = np.concatenate([built.slacks, self._exact_slacks(built.x)])
        nominal = np.concatenate([surrogate.forecast(points).slacks, self._exact_slacks(x)])
        changes = np.nan_to_num(drawn - nominal[:, :, None], posinf=0.0, neginf=0.0)
        # A requirement that no tolerance moves is kept as it is without tolerances.
        self._rows = np.asarray(changes.any(axis=(1, 2)))
        self._rows[: len(built.slacks)] = True
        self._deviations = changes[self._rows].std(axis=2)
        self._shifts = changes[self._rows].mean(axis=2) - margin * self._deviations

    def added(self, forecast: Forecast, points: Floats) -> Forecast:
        """The points' forecast as built. The requirements' slacks follow those of the models."""
        weights = np.maximum(cdist(self._points, points), _NEAREST) ** -_DISTANCE_POWER
        weights /= weights.sum(axis=0)
        exact = np.nan_to_num(self._exact_slacks(natural_values(self._space, points)))
        slacks = np.concatenate([forecast.slacks, exact])[self._rows] + self._shifts @ weights
        noise = np.maximum(self._deviations @ weights, _LEAST_SCATTER)
        errors = _EXACT * noise
        modelled = slice(len(forecast.slacks))
        if self._stochastic:
            noise[modelled] = np.hypot(1, noise[modelled])
            errors[modelled] = forecast.slack_deviations
        else:  # What the models take for noise is then their own error.
            errors[modelled] = np.hypot(1, forecast.slack_deviations)
        return forecast._replace(slacks=slacks / noise, slack_deviations=errors / noise)

    def _exact_slacks(self, x: Floats) -> Floats:
        """The slack of each requirement along the first axis, for designs along the last."""
        if self._space.requirements is None:
            return np.empty((0, *x.shape[:-1]))
        violations = self._space.requirements.violations(x.reshape(-1, x.shape[-1]))
        return -violations.T.reshape(-1, *x.shape[:-1])


def _measured_points(surrogate: Surrogate) -> Floats:
    memory = surrogate.memory
    rows = memory.passing(surrogate.counted_limits)
    if len(rows) == 0:  # The memory has dropped them, or has never had them.
        rows = memory.whole
    front = rows[nondominated(memory.objectives[rows])]
    front = front[spread(memory.objectives[front], _FRONT_DESIGNS)]
    return memory.points[np.union1d(front, rows[-_LATEST_DESIGNS:])]


def assured(forecast: Forecast, caution: float) -> Forecast:
    """The forecast if each slack is `caution` of its deviations lower than expected."""
    slacks = forecast.slacks - caution * forecast.slack_deviations
    return forecast._replace(slacks=slacks, slack_deviations=np.zeros(slacks.shape))
