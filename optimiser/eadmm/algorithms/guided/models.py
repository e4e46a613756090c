"""A model of one result of the simulator: an objective, or a margin that passes at or below 0."""

from typing import ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr, ndtri

from eadmm.algorithms.guided.parameters import ModelParameters, NoiseParameters
from eadmm.algorithms.state import Stateful
from eadmm.surrogates.gaussian_process import Posterior, learn, whitener
from eadmm.surrogates.kernel import LOG_NOISE, Kernel, Prior, RoughPrior
from eadmm.surrogates.noise import noise_weights
from eadmm.surrogates.propagation import VAGUE, left_out, propagate
from eadmm.surrogates.sampling import plausible_kernels
from eadmm.surrogates.warping import Warp, likeliest_warp
from eadmm_problems.core.arrays import Floats, Ints


class Model(Stateful):
    """A Gaussian process whose hyperparameters go on from one fit to the next."""

    saved: ClassVar = {"hyperparameters": "_hyperparameters", "fits": "_fits"}
    posterior: Posterior

    def __init__(self, prior: Prior, parameters: ModelParameters) -> None:
        self._prior, self._parameters = prior, parameters
        self._hyperparameters, self._fits = self._prior.centre, 0

    @property
    def _kernel(self) -> Kernel:
        return self._prior.kernel(self._hyperparameters)

    def _warp(self, inputs: Floats, values: Floats, zero: float, also: Floats) -> Warp:
        whiten = whitener(self._kernel.covariance(inputs), np.zeros(len(values)))
        return likeliest_warp(values, whiten, zero, also)

    def _lessons(self, rows: int, work: int) -> int:
        """How often to learn in this fit. It costs most, and matters least, with many results."""
        pause, before = 1 + rows // self._parameters.learning_pause, self._fits
        self._fits += work
        due = sum(fit % pause == 0 for fit in range(before, self._fits))
        return min(due, self._parameters.most_lessons)

    def _learn(self, inputs: Floats, targets: Floats, doubts: Floats) -> None:
        parameters = self._parameters
        # Sites were matched to the present hyperparameters, so they support only a short move.
        steps, reach = parameters.site_learning if doubts.any() else parameters.learning
        if np.array_equal(self._hyperparameters, self._prior.centre) and not doubts.any():
            steps, reach = parameters.first_learning
        data = inputs, targets, doubts
        self._hyperparameters = learn(
            self._hyperparameters, self._prior, data, steps=steps, reach=reach
        )


class ObjectiveModel(Model):
    """Regression on a warped scale."""

    warp: Warp

    def fit(self, inputs: Floats, values: Floats, work: int = 1) -> None:
        """Learn from the values that these designs had, with the effort of `work` single fits."""
        self.warp = self._warp(inputs, values, 0.0, np.empty(0))
        data = inputs, self.warp.apply(values), np.zeros(len(values))
        for _ in range(self._lessons(len(values), work)):
            self._learn(*data)
        self.posterior = Posterior(self._kernel, *data)


class NoisyObjectiveModel(ObjectiveModel):
    """Regression whose noise depends on the objective's level, and on the variables."""

    def __init__(self, features: int, parameters: ModelParameters, noise: NoiseParameters) -> None:
        roughness = (
            noise.firmed(noise.objective_roughness, features),
            noise.firmed(noise.objective_roughness_spread, features),
        )
        prior = RoughPrior(features, parameters.stochastic_noise, roughness)
        super().__init__(prior, parameters)
        by_level = [np.inf, noise.level_spread, noise.curvature_spread]
        self._spreads = np.array([*by_level, *[noise.variable_spread] * features])

    def fit(self, inputs: Floats, values: Floats, work: int = 1) -> None:
        self.warp = self._warp(inputs, values, 0.0, np.empty(0))
        targets, none = self.warp.apply(values), np.zeros(len(values))
        self._data = inputs, targets
        for _ in range(self._lessons(len(values), work)):
            self._learn(inputs, targets, none)
        kernel = self._kernel
        means, variances = left_out(kernel.covariance(inputs), targets, none)
        self._levels = means.min(), means.max()
        start = np.append(np.log(kernel.noise), np.zeros(len(self._spreads) - 1))
        doubts = np.maximum(variances - kernel.noise, 0)
        terms = self._terms(inputs, means)
        self._weights = noise_weights(terms, self._spreads, start, targets - means, doubts)
        self.posterior = Posterior(
            kernel, inputs, targets, self.noise(inputs, means) - kernel.noise
        )

    def noise(self, inputs: Floats, means: Floats) -> Floats:
        """The variance of single results around these warped means."""
        return np.exp(np.clip(self._terms(inputs, means) @ self._weights, *LOG_NOISE))

    def plausible_means(self, inputs: Floats, count: int, rng: Generator) -> Floats:
        """(k, d) expectations that k designs may have: `count` for each plausible kernel.

        They allow for not knowing the hyperparameters, and take the noise to be even.
        """
        found, none = [], np.zeros(len(self._data[1]))
        for kernel in plausible_kernels(self._hyperparameters, self._prior, *self._data, rng):
            means, variances = Posterior(kernel, *self._data, none).predict(inputs)
            normals = ndtri((np.arange(count) + rng.random()) / count)
            warped = means[:, None] + np.sqrt(variances)[:, None] * normals
            found.append(self.warp.mean(warped, np.array(kernel.noise)))
        return np.hstack(found)

    def _terms(self, inputs: Floats, means: Floats) -> Floats:
        levels = np.clip(means, *self._levels)
        return np.column_stack([np.ones(len(levels)), levels, levels**2, inputs[0]])


