"""A model of one result of the simulator: an objective, or a limit's violation."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr, ndtri

from eadmm.state import Stateful
from eadmm.surrogates.gaussian_process import Posterior, inverse_cholesky, update_hyperparameters
from eadmm.surrogates.kernel import LOG_NOISE_BOUNDS, Kernel, Prior
from eadmm.surrogates.noise import noise_weights
from eadmm.surrogates.observations import as_violations
from eadmm.surrogates.propagation import VAGUE, leave_one_out, propagate
from eadmm.surrogates.sampling import plausible_kernels
from eadmm.surrogates.settings import ModelSettings
from eadmm.surrogates.warping import Warp, likeliest_warp
from eadmm_problems.core.arrays import Floats, Ints

_FEWEST_NUMBERS = 3  # A limit with fewer numbers is learned from its flags alone.
# The prior deviations of how the log noise changes with an objective's level or across a variable's
# range, and with the square of that level.
_NOISE_SPREAD = 1.0
_CURVATURE_SPREAD = 0.3


class Model(Stateful):
    """A Gaussian process whose hyperparameters go on from one fit to the next."""

    saved: ClassVar = {"hyperparameters": "_hyperparameters", "fits": "_fits"}
    posterior: Posterior

    def __init__(self, prior: Prior, settings: ModelSettings) -> None:
        self._prior = prior
        self._settings = settings
        self._hyperparameters = prior.centre
        self._fits = 0

    @property
    def _kernel(self) -> Kernel:
        return Kernel(self._hyperparameters)

    def _warp(self, inputs: Floats, values: Floats, zero: float, also: Floats) -> Warp:
        inverse_factor = inverse_cholesky(self._kernel.covariance(inputs), np.zeros(len(values)))
        return likeliest_warp(values, inverse_factor, zero, also)

    def _schedule_updates(self, rows: int, work: int) -> int:
        """Count `work` more fits, and return how many updates of the hyperparameters are due.

        With many rows an update costs most and matters least, so fewer fits get one.
        """
        interval = 1 + rows // self._settings.rows_per_skipped_update
        due = sum(fit % interval == 0 for fit in range(self._fits, self._fits + work))
        self._fits += work
        return min(due, self._settings.most_updates)

    def _update(self, inputs: Floats, targets: Floats, target_variances: Floats) -> None:
        settings = self._settings
        steps = settings.later_steps
        reach = settings.reach
        if target_variances.any():
            steps //= 2
            reach = settings.site_reach
        elif np.array_equal(self._hyperparameters, self._prior.centre):
            steps = settings.first_steps
            reach = np.inf
        self._hyperparameters = update_hyperparameters(
            self._hyperparameters, self._prior, inputs, targets, target_variances, steps, reach
        )


class ObjectiveModel(Model):
    """Regression on a warped scale."""

    warp: Warp

    def fit(
        self, inputs: Floats, values: Floats, work: int = 1, bounds: Sequence[float] = ()
    ) -> None:
        """Learn from the values that these designs had, with the effort of `work` single fits.

        `bounds` are those of the objective's limits, which its warp must be able to take.
        """
        self.warp = self._warp(inputs, values, 0.0, np.array(bounds))
        targets = self.warp.apply(values)
        for _ in range(self._schedule_updates(len(values), work)):
            self._update(inputs, targets, np.zeros(len(values)))
        self._data = inputs, targets
        self._condition(inputs, targets)

    def noise_variance(self, inputs: Floats, means: Floats) -> Floats:
        """The variance of single results around these warped means."""
        return np.full(len(means), self.posterior.kernel.noise)

    def denoised(self, inputs: Floats, values: Floats) -> Floats:
        """The best guess at results' expected values, on the warped scale. NaN was not given."""
        warped = self.warp.apply(values)
        if (missing := np.isnan(values)).any():
            warped[missing] = self.posterior.predict(inputs[:, missing])[0]
        return warped

    def unwarped(self, warped: Floats, inputs: Floats, means: Floats) -> Floats:
        """The expected results, on their own scale, for (k, d) draws around k designs' means."""
        return self.warp.undo(warped)

    def plausible_means(self, inputs: Floats, count: int, rng: Generator) -> Floats:
        """(k, d) expectations that k designs may have: `count` for each plausible kernel.

        They allow for not knowing the hyperparameters, and take the noise to be even.
        """
        known, targets = self._data
        found = []
        for kernel in plausible_kernels(self._hyperparameters, self._prior, known, targets, rng):
            posterior = Posterior(kernel, known, targets, np.zeros(len(targets)))
            means, variances = posterior.predict(inputs)
            normals = ndtri((np.arange(count) + rng.random()) / count)
            warped = means[:, None] + np.sqrt(variances)[:, None] * normals
            found.append(self.warp.mean(warped, np.array(kernel.noise)))
        return np.hstack(found)

    def _condition(self, inputs: Floats, targets: Floats) -> None:
        self.posterior = Posterior(self._kernel, inputs, targets, np.zeros(len(targets)))


