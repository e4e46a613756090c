"""The chance that a design passes as built, when its variables scatter within their tolerances.

The models are asked about many draws of the scatter around the design. A draw passes if it runs and
meets every limit and every requirement, so limits that fail together are counted once.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtr

from eadmm.surrogates.improvement import normal_draws
from eadmm.surrogates.surrogate import Surrogate
from eadmm_problems.core.arrays import Bools, Floats
from eadmm_problems.core.spec import Spec
from eadmm_problems.core.tolerances import scattered
from eadmm_problems.core.variables import Real

DRAWS = 256  # Draws of the scatter behind a stated chance. Sobol's points need a power of 2.

_PLAUSIBLE = 200  # Draws of the models' errors behind the interval of a chance.
_POINTS_AT_ONCE = 2048  # A forecast takes memory in proportion to this.
_SURE = 6.0  # A limit that is passed by so many deviations is left out of the intervals.
_JEFFREYS = 0.5  # The passes, and the failures, that a count of draws is taken to start with.
# The models take the logarithm of a positive variable, so they see at least this share of its low.
_LEAST_SHARE = 0.1


class AsBuilt(NamedTuple):
    """What the models say of k designs, at each of d draws of the scatter.

    Attributes:
        x: (k, d, n) the designs as built, in natural units.
        slacks, slack_deviations: (t, k, d) as in a `Forecast`.
        ruled_out: (k, d) True where a draw breaks a requirement, or a limit known beforehand.
        stochastic: Whether the models' noise is the simulator's own, and not an error of theirs.
    """

    x: Floats
    slacks: Floats
    slack_deviations: Floats
    ruled_out: Bools
    stochastic: bool

    @property
    def limit_chances(self) -> Floats:
        """(t, k, d) the chance that each draw passes each modelled limit."""
        return ndtr(self.slacks / np.hypot(1, self.slack_deviations))

    @property
    def chances(self) -> Floats:
        """(k,) the chance that a design, as built, runs and passes everything."""
        passes = (self.limit_chances.prod(axis=0) * ~self.ruled_out).sum(axis=1)
        return (passes + _JEFFREYS) / (self.x.shape[1] + 2 * _JEFFREYS)

    def quantiles(self, levels: Floats) -> Floats:
        """(k, q) quantiles of how often each design may truly pass as built.

        A tolerance is small, so a model is taken to err by the same number of its deviations at
        all of a design's draws. The quantiles also allow for the draws being only a sample.
        """
        limits, count, draws = self.slacks.shape
        own, *normals = normal_draws(_PLAUSIBLE, 1 + limits, np.random.default_rng(0)).T
        passes = np.empty((count, _PLAUSIBLE))
        for design in range(count):
            chances = np.outer(np.ones(_PLAUSIBLE), ~self.ruled_out[design])
            for limit, normal in enumerate(normals):
                chances *= self._given_errors(limit, design, normal[:, None])
            passes[design] = chances.sum(axis=1)
        shares = betaincinv(passes + _JEFFREYS, draws - passes + _JEFFREYS, ndtr(own))
        return np.quantile(shares, levels, axis=1).T

    def _given_errors(self, limit: int, design: int, errors: Floats) -> Floats | Bools | float:
        """Each draw's chance of passing a limit, if its model errs by so many deviations."""
        slacks = self.slacks[limit, design]
        deviations = self.slack_deviations[limit, design]
        if (slacks > _SURE * np.hypot(1, deviations)).all():
            return 1.0
        if self.stochastic:
            return ndtr(slacks + errors * deviations)
        return slacks + errors * np.hypot(1, deviations) > 0


def as_built(spec: Spec, surrogate: Surrogate, x: Floats, draws: int = DRAWS) -> AsBuilt:
    """Ask a fitted surrogate about one or more designs, in natural units, on the same draws."""
    space = spec.space
    scatters = space.tolerances > 0
    shares = np.zeros((draws, space.size))
    shares[:, scatters] = _even_shares(draws, int(scatters.sum()))
    built = scattered(space, x, shares)

    flat = built.reshape(-1, space.size)
    points = space.locate(np.maximum(flat, _least_values(spec)))
    starts = range(0, len(points), _POINTS_AT_ONCE)
    parts = (surrogate.forecast(points[start : start + _POINTS_AT_ONCE]) for start in starts)
    columns = zip(*((p.slacks, p.slack_deviations, p.ruled_out) for p in parts), strict=True)
    slacks, deviations, ruled_out = (np.concatenate(column, axis=-1) for column in columns)
    if space.requirements is not None:
        ruled_out |= space.requirements.broken(flat).any(axis=1)

    shape = (len(slacks), len(x), draws)
    unknown_objectives = _variances_from_objectives(surrogate, space.locate(x))
    deviations = np.sqrt(deviations.reshape(shape) ** 2 + unknown_objectives[:, :, None])
    ruled_out = ruled_out.reshape(len(x), draws)
    return AsBuilt(built, slacks.reshape(shape), deviations, ruled_out, spec.stochastic)


@cache
def _even_shares(count: int, width: int) -> Floats:
    """Evenly spread points from -1 to 1, which are the same at every call."""
    from scipy.stats import qmc

    return 2 * qmc.Sobol(width, seed=0).random(count) - 1


def _least_values(spec: Spec) -> Floats:
    lows = np.array([v.low if isinstance(v, Real) else 0.0 for v in spec.variables])
    return np.where(lows > 0, _LEAST_SHARE * lows, -np.inf)


def _variances_from_objectives(surrogate: Surrogate, points: Floats) -> Floats:
    """(t, k) what not knowing the objectives adds to the variance of each slack."""
    plain = surrogate.forecast(points).slack_deviations
    cautious = surrogate.cautious_forecast(points).slack_deviations
    return np.maximum(cautious**2 - plain**2, 0)
