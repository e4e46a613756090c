"""The Bayesian step for a stochastic simulator, which may evaluate a design again."""

from dataclasses import dataclass

import numpy as np

from eadmm.algorithms.base import REPEAT
from eadmm.algorithms.guided.bayesian import BayesianStep
from eadmm.algorithms.guided.noisy_surrogate import NoisySurrogate
from eadmm.algorithms.guided.search import Search
from eadmm.algorithms.guided.surrogate import Forecast
from eadmm.surrogates.acquisition import normal_draws
from eadmm_problems.core.arrays import Floats


@dataclass(frozen=True)
class NoisyStep(BayesianStep):
    """Repeats a design where that is worth more than a new one. `progress` is the budget spent."""

    surrogate: NoisySurrogate
    progress: float

    @property
    def _found(self) -> bool:
        return self.relaxed or bool(self.surrogate.evaluated.chances.max() >= self.surrogate.level)

    def _choose(self, search: Search) -> tuple[Floats, int]:
        parameters, known = self.parameters.noise, self.surrogate.evaluated
        early = self.progress < parameters.repeats_after
        reliable = known.chances.max() >= self.surrogate.reliability
        if self.relaxed or (early and (reliable or not self._found)):
            return super()._choose(search)
        log_reliable = self.surrogate.log_chance(known.forecast, np.empty(0))
        # Each repeat that is under way halves what another would tell.
        waiting = sum((known.points == point).all(axis=1) for point in search.under_way)
        if not reliable:
            if self.rng.random() < parameters.likeliest_repeats[self._found]:
                return known.points[np.argmax(log_reliable - np.log(2) * waiting)], REPEAT
            if self._found and self.rng.random() < parameters.safer_share:
                with self.surrogate.aiming_high():
                    return self._seek(search)
            return super()._choose(search)
        point, arm, worth = self._improve(search)
        gains = self._gains(search, np.exp(log_reliable)) * 0.5**waiting
        weight = np.interp(self.progress, (parameters.repeats_after, 1), parameters.repeat_weight)
        if weight * gains.max() > worth:
            return known.points[np.argmax(gains)], REPEAT
        return point, arm

    def _gains(self, search: Search, reliable: Floats) -> Floats:
        """For each evaluated design, the hypervolume that a repeat is expected to decide.

        A repeat can move the design's expected objectives, and it can settle whether the design is
        reliable. Either matters only if the design is on the front, or could be.
        """
        surrogate, known = self.surrogate, self.surrogate.evaluated
        inputs, means, deviations = known.forecast
        shifts = deviations**2 / np.sqrt(deviations**2 + surrogate.noise(known.forecast))
        normals = normal_draws(self.parameters.search.draws, means.shape[1], self.rng)
        moved = surrogate.draws(Forecast(inputs, means, shifts), normals)
        members = known.chances >= surrogate.reliability
        now, then = (
            search.improvement.over_others(known.objectives, members, draws)
            for draws in (known.objectives[:, None], moved)
        )
        doubt = np.hypot.reduce(known.doubts * _density(known.clearances, known.doubts), initial=0)
        settling = np.minimum(reliable, 1 - reliable) * np.minimum(doubt, 1)
        return reliable * np.maximum(then - now, 0) + settling * now


def _density(clearances: Floats, doubts: Floats) -> Floats:
    """How much the chance of passing changes with each clearance."""
    spread = np.hypot(1, doubts)
    return np.exp(-((clearances / spread) ** 2) / 2) / (np.sqrt(2 * np.pi) * spread)
