"""A Gaussian process that learns which variables matter, a little with each refit."""

from typing import ClassVar

import numpy as np
from scipy.linalg import lapack

from eadmm.algorithms.state import Stateful
from eadmm_problems.core.arrays import Floats

_RATE = 0.12
_PRIOR = 0.15  # The pull of each log weight towards their mean.


class Process(Stateful):
    """Matern 3/2 with a weight for each feature, plus an additive quadratic trend and noise.

    Its parameters are logarithms: the weights, then the variances of those three parts. Each `fit`
    takes one Adam step up the marginal likelihood, so they follow the search as it moves.
    """

    saved: ClassVar = {
        "parameters": "_parameters",
        "momentum": "_momentum",
        "energy": "_energy",
        "steps": "_steps",
    }

    def __init__(self, features: int, noise: float) -> None:
        self._parameters = np.log([*[3 / features] * features, 1.0, 3 / features, 0.01 + noise])
        self._floor = np.log(max(noise, 1e-6))
        self._momentum, self._energy = np.zeros((2, features + 3))
        self._steps = 0

    def fit(self, z: Floats, y: Floats, *, learn: bool) -> None:
        """Condition on centred features and their values."""
        self._mean, self._scale = y.mean(), y.std() or 1.0
        y = (y - self._mean) / self._scale
        *_, signal, trend, noise = values = np.exp(self._parameters)
        self._roots = np.sqrt(3 * values[:-3])
        stretched = z * self._roots
        basis = np.hstack([z, 2 * z * z])
        distance = _distances(stretched, stretched)
        decay = np.exp(-distance) * signal
        local, additive = (1 + distance) * decay, trend * (basis @ basis.T)
        covariance = local + additive
        covariance.flat[:: len(y) + 1] += noise
        factor, trouble = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
        if trouble:  # Rounding has outweighed the noise, so assume more.
            self._parameters[-1] += 2
            self.fit(z, self._mean + self._scale * y, learn=False)
            return
        alpha = lapack.dpotrs(factor, y, lower=True)[0]
        self._known = stretched.astype(np.float32)
        self._local, self._trend = signal * alpha, trend * (alpha @ basis)
        if not learn:
            return
        lower = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
        pull = np.outer(alpha, alpha) - lower - lower.T
        pull.flat[:: len(y) + 1] += lower.diagonal()
        scalars = [np.vdot(pull, local), np.vdot(pull, additive), np.trace(pull) * noise]
        pull *= decay
        weights = ((pull @ stretched) * stretched).sum(axis=0) - pull.sum(axis=0) @ stretched**2
        logs = self._parameters[:-3]
        self._ascend(np.append(weights / 2 - _PRIOR * (logs - logs.mean()), np.divide(scalars, 2)))

    def predict(self, z: Floats) -> Floats:
        """The expected values."""
        distance = _distances((z * self._roots).astype(np.float32), self._known)
        local = np.exp(-distance)
        distance += 1
        local *= distance
        width = z.shape[1]
        trend = z @ self._trend[:width] + (2 * z * z) @ self._trend[width:]
        return self._mean + self._scale * (local @ self._local.astype(np.float32) + trend)

    def _ascend(self, gradient: Floats) -> None:
        self._steps += 1
        self._momentum = 0.7 * self._momentum + 0.3 * gradient
        self._energy = 0.95 * self._energy + 0.05 * gradient**2
        size = np.sqrt(self._energy / (1 - 0.95**self._steps)) + 1e-9
        self._parameters = np.clip(self._parameters + _RATE * self._momentum / size, -14, 5)
        self._parameters[-1] = max(self._parameters[-1], self._floor)


def _distances(a: Floats, b: Floats) -> Floats:
    squares = a @ (-2 * b.T)
    squares += (a * a).sum(axis=1)[:, None]
    squares += (b * b).sum(axis=1)
    return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)