class NoisyObjectiveModel(ObjectiveModel):
    """Regression whose noise depends on the objective's level, and on the variables."""

    def __init__(self, features: int, settings: ModelSettings) -> None:
        detail = settings.detail(features)
        prior = Prior(
            features,
            settings.stochastic_noise,
            settings.stochastic_roughness,
            roughness_freedom=detail,
        )
        super().__init__(prior, settings)
        # There is one spread for each column of `_noise_terms`. The constant has a flat prior.
        self._spreads = np.array(
            [np.inf, _NOISE_SPREAD, _CURVATURE_SPREAD, *[_NOISE_SPREAD] * features]
        )

    def denoised(self, inputs: Floats, values: Floats) -> Floats:
        return self.posterior.predict(inputs)[0]

    def unwarped(self, warped: Floats, inputs: Floats, means: Floats) -> Floats:
        return self.warp.mean(warped, self.noise_variance(inputs, means)[:, None])

    def noise_variance(self, inputs: Floats, means: Floats) -> Floats:
        return np.exp(np.clip(self._noise_terms(inputs, means) @ self._weights, *LOG_NOISE_BOUNDS))

    def _condition(self, inputs: Floats, targets: Floats) -> None:
        """Fit the noise to the leave-one-out residuals, and give each result its own variance."""
        kernel = self._kernel
        means, variances = leave_one_out(kernel.covariance(inputs), targets, np.zeros(len(targets)))
        self._level_range = means.min(), means.max()
        self._weights = noise_weights(
            self._noise_terms(inputs, means),
            self._spreads,
            start=np.append(np.log(kernel.noise), np.zeros(len(self._spreads) - 1)),
            residuals=targets - means,
            model_variances=np.maximum(variances - kernel.noise, 0),
        )
        target_variances = self.noise_variance(inputs, means) - kernel.noise
        self.posterior = Posterior(kernel, inputs, targets, target_variances)

    def _noise_terms(self, inputs: Floats, means: Floats) -> Floats:
        levels = np.clip(means, *self._level_range)
        return np.column_stack([np.ones(len(levels)), levels, levels**2, inputs[0]])


