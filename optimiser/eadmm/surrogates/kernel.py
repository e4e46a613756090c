"""How alike two designs' results are expected to be: the covariance function and its prior.

Inputs have shape (2, k, f): k designs with f features, each feature on two scales, such as plain
and logarithmic. With z for a blend of the two scales, and w for the features' relevances,

    k(a, b) = signal * Matern52(d) + roughness * Matern32(8 d) + trends + 1
    d = |w * (z_a - z_b)|
    trends = the sum, over three kinds of B, of t * (w * B_a).(w * B_b)

A relevance is the inverse of a length scale. The three trends B are the features on either scale
and their squares, so sums, power laws and bowls are learned from few results. The rough term takes
up kinks and local detail. Without it they would bend the smooth terms everywhere, or pass for
noise. For the Matern family, see Rasmussen and Williams (2006), section 4.2.

The hyperparameters are one vector: the logarithms of w, of the signal, of the three t and of the
noise, then the blend, from 0 to 1, and last the logarithm of the roughness.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eadmm_problems.core.arrays import Floats
from eadmm_problems.system.compiled import compiled

TRENDS = 3
# Places in the vector of hyperparameters.
SIGNAL = -TRENDS - 4
NOISE = -3
BLEND = -2
ROUGHNESS = -1

# The centres of the prior.
_LENGTH = 0.5  # The length scale for one feature. It grows as the root of their number.
_LOG_VARIANCES = np.log([1.0, 1.0, 1.0, 0.3])  # The signal, and the three trends.
_BLEND = 0.5  # Half-way between the two scales.

# The standard deviations of the prior.
_SHARED_SPREAD = 1.0  # Of the mean of the log relevances.
_RELEVANCE_SPREAD = 1.8  # Of each log relevance around that mean.
_VARIANCE_SPREAD = 2.5  # Of the logarithms of the signal, the trends and the roughness.
_NOISE_SPREAD = 3.0  # Of the logarithm of the noise.
_BLEND_SPREAD = 0.5

_LOG_RELEVANCE_BOUNDS = (-6.0, 4.0)
_LOG_VARIANCE_BOUNDS = (-10.0, 7.0)
LOG_NOISE_BOUNDS = (-16.0, 2.0)
_BLEND_BOUNDS = (0.0, 1.0)

_FINENESS = 8.0  # How much shorter the rough term's length scales are.
_ROOT_5 = np.sqrt(5)


class Embedded(NamedTuple):
    """Designs as one kernel sees them: the Matern term's coordinates, and the trends' terms."""

    coordinates: Floats
    terms: Floats


class Prior:
    """A normal prior on the hyperparameters.

    Args:
        features: How many features a design has.
        noise, roughness: The expected variances of the noise and of the rough term.
        relevance_freedom: Below 1, it narrows the prior of the relevances.
        roughness_freedom: Below 1, it lowers and narrows the prior of the roughness.
    """

    def __init__(
        self,
        features: int,
        noise: float,
        roughness: float,
        *,
        relevance_freedom: float = 1.0,
        roughness_freedom: float = 1.0,
    ) -> None:
        self._features = features
        log_relevance = -np.log(_LENGTH * np.sqrt(features))
        relevance_spread = _RELEVANCE_SPREAD * relevance_freedom
        rows = [  # Each hyperparameter's centre, standard deviation and bounds.
            *[(log_relevance, relevance_spread, _LOG_RELEVANCE_BOUNDS)] * features,
            *[(centre, _VARIANCE_SPREAD, _LOG_VARIANCE_BOUNDS) for centre in _LOG_VARIANCES],
            (np.log(noise), _NOISE_SPREAD, LOG_NOISE_BOUNDS),
            (_BLEND, _BLEND_SPREAD, _BLEND_BOUNDS),
            (np.log(roughness * roughness_freedom**2), _VARIANCE_SPREAD, _LOG_VARIANCE_BOUNDS),
        ]
        self.centre, spreads, self.bounds = map(np.array, zip(*rows, strict=True))
        self._precisions = spreads**-2.0
        self._precisions[ROUGHNESS] /= roughness_freedom
        # The relevances' shared mean adds a term of rank one to their precision matrix.
        self._shared = _SHARED_SPREAD**2 / (relevance_spread**2 + features * _SHARED_SPREAD**2)

    @property
    def spreads(self) -> Floats:
        """About how far each hyperparameter is expected to lie from its centre."""
        return self._precisions**-0.5

    def negative_log_density(self, hyperparameters: Floats) -> tuple[float, Floats]:
        """Minus the logarithm of the density, up to a constant, and its gradient."""
        offset = hyperparameters - self.centre
        gradient = offset.copy()
        gradient[: self._features] -= self._shared * offset[: self._features].sum()
        gradient *= self._precisions
        return float(offset @ gradient) / 2, gradient


class Kernel:
    """The covariance function at one setting of its hyperparameters."""

    def __init__(self, hyperparameters: Floats) -> None:
        values = np.exp(hyperparameters)
        relevances = values[:SIGNAL]
        self.signal = float(values[SIGNAL])
        self.noise = float(values[NOISE])
        self._roughness = float(values[ROUGHNESS])
        self._stretch = _ROOT_5 * relevances
        self._blend = float(hyperparameters[BLEND])
        self._trends = np.sqrt(values[SIGNAL + 1 : NOISE, None]) * relevances

    def embed(self, inputs: Floats) -> Embedded:
        """Designs in the form that covariances are worked out from."""
        inputs = np.ascontiguousarray(inputs)
        return Embedded(*_embed(inputs, self._stretch, self._blend, self._trends))

    def between(self, these: Embedded, those: Embedded) -> Floats:
        """The covariance of each of these designs with each of those."""
        return _between(*these, *those, self.signal, self._roughness)

    def covariance(self, inputs: Floats) -> Floats:
        """The covariance of some designs' results with each other, with the noise."""
        return _among(*self.embed(inputs), self.signal, self._roughness, self.noise)[0]

    def variances(self, embedded: Embedded) -> Floats:
        """The covariance of each embedded design with itself."""
        return squared_lengths(embedded.terms) + (self.signal + self._roughness + 1)

    def with_gradient(self, inputs: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        """The designs' covariance K, with noise, and the gradient of sum(W * K) for symmetric W."""
        embedded = self.embed(inputs)
        covariance, parts = _among(*embedded, self.signal, self._roughness, self.noise)
        blending = (inputs[1] - inputs[0]) * self._stretch

        def gradient(weights: Floats) -> Floats:
            weights = np.ascontiguousarray(weights)
            return _gradient(weights, *embedded, parts, blending, self.noise)

        return covariance, gradient


@compiled
def squared_lengths(rows: Floats) -> Floats:
    """Each row's sum of squares."""
    sums = np.zeros(len(rows))
    for i in range(len(rows)):
        for value in rows[i]:
            sums[i] += value * value
    return sums


@compiled
def _embed(inputs: Floats, stretch: Floats, blend: float, trends: Floats) -> tuple[Floats, Floats]:
    _, count, width = inputs.shape
    coordinates = np.empty((count, width))
    terms = np.empty((count, TRENDS * width))
    for i in range(count):
        for j in range(width):
            first = inputs[0, i, j]
            second = inputs[1, i, j]
            coordinates[i, j] = (first + blend * (second - first)) * stretch[j]
            terms[i, j] = first * trends[0, j]
            terms[i, width + j] = second * trends[1, j]
            terms[i, 2 * width + j] = 2 * first * first * trends[2, j]
    return coordinates, terms


@compiled
def _matern(square: float, signal: float, roughness: float) -> tuple[float, float, float]:
    """The smooth term, the rough one, and -6 times their sum's slope, at a squared distance."""
    distance = np.sqrt(abs(square))
    decay = signal * np.exp(-distance)
    smooth = decay * (1 + distance * (1 + distance * (1 / 3)))
    slope = decay * (1 + distance)
    rough_decay = roughness * np.exp(-_FINENESS * distance)
    return smooth, rough_decay * (1 + _FINENESS * distance), slope + 3 * _FINENESS**2 * rough_decay


@compiled
def _between(
    z: Floats, terms: Floats, other_z: Floats, other_terms: Floats, signal: float, roughness: float
) -> Floats:
    covariance = terms @ other_terms.T
    products = z @ other_z.T
    lengths = squared_lengths(z)
    other_lengths = squared_lengths(other_z)
    for a in range(len(z)):
        for b in range(len(other_z)):
            square = lengths[a] + other_lengths[b] - 2 * products[a, b]
            smooth, rough, _ = _matern(square, signal, roughness)
            covariance[a, b] += smooth + rough + 1
    return covariance


@compiled
def _among(
    z: Floats, terms: Floats, signal: float, roughness: float, noise: float
) -> tuple[Floats, Floats]:
    """The covariance, and for each pair a >= b the three values of `_matern`."""
    covariance = terms @ terms.T
    products = z @ z.T
    parts = np.empty((len(z), len(z), 3))
    for a in range(len(z)):
        for b in range(a + 1):
            square = products[a, a] + products[b, b] - 2 * products[a, b]
            smooth, rough, slope = _matern(square, signal, roughness)
            parts[a, b, 0], parts[a, b, 1], parts[a, b, 2] = smooth, rough, slope
            covariance[a, b] += smooth + rough + 1
            covariance[b, a] = covariance[a, b]
        covariance[a, a] += noise
    return covariance, parts


@compiled
def _gradient(
    weights: Floats, z: Floats, terms: Floats, parts: Floats, blending: Floats, noise: float
) -> Floats:
    """The gradient of sum(weights * K) by every hyperparameter."""
    count, width = z.shape
    found = np.zeros(width - SIGNAL)
    # With these on the diagonal, a product with z sums slope * (z_b - z_a) over b.
    slopes = np.zeros((count, count))
    for a in range(count):
        found[NOISE] += weights[a, a] * noise
        for b in range(a + 1):
            both = weights[a, b] * (1 if a == b else 2)
            found[SIGNAL] += both * parts[a, b, 0]
            found[ROUGHNESS] += both * parts[a, b, 1]
            if a != b:
                slopes[a, b] = slopes[b, a] = weights[a, b] * parts[a, b, 2] * (2 / 3)
                slopes[a, a] -= slopes[a, b]
                slopes[b, b] -= slopes[a, b]
    by_coordinate = slopes @ z
    weighted_terms = weights @ terms
    for a in range(count):
        for j in range(width):
            found[j] += by_coordinate[a, j] * z[a, j]
            found[BLEND] += by_coordinate[a, j] * blending[a, j]
            for trend in range(TRENDS):
                by_term = weighted_terms[a, trend * width + j] * terms[a, trend * width + j]
                found[j] += 2 * by_term
                found[SIGNAL + 1 + trend] += by_term
    return found
