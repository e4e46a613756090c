"""How noisy a simulator is, which often differs from one design to another."""

import numpy as np
from scipy.optimize import minimize

from eadmm_problems.core.arrays import Floats

_STEPS = 25
_LARGEST_EXPONENT = 30.0


def noise_weights(
    terms: Floats, spreads: Floats, start: Floats, residuals: Floats, doubts: Floats
) -> Floats:
    """The likeliest w, where the noise's variance is exp(terms @ w).

    Args:
        terms: (k, t) what the logarithm of the variance is linear in.
        spreads: (t,) the standard deviations of a normal prior on w, centred on 0.
        start: (t,) where the search begins.
        residuals: (k,) how far each result is from what the others predict.
        doubts: (k,) the variance of that prediction, without noise.
    """

    def cost(weights: Floats) -> tuple[float, Floats]:
        noise = np.exp(np.clip(terms @ weights, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))
        total = doubts + noise
        misfit, scaled = residuals**2 / total, weights / spreads
        slope = ((1 - misfit) * noise / total) @ terms + 2 * scaled / spreads
        return float((np.log(total) + misfit).sum() + scaled @ scaled), slope

    return minimize(cost, start, jac=True, method="L-BFGS-B", options={"maxiter": _STEPS}).x