class ViolationModel(Model):
    """Learns where a violation is at most 0, from any mixture of numbers and bare flags.

    Attributes:
        loss: How badly each result's sign was predicted from the others, as a total log loss.
    """

    saved: ClassVar = {"rows": "_rows", "sites": "_sites"}
    loss: float

    def __init__(self, prior: Prior, settings: ModelSettings) -> None:
        super().__init__(prior, settings)
        self._rows = np.empty(0, dtype=np.int64)
        self._sites = np.empty((2, 0))  # The mean and the variance of each row's site.

    def fit(
        self, inputs: Floats, violations: Floats, rows: Ints, zero: float = 0.0, work: int = 1
    ) -> None:
        """Learn from violations. `rows` numbers the results, so that their sites can be kept."""
        settings = self._settings
        exact = np.isfinite(violations)
        signs = np.where(exact, 0.0, np.sign(violations))
        all_new = not np.isin(rows, self._rows).any()
        self._start_sites(inputs, violations, rows, zero)
        if all_new:
            self._propagate(inputs, signs, 2 * settings.sweeps)
        # Flags that all agree would teach it that no variable matters, and end its exploring.
        if exact.any() or np.ptp(signs):
            for _ in range(self._schedule_updates(len(rows), work)):
                if not exact.all():
                    self._propagate(inputs, signs, settings.sweeps)
                self._update(*self._informative_sites(inputs))
        z = self._propagate(inputs, signs, settings.sweeps)
        self.loss = float(-log_ndtr(np.where(violations > 0, z, -z)).sum())
        self.posterior = Posterior(self._kernel, *self._informative_sites(inputs))

    def slacks(self, inputs: Floats) -> tuple[Floats, Floats]:
        """Each design's slack and its standard deviation, in deviations of the noise."""
        violation, variance = self.posterior.predict(inputs)
        noise = self.posterior.kernel.noise
        return -violation / np.sqrt(noise), np.sqrt(variance / noise)

    def _start_sites(self, inputs: Floats, violations: Floats, rows: Ints, zero: float) -> None:
        """A number is an exact site. A flag keeps its site of the last fit, or gets a vague one."""
        exact = np.isfinite(violations)
        means = np.zeros(len(rows))
        variances = np.full(len(rows), VAGUE)
        _, now, before = np.intersect1d(rows, self._rows, assume_unique=True, return_indices=True)
        means[now], variances[now] = self._sites[:, before]
        variances = np.where(exact, 0.0, np.where(variances > 0, variances, VAGUE))
        if exact.any():
            limit = np.zeros(1)
            warp = self._warp(inputs[:, exact], violations[exact], zero, limit)
            warped = warp.apply(violations[exact]) - warp.apply(limit)
            means[exact] = warped / (np.sqrt(np.mean(warped**2)) or 1.0)
        self._rows = rows
        self._sites = np.array([means, variances])

    def _propagate(self, inputs: Floats, signs: Floats, sweeps: int) -> Floats:
        """Improve the sites, and return how many deviations above 0 the others put each row."""
        means, variances = self._sites
        covariance = self._kernel.covariance(inputs)
        means, variances, z = propagate(covariance, signs, means, variances, sweeps)
        self._sites = np.array([means, variances])
        return z

    def _informative_sites(self, inputs: Floats) -> tuple[Floats, Floats, Floats]:
        """The inputs, means and variances of the sites that are not too vague; at least one."""
        means, variances = self._sites
        kept = variances <= max(self._settings.largest_site_variance, variances.min())
        return inputs[:, kept], means[kept], variances[kept]


class LimitModel(Stateful):
    """One limit, learned from its numbers, or from its flags alone where that predicts better.

    Numbers can mislead: a penalty may jump at the limit, or stand still on one side of it.
    """

    saved: ClassVar = {"numbers": "_numbers", "flags": "_flags"}
    fitted: ViolationModel

    def __init__(self, prior: Prior, settings: ModelSettings) -> None:
        self._numbers = ViolationModel(prior, settings)
        self._flags = ViolationModel(prior, settings)
        self._trusted_loss = settings.trusted_loss

    def fit(
        self, inputs: Floats, violations: Floats, rows: Ints, zero: float, work: int = 1
    ) -> bool:
        """Learn from violations, and return whether there was anything to learn."""
        failed = violations > 0
        numbers = _uncensored(violations)
        models = []
        if np.isfinite(numbers).sum() >= _FEWEST_NUMBERS:
            self._numbers.fit(inputs, numbers, rows, zero, work)
            models.append(self._numbers)
        if failed.any() and (not models or self._numbers.loss > self._trusted_loss):
            self._flags.fit(inputs, as_violations(failed), rows, work=work)
            models.append(self._flags)
        if models:
            self.fitted = min(models, key=lambda model: model.loss)
        return bool(models)


def _uncensored(violations: Floats) -> Floats:
    """Keep only the sign of a violation that looks clipped: at 0, or repeated at either end."""
    numbers = violations[np.isfinite(violations)]
    if len(numbers) == 0:
        return violations
    ends = [end for end in (numbers.min(), numbers.max()) if np.count_nonzero(numbers == end) > 1]
    clipped = np.isin(violations, ends) | ((violations == 0) & (numbers.min() == 0))
    return np.where(clipped, as_violations(violations > 0), violations)
