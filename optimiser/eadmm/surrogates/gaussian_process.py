"""Gaussian-process regression, after Rasmussen and Williams (2006), chapters 2 and 5.

| Name               | There | Meaning                                                     |
|--------------------|-------|-------------------------------------------------------------|
| `targets`          | y     | The observed values, of about unit size                     |
| `target_variances` | Sigma | Each value's own variance, on top of the kernel's noise     |
| `inverse_factor`   | L^-1  | The inverse Cholesky factor of K + noise + Sigma            |
| `alpha`            | alpha | The weights of the posterior mean: (K + noise + Sigma)^-1 y |
"""

import numpy as np
from scipy.linalg import blas, lapack
from scipy.optimize import minimize

from eadmm.surrogates.kernel import Embedded, Kernel, Prior, squared_lengths
from eadmm_problems.core.arrays import Floats

_JITTER = 1e-12  # The share of the largest variance that is first added to the diagonal.
_JITTER_GROWTH = 100  # The jitter is multiplied by this until the Cholesky factor exists.
_LEAST_VARIANCE = 1e-14  # Rounding could otherwise make a predicted variance negative.
_EVALUATIONS_PER_STEP = 2  # Evaluations of the likelihood allowed for each L-BFGS iteration.
_TOLERANCE = 1e-4  # L-BFGS stops when an iteration lowers the cost by a smaller share.


def inverse_cholesky(covariance: Floats, target_variances: Floats) -> Floats:
    """The inverse of the lower Cholesky factor of covariance + diag(target_variances)."""
    jitter = _JITTER * covariance.diagonal().max()
    while np.isfinite(jitter):
        matrix = covariance.copy()
        matrix.flat[:: len(matrix) + 1] += target_variances + jitter
        factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        if not failed:
            return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        jitter *= _JITTER_GROWTH
    raise FloatingPointError("a covariance is not finite")


class Posterior:
    """A Gaussian process conditioned on some observations."""

    def __init__(
        self, kernel: Kernel, inputs: Floats, targets: Floats, target_variances: Floats
    ) -> None:
        self.kernel = kernel
        self._known = kernel.embed(inputs)
        covariance = kernel.between(self._known, self._known)
        self._inverse_factor = inverse_cholesky(covariance, target_variances + kernel.noise)
        self._alpha = (self._inverse_factor @ targets) @ self._inverse_factor

    def predict(self, inputs: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of the function, without noise, at each design."""
        embedded = self.kernel.embed(inputs)
        cross = self.kernel.between(embedded, self._known)
        mean = cross @ self._alpha
        explained = blas.dtrmm(1.0, self._inverse_factor, cross.T, lower=True, overwrite_b=True)
        variance = self.kernel.variances(embedded) - squared_lengths(explained.T)
        return mean, np.maximum(variance, _LEAST_VARIANCE)

    def believe(self, inputs: Floats) -> None:
        """Take one design's predicted mean as observed, which leaves only the variance changed.

        This is the Kriging believer of Ginsbourger, Le Riche and Carraro (2010).
        """
        embedded = self.kernel.embed(inputs)
        explained = self._inverse_factor @ self.kernel.between(embedded, self._known)[0]
        variance = self.kernel.variances(embedded)[0] - explained @ explained
        count = len(self._alpha)
        extended = np.zeros((count + 1, count + 1), order="F")
        extended[:count, :count] = self._inverse_factor
        extended[count] = np.append(-explained @ self._inverse_factor, 1)
        extended[count] /= np.sqrt(max(variance, 0) + self.kernel.noise)
        self._inverse_factor = extended
        self._alpha = np.append(self._alpha, 0)
        self._known = Embedded(
            np.vstack([self._known.coordinates, embedded.coordinates]),
            np.vstack([self._known.terms, embedded.terms]),
        )


def negative_log_likelihood(
    kernel: Kernel, inputs: Floats, targets: Floats, target_variances: Floats
) -> tuple[float, Floats]:
    """Minus the log marginal likelihood, up to a constant, and its gradient (5.8 and 5.9 there)."""
    covariance, gradient = kernel.with_gradient(inputs)
    inverse_factor = inverse_cholesky(covariance, target_variances)
    whitened = inverse_factor @ targets
    value = whitened @ whitened / 2 - np.log(inverse_factor.diagonal()).sum()
    alpha = whitened @ inverse_factor
    weights = inverse_factor.T @ inverse_factor
    weights -= alpha[:, None] * alpha
    return float(value), gradient(weights) / 2


def update_hyperparameters(
    start: Floats,
    prior: Prior,
    inputs: Floats,
    targets: Floats,
    target_variances: Floats,
    steps: int,
    reach: float,
) -> Floats:
    """Move at most `reach` from `start` towards the hyperparameters' posterior mode, by L-BFGS."""

    def cost(hyperparameters: Floats) -> tuple[float, Floats]:
        kernel = Kernel(hyperparameters)
        value, gradient = negative_log_likelihood(kernel, inputs, targets, target_variances)
        prior_value, prior_gradient = prior.negative_log_density(hyperparameters)
        return value + prior_value, gradient + prior_gradient

    bounds = np.clip(prior.bounds, start[:, None] - reach, start[:, None] + reach)
    options = {
        "maxiter": steps,
        "maxfun": _EVALUATIONS_PER_STEP * steps,
        "ftol": _TOLERANCE,
    }
    return minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
