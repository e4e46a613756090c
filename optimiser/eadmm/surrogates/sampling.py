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

_WARM_UP, _KEPT, _APART = 200, 40, 20  # Steps before the first kernel, kernels, and steps between.
_LOG_STRIDES = np.log([0.15, 1.0])  # The range of a step's size, in deviations of the prior.


def plausible_kernels(
    start: Floats, prior: Prior, inputs: Floats, targets: Floats, rng: Generator
) -> Iterator[Kernel]:
    """Kernels from the hyperparameters' posterior, by a walk from `start` that moves one a step."""

    def cost(hyperparameters: Floats) -> float:
        # As in `learn`, but without the gradient and the inverse that it needs.
        covariance = prior.kernel(hyperparameters).covariance(inputs)
        factor, trouble = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
        if trouble:
            return np.inf
        white = lapack.dtrtrs(factor, targets, lower=True)[0]
        surprise = white @ white / 2 + np.log(factor.diagonal()).sum()
        return float(surprise) + prior.penalty(hyperparameters)[0]

    features, spreads = inputs.shape[2], prior.spreads
    here, present = start, cost(start)
    for step in range(-_WARM_UP, _KEPT * _APART):
        # However many relevances there are, the variances get every other step.
        place = rng.integers(features) if step % 2 else rng.integers(features, len(start))
        there, (low, high) = here.copy(), prior.bounds[place]
        there[place] += rng.normal(0, spreads[place] * np.exp(rng.uniform(*_LOG_STRIDES)))
        if low <= there[place] <= high and (found := cost(there)) < present + rng.exponential():
            here, present = there, found
        if step >= 0 and step % _APART == 0:
            yield prior.kernel(here)
