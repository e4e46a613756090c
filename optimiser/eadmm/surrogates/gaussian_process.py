"""Gaussian-process regression, after Rasmussen and Williams (2006), chapters 2 and 5.

| Name      | There     | Meaning                                                     |
|-----------|-----------|-------------------------------------------------------------|
| `targets` | y         | The observed values, of about unit size                     |
| `doubts`  | Sigma     | Each value's own variance, on top of the kernel's noise     |
| `whiten`  | L^-1      | The inverse Cholesky factor of K + noise + Sigma            |
| `alpha`   | alpha     | The weights of the posterior mean: (K + noise + Sigma)^-1 y |
"""

import numpy as np
from scipy.linalg import blas, lapack
from scipy.optimize import minimize

from eadmm.surrogates.kernel import Embedded, Kernel, Prior
from eadmm_problems.core.arrays import Floats

_JITTER = 1e-12  # Of the largest variance. It is raised a hundredfold until the factor exists.
_LEAST_VARIANCE = 1e-14


def whitener(covariance: Floats, doubts: Floats) -> Floats:
    """The inverse of the lower Cholesky factor of a covariance with `doubts` on its diagonal."""
    jitter = _JITTER * covariance.diagonal().max()
    while np.isfinite(jitter):
        matrix = covariance.copy()
        matrix.flat[:: len(matrix) + 1] += doubts + jitter
        factor, trouble = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        if not trouble:
            return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        jitter *= 100
    raise FloatingPointError("a covariance is not finite")


class Posterior:
    """What a Gaussian process believes after some observations."""

    def __init__(self, kernel: Kernel, inputs: Floats, targets: Floats, doubts: Floats) -> None:
        self.kernel, self._known = kernel, kernel.embed(inputs)
        self._whiten = whitener(kernel.between(self._known, self._known), doubts + kernel.noise)
        self._alpha = (self._whiten @ targets) @ self._whiten

    def predict(self, inputs: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of the function, without noise, at each design."""
        embedded = self.kernel.embed(inputs)
        cross = self.kernel.between(embedded, self._known)
        mean = cross @ self._alpha
        explained = blas.dtrmm(1.0, self._whiten, cross.T, lower=True, overwrite_b=True)
        variance = self.kernel.variances(embedded) - np.einsum("ij,ij->j", explained, explained)
        return mean, np.maximum(variance, _LEAST_VARIANCE)

    def believe(self, inputs: Floats) -> None:
        """Take one design's predicted mean as observed, which leaves only the variance changed.

        This is the Kriging believer of Ginsbourger, Le Riche and Carraro (2010).
        """
        embedded, count = self.kernel.embed(inputs), len(self._alpha)
        explained = self._whiten @ self.kernel.between(embedded, self._known)[0]
        left = self.kernel.variances(embedded)[0] - explained @ explained
        larger = np.zeros((count + 1, count + 1), order="F")
        larger[:count, :count] = self._whiten
        larger[count] = np.append(-explained @ self._whiten, 1)
        larger[count] /= np.sqrt(max(left, 0) + self.kernel.noise)
        self._whiten, self._alpha = larger, np.append(self._alpha, 0)
        self._known = Embedded(*map(np.vstack, zip(self._known, embedded, strict=True)))


def surprise(
    kernel: Kernel, inputs: Floats, targets: Floats, doubts: Floats
) -> tuple[float, Floats]:
    """Minus the log marginal likelihood, up to a constant, and its gradient."""
    covariance, gradient = kernel.with_gradient(inputs)
    whiten = whitener(covariance, doubts)
    white = whiten @ targets
    alpha = white @ whiten
    weights = whiten.T @ whiten
    weights -= np.outer(alpha, alpha)
    return float(white @ white / 2 - np.log(whiten.diagonal()).sum()), gradient(weights) / 2


def learn(
    start: Floats, prior: Prior, data: tuple[Floats, Floats, Floats], *, steps: int, reach: float
) -> Floats:
    """Likelier hyperparameters, within `reach` of the last ones, by a few steps of L-BFGS.

    `data` holds the inputs, the targets and the doubts.
    """

    def cost(hyperparameters: Floats) -> tuple[float, Floats]:
        value, gradient = surprise(prior.kernel(hyperparameters), *data)
        penalty, slope = prior.penalty(hyperparameters)
        return value + penalty, gradient + slope

    bounds = np.clip(prior.bounds, start[:, None] - reach, start[:, None] + reach)
    limits = {"maxiter": steps, "maxfun": 2 * steps, "ftol": 1e-4}
    return minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=limits).x
