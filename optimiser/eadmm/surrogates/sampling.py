"""Other hyperparameters that could explain the results, by the method of Metropolis et al. (1953).

The likeliest ones can be far too sure of themselves. A few noisy results fit a rugged function
without noise just as well as a smooth one with it.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from scipy.linalg import lapack

from eadmm.surrogates.kernel import Kernel, Prior
from eadmm_problems.core.arrays import Floats

_WARM_UP = 200  # Steps before the first kernel is taken.
_KERNELS = 40  # How many kernels are taken.
_STEPS_BETWEEN = 20  # Steps from one of those kernels to the next.
_LOG_STRIDES = np.log([0.15, 1.0])  # The range of a step's size, in deviations of the prior.


def plausible_kernels(
    start: Floats, prior: Prior, inputs: Floats, targets: Floats, rng: Generator
) -> Iterator[Kernel]:
    """Kernels from the hyperparameters' posterior, by a walk from `start` that moves one a step."""

    def cost(hyperparameters: Floats) -> float:
        """Minus the log posterior. With no gradient to find, it needs no inverse."""
        covariance = Kernel(hyperparameters).covariance(inputs)
        factor, failed = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
        if failed:
            return np.inf
        whitened = lapack.dtrtrs(factor, targets, lower=True)[0]
        negative_log_likelihood = whitened @ whitened / 2 + np.log(factor.diagonal()).sum()
        return float(negative_log_likelihood) + prior.negative_log_density(hyperparameters)[0]

    features = inputs.shape[2]
    spreads = prior.spreads
    current = start
    current_cost = cost(start)
    for step in range(-_WARM_UP, _KERNELS * _STEPS_BETWEEN):
        # However many relevances there are, the variances get every other step.
        place = rng.integers(features) if step % 2 else rng.integers(features, len(start))
        proposal = current.copy()
        proposal[place] += rng.normal(0, spreads[place] * np.exp(rng.uniform(*_LOG_STRIDES)))
        low, high = prior.bounds[place]
        if low <= proposal[place] <= high:
            proposal_cost = cost(proposal)
            if proposal_cost < current_cost + rng.exponential():
                current = proposal
                current_cost = proposal_cost
        if step >= 0 and step % _STEPS_BETWEEN == 0:
            yield Kernel(current)
