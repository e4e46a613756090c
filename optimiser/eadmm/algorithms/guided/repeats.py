"""Which design of a stochastic simulator is most worth evaluating again."""

import numpy as np
from scipy.special import log_ndtr

from eadmm.algorithms.guided.acquisition import spare_slacks
from eadmm.algorithms.guided.situation import Situation
from eadmm.surrogates.improvement import HypervolumeImprovement, normal_draws
from eadmm_problems.core.arrays import Floats

_TIE_BREAK = 1e-3  # Where nothing is left to decide, a repeat narrows the intervals of the front.


def repeat_values(situation: Situation, improvement: HypervolumeImprovement) -> Floats:
    """What a repeat of each of the standing's designs is worth. Each under way halves that.

    While no design is reliable, it is the design's chance of being acceptable.
    """
    standing = situation.standing
    slacks = spare_slacks(standing.forecast, standing.aim, situation.parameters.acquisition)
    acceptable = np.exp(log_ndtr(slacks / standing.forecast.slack_deviations).sum(axis=0))
    acceptable[standing.forecast.ruled_out] = 0.0
    values = acceptable
    if situation.found:
        values = _decided_volumes(situation, improvement, acceptable)
    for point in situation.under_way:
        values[(standing.points == point).all(axis=1)] /= 2
    return values


def _decided_volumes(
    situation: Situation, improvement: HypervolumeImprovement, reliable: Floats
) -> Floats:
    """For each design, the hypervolume that a repeat is expected to decide.

    A repeat can move the design's expected objectives, and it can settle whether the design is
    reliable. Either matters only if the design is on the front, or could be.
    """
    standing = situation.standing
    forecast = standing.forecast
    variances = forecast.deviations**2
    result_deviations = np.sqrt(variances + situation.surrogate.noise_variances(forecast))
    # A repeat cannot move an objective that is known beforehand.
    shifts = variances / np.where(variances > 0, result_deviations, 1.0)
    normals = normal_draws(situation.parameters.acquisition.draws, shifts.shape[1], situation.rng)
    moved = situation.surrogate.draws(forecast._replace(deviations=shifts), normals)

    objectives = standing.objectives
    now = improvement.over_others(objectives, standing.acceptable, objectives[:, None])
    then = improvement.over_others(objectives, standing.acceptable, moved)

    slopes = _density(forecast.slacks, forecast.slack_deviations)
    chance_deviations = np.hypot.reduce(forecast.slack_deviations * slopes, initial=0)
    settling = np.minimum(reliable, 1 - reliable) * np.minimum(chance_deviations, 1)
    narrowing = _TIE_BREAK * shifts.mean(axis=1)
    return reliable * np.maximum(then - now, 0) + (settling + narrowing) * now


def _density(slacks: Floats, slack_deviations: Floats) -> Floats:
    """How much the chance of passing changes with each slack."""
    spread = np.hypot(1, slack_deviations)
    return np.exp(-((slacks / spread) ** 2) / 2) / (np.sqrt(2 * np.pi) * spread)