class MarginModel(Model):
    """Learns where a margin passes. A margin of +inf or -inf is a flag, and gives only its sign.

    Attributes:
        loss: How badly each result's sign was predicted from the others, as a total log loss.
    """

    saved: ClassVar = {"rows": "_rows", "sites": "_sites"}
    loss: float

    def __init__(self, prior: Prior, parameters: ModelParameters) -> None:
        super().__init__(prior, parameters)
        self._rows, self._sites = np.empty(0, dtype=np.int64), np.empty((2, 0))

    def fit(
        self, inputs: Floats, margins: Floats, rows: Ints, zero: float = 0.0, work: int = 1
    ) -> None:
        """Learn from margins. `rows` numbers the results, so that their sites can be kept."""
        parameters, exact = self._parameters, np.isfinite(margins)
        signs = np.where(exact, 0.0, np.sign(margins))
        targets, doubts = np.zeros(len(rows)), np.full(len(rows), VAGUE)
        _, now, before = np.intersect1d(rows, self._rows, assume_unique=True, return_indices=True)
        targets[now], doubts[now] = self._sites[:, before]
        doubts = np.where(exact, 0.0, np.where(doubts > 0, doubts, VAGUE))
        if exact.any():
            limit = np.zeros(1)
            warp = self._warp(inputs[:, exact], margins[exact], zero, limit)
            warped = warp.apply(margins[exact]) - warp.apply(limit)
            targets[exact] = warped / (np.sqrt(np.mean(warped**2)) or 1.0)

        def sweep(count: int) -> tuple[Floats, Floats, Floats]:
            covariance = self._kernel.covariance(inputs)
            return propagate(covariance, signs, targets, doubts, count)

        def informative() -> tuple[Floats, Floats, Floats]:
            kept = doubts <= max(parameters.vague, doubts.min())
            return inputs[:, kept], targets[kept], doubts[kept]

        if len(now) == 0:
            targets, doubts, _ = sweep(parameters.first_sweeps)
        # Flags that all agree would teach it that no variable matters, and end its exploring.
        for _ in range(self._lessons(len(rows), work) if exact.any() or np.ptp(signs) else 0):
            if not exact.all():
                targets, doubts, _ = sweep(parameters.sweeps)
            self._learn(*informative())
        targets, doubts, scores = sweep(parameters.sweeps)
        self._rows, self._sites = rows, np.array([targets, doubts])
        self.loss = float(-log_ndtr(np.where(margins > 0, scores, -scores)).sum())
        self.posterior = Posterior(self._kernel, *informative())

    def log_passing(self, inputs: Floats) -> Floats:
        """The logarithm of each design's chance of passing."""
        mean, variance = self.posterior.predict(inputs)
        return log_ndtr(-mean / np.sqrt(variance + self.posterior.kernel.noise))


class LimitModel(Stateful):
    """One limit, learned from its numbers, or from its flags alone where that predicts better.

    Numbers can mislead: a penalty may jump at the limit, or stand still on one side of it.
    """

    saved: ClassVar = {"numbers": "_numbers", "flags": "_flags"}
    fitted: MarginModel

    def __init__(self, prior: Prior, parameters: ModelParameters) -> None:
        self._numbers, self._flags = MarginModel(prior, parameters), MarginModel(prior, parameters)
        self._trusted = parameters.trusted_loss

    def fit(self, inputs: Floats, margins: Floats, rows: Ints, zero: float, work: int = 1) -> bool:
        """Learn from margins, and return whether there was anything to learn."""
        flags, margins = np.where(margins > 0, np.inf, -np.inf), _uncensored(margins)
        failing, models = (flags > 0).any(), []
        if np.isfinite(margins).sum() > 2:
            self._numbers.fit(inputs, margins, rows, zero, work)
            models.append(self._numbers)
        if failing and (not models or self._numbers.loss > self._trusted):
            self._flags.fit(inputs, flags, rows, work=work)
            models.append(self._flags)
        if models:
            self.fitted = min(models, key=lambda model: model.loss)
        return bool(models)


def _uncensored(margins: Floats) -> Floats:
    """Keep only the sign of a margin that looks clipped: at 0, or repeated at either end."""
    numbers = margins[np.isfinite(margins)]
    if len(numbers) == 0:
        return margins
    ends = [end for end in (numbers.min(), numbers.max()) if np.count_nonzero(numbers == end) > 1]
    clipped = np.isin(margins, ends) | ((margins == 0) & (numbers.min() == 0))
    return np.where(clipped, np.where(margins > 0, np.inf, -np.inf), margins)
