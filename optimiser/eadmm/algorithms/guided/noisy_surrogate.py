"""The stand-in for a stochastic simulator, which speaks of expectations and not of single draws."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr, ndtr, ndtri

from eadmm.algorithms.guided.models import NoisyObjectiveModel, ObjectiveModel
from eadmm.algorithms.guided.parameters import Parameters
from eadmm.algorithms.guided.surrogate import Forecast, Surrogate
from eadmm.pareto.fronts import nondominated
from eadmm.surrogates.kernel import Prior, RoughPrior
from eadmm_problems.core.arrays import Bools, Floats, Ints, thinned
from eadmm_problems.core.spec import Spec


class Estimates(NamedTuple):
    """What is believed of k designs.

    Attributes:
        points: (k, n) the designs.
        forecast: Their objectives on the models' scales.
        objectives: (k, m) their expected objectives.
        clearances: (t, k) for each of t limits, how many deviations of its noise a design is
            inside it. The chance of passing would be Phi(clearance), if that were known exactly.
        doubts: (t, k) the standard deviations of the clearances.
    """

    points: Floats
    forecast: Forecast
    objectives: Floats
    clearances: Floats
    doubts: Floats

    @property
    def chances(self) -> Floats:
        """(k,) the chance that one more evaluation runs and passes."""
        return ndtr(self.clearances / np.hypot(1, self.doubts)).prod(axis=0)


class NoisySurrogate(Surrogate):
    """A design is acceptable if it passes with a probability of at least `reliability`.

    A limit's model sees the expected objectives, so it can learn that only good designs pass.

    Attributes:
        evaluated: The estimates of the distinct designs in the last fit.
        level: The chance of passing that is aimed for. It is `reliability`, or while no design
            reaches that, a little less than the best has.
    """

    evaluated: Estimates
    _objective_models: tuple[NoisyObjectiveModel, ...]

    def __init__(self, spec: Spec, parameters: Parameters, reliability: float) -> None:
        self.reliability, self.level, self._noise = reliability, reliability, parameters.noise
        self._ranged = ~spec.space.discrete
        super().__init__(spec, parameters.model)

    def fit(self, work: int, *, relaxed: bool = False) -> None:
        super().fit(work, relaxed=relaxed)
        rows = self._useful_rows(self._parameters.most_rows)
        self.evaluated = self.estimate(np.unique(self._points[rows], axis=0))
        best = self.evaluated.chances.max()
        within_reach = self._noise.hopeful <= best < self.reliability and len(self._passing) > 0
        self.level = self._noise.lowering * best if within_reach else self.reliability
        failures = super().misses()
        self._misses = failures[self.estimate(failures).chances < self._noise.miss]

    @contextmanager
    def aiming_high(self) -> Iterator[None]:
        """Aim for the full reliability for a while, whether or not it is within reach."""
        level, self.level = self.level, self.reliability
        try:
            yield
        finally:
            self.level = level

    def estimate(self, points: Floats) -> Estimates:
        """What is believed of any designs."""
        forecast = self.forecast(points)
        expected = self.draws(forecast, np.zeros((1, len(self._objective_models))))[:, 0]
        clearances, doubts = self._clearances(forecast)
        # The limits' models take the expected objectives as known, so their doubt is added here.
        for axis in np.eye(expected.shape[1]):
            moved = forecast._replace(means=forecast.means + axis * forecast.deviations)
            doubts = np.hypot(doubts, self._clearances(moved)[0] - clearances)
        return Estimates(points, forecast, expected, clearances, doubts)

    def guides(self) -> Bools:
        """The objectives whose k best results are mostly the k that passed.

        A flag says little, and such an objective shows the way to passing from every result. It
        stops being a guide as soon as climbing it gives better results that fail.
        """
        ran, passing = self._ran, self._passing
        best = ran[np.argsort(self._objectives[ran], axis=0, kind="stable")[: len(passing)]]
        linked = np.isin(best, passing).sum(axis=0) >= self._noise.least_link * len(passing)
        return np.asarray(linked & (0 < len(passing) < len(ran)))

    def front(self) -> Floats:
        """The expected front of the reliable designs, or of all if none is reliable."""
        objectives, reliable = self.evaluated.objectives, self.evaluated.chances >= self.level
        objectives = objectives[reliable] if reliable.any() else objectives
        return objectives[nondominated(objectives)]

    def floors(self) -> Floats:
        return np.full(len(self._objective_models), -np.inf)

    def misses(self) -> Floats:
        """The designs that failed, and are expected to. One failure may be bad luck."""
        return self._misses

    def log_preference(self, points: Floats) -> Floats:
        """Noise hides weak effects, and the uncertainty that is left is greatest in the corners."""
        inside = np.minimum(points, 1 - points)[:, self._ranged] / self._noise.edge_width
        return -self._noise.edge_penalty * np.maximum(1 - inside, 0).sum(axis=1)

    def noise(self, forecast: Forecast) -> Floats:
        """(k, m) the variances of single results, on the models' scales."""
        pairs = zip(self._objective_models, forecast.means.T, strict=True)
        return np.column_stack([model.noise(forecast.inputs, means) for model, means in pairs])

    def draws(self, forecast: Forecast, normals: Floats) -> Floats:
        """(k, d, m) values that the expected objectives of k designs may have."""
        warped = forecast.means[:, None] + forecast.deviations[:, None] * normals
        noise = self.noise(forecast)
        for j, model in enumerate(self._objective_models):
            warped[:, :, j] = model.warp.mean(warped[:, :, j], noise[:, j, None])
        return warped

    def plausible_draws(self, forecast: Forecast, count: int, rng: Generator) -> Floats:
        """As `draws`, with `count` for each of many plausible models. This is much slower."""
        found = [m.plausible_means(forecast.inputs, count, rng) for m in self._objective_models]
        return np.stack(found, axis=2)

    def log_chance(self, forecast: Forecast, floors: Floats) -> Floats:
        """The log of each design's chance of being reliable.

        Each limit must leave room for the failures that are expected of the others.
        """
        clearances, doubts = self._clearances(forecast)
        passing = log_ndtr(clearances / np.hypot(1, doubts))
        allowed = np.log(self.level)
        needed = np.minimum(
            allowed - passing.sum(axis=0) + passing, self._noise.shared_risk * allowed
        )
        return log_ndtr((clearances - ndtri(np.exp(needed))) / doubts).sum(axis=0)

    def _clearances(self, forecast: Forecast) -> Floats:
        found = np.empty((2, len(tests := self._tests(forecast)), len(forecast.means)))
        for j, (model, inputs) in enumerate(tests):
            mean, variance = model.posterior.predict(inputs)
            found[:, j] = -mean, np.sqrt(variance)
            found[:, j] /= np.sqrt(model.posterior.kernel.noise)
        return found

    def _prior(self, features: int) -> Prior:
        noise = self._noise
        spread = noise.firmed(noise.limit_relevance_spread, self._features.width)
        return RoughPrior(
            features, self._parameters.stochastic_noise, noise.limit_roughness, spread
        )

    def _objective_model(self) -> ObjectiveModel:
        return NoisyObjectiveModel(self._features.width, self._parameters, self._noise)

    def _as_seen_by_limits(self, model: ObjectiveModel, inputs: Floats, values: Floats) -> Floats:
        return model.posterior.predict(inputs)[0]

    def _useful_rows(self, most: int) -> Ints:
        """The latest results, and an even share of the rest. The best would be the luckiest."""
        rows, older = self._ran, most // 3
        if len(rows) <= most:
            return rows
        return np.append(thinned(rows[: older - most], older), rows[older - most :])
