"""The acquisition function: what it would be worth to simulate a design.

    value = expected hypervolume improvement * chance of being acceptable ** feasibility exponent

The product is that of Gardner et al. (2014), and it is worked out as a logarithm (Ament et al.
2023). A design is acceptable if it runs and passes, and for a stochastic simulator or as built,
if it does so often enough.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr, ndtri

from eadmm.algorithms.guided.parameters import AcquisitionParameters
from eadmm.algorithms.guided.scatter import Scatter, assured
from eadmm.surrogates.improvement import HypervolumeImprovement
from eadmm.surrogates.surrogate import Forecast, Surrogate
from eadmm_problems.core.arrays import Bools, Floats
from eadmm_problems.core.space import Space

HOPELESS = 1e-40  # A design whose chance is below the least has a lower value than this.

_PENALTY_POWER = 4  # Makes the penalty near a failure steep enough to outweigh a large improvement.
# Whether the models vouch for a design as built hardly depends on its own result. This share of the
# slacks' deviations is left, so that the value stays smooth.
_ASSURED_DEVIATION = 0.3
_TINY = 1e-12


class Criterion(NamedTuple):
    """What a strategy asks of the acquisition function.

    Attributes:
        deviation_scale: How many times the objectives' deviations count. At 0, they are left out.
        feasibility_exponent: The power of the chance.
        avoids_misses: Whether a design loses value near one that has failed or is in flight.
        least_chance: A lower chance rules a design out, since the classifiers leave a few per cent
            even where a design is known to fail.
        ascends: Whether its search follows the gradient.
    """

    deviation_scale: float = 1.0
    feasibility_exponent: float = 1.0
    avoids_misses: bool = False
    least_chance: float = 0.0
    ascends: bool = True


class Terms(NamedTuple):
    """The parts of k designs' log values, which are gains + exponents @ log Phi(z).

    Attributes:
        gains: (k,) the log of the expected improvement, less any penalties.
        slacks, deviations: (t, k) the mean and deviation of each limit's slack. Their ratio is z.
        ruled_out: (k,) True where it is known beforehand that a design cannot pass.
    """

    gains: Floats
    slacks: Floats
    deviations: Floats
    ruled_out: Bools


@dataclass(frozen=True)
class Acquisition:
    """A criterion on a fitted surrogate.

    Attributes:
        normals: (d, m) the standard normal draws over which the improvement is averaged.
        floors: Values that the objectives are taken not to fall below.
        avoided: Designs that have failed or are in flight.
        aim: How often a design of a stochastic simulator, or a design as built, must pass.
        scatter: That of the tolerances, if designs are judged as built.
    """

    criterion: Criterion
    parameters: AcquisitionParameters
    space: Space
    surrogate: Surrogate
    improvement: HypervolumeImprovement
    normals: Floats
    floors: Floats
    avoided: Floats
    aim: float
    scatter: Scatter | None = None

    def exponents(self, count: int) -> Floats:
        """The power of each limit's chance. A design that stops early improves no objective."""
        exponents = np.full(count, self.criterion.feasibility_exponent)
        if not self.criterion.avoids_misses:
            exponents[self.surrogate.early_checks] = 1.0
        return exponents

    def terms(self, points: Floats) -> Terms:
        """The parts of each design's value, which change smoothly with it."""
        criterion = self.criterion
        forecast = self.surrogate.forecast(points)
        gains = np.zeros(len(points))
        if criterion.deviation_scale:
            draws = self.surrogate.draws(forecast, criterion.deviation_scale * self.normals)
            if not criterion.avoids_misses:  # A pick that explores also doubts the floors.
                np.maximum(draws, self.floors, out=draws)
            gains += np.log(self.improvement.expected(draws))
        if criterion.avoids_misses and len(self.avoided):
            gaps = cdist(points, self.avoided, "sqeuclidean").min(axis=1) / points.shape[1]
            nearness = np.expm1(-gaps / self.parameters.penalty_radius**2)
            gains += _PENALTY_POWER * np.log(_TINY - nearness)
        if self.scatter:
            forecast = self.scatter.added(forecast, points)
        if self.surrogate.stochastic:
            gains -= edge_penalties(self.space, points, self.parameters)
            slacks = spare_slacks(forecast, self.aim, self.parameters)
            return Terms(gains, slacks, forecast.slack_deviations, forecast.ruled_out)
        if self.scatter:
            deviations = forecast.slack_deviations
            if not criterion.avoids_misses:
                forecast = assured(forecast, self.parameters.caution)
                deviations = _ASSURED_DEVIATION * deviations
            # With equal shares of the risk, a design that clears every limit is reliable.
            equal = replace(self.parameters, shared_risk=1 / max(1, len(deviations)))
            slacks = spare_slacks(forecast, self.aim, equal)
            return Terms(gains, slacks, deviations, forecast.ruled_out)
        deviations = np.hypot(1, forecast.slack_deviations)
        return Terms(gains, forecast.slacks, deviations, forecast.ruled_out)

    def log_values(self, points: Floats) -> Floats:
        """The logarithm of each design's value."""
        gains, slacks, deviations, ruled_out = self.terms(points)
        log_chances = log_ndtr(slacks / deviations)
        if self.criterion.least_chance:
            # Below it only the chance counts, which leads a search back up.
            gains[log_chances.sum(axis=0) < np.log(self.criterion.least_chance)] = np.log(HOPELESS)
        return np.where(ruled_out, -np.inf, gains + self.exponents(len(slacks)) @ log_chances)


def spare_slacks(forecast: Forecast, aim: float, parameters: AcquisitionParameters) -> Floats:
    """How far each slack is above what a design needs, if it is to pass `aim` of the time.

    Each limit must leave room for the failures that are expected of the others.
    """
    log_chances = forecast.log_chances
    log_needed = np.log(aim) - log_chances.sum(axis=0) + log_chances
    log_needed = np.minimum(log_needed, parameters.shared_risk * np.log(aim))
    return forecast.slacks - ndtri(np.exp(log_needed))


def edge_penalties(space: Space, points: Floats, parameters: AcquisitionParameters) -> Floats:
    """A loss near the bounds, where noise leaves so much variance that a search would stick."""
    if space.conditions:  # An inactive variable rests on a bound, which is no fault.
        points = np.where(space.conditions.inactive(space.decode(points)), 0.5, points)
    inside = np.minimum(points, 1 - points)[:, ~space.discrete] / parameters.penalty_radius
    return parameters.edge_penalty * np.maximum(1 - inside, 0).sum(axis=1)
