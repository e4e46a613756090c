"""Evenly spread weight vectors, for the algorithms that decompose a problem."""

from functools import cache
from math import comb

import numpy as np

from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.core.errors import InputError


@cache
def weight_vectors(most: int, objectives: int) -> Floats:
    """The largest Das-Dennis lattice of at most `most` vectors, with no component below 1e-6.

    A lattice too coarse to have interior points gets a second, shrunken layer if one fits.
    """
    if objectives == 1:
        return np.ones((most, 1))
    if most < objectives:
        raise InputError(
            f"this algorithm needs a population of at least {objectives}, "
            f"one for each objective; got {most}"
        )
    outer = _divisions(most, objectives)
    weights = lattice(outer, objectives)
    if outer < objectives and (inner := _divisions(most - len(weights), objectives)):
        weights = np.vstack([weights, lattice(inner, objectives) / 2 + 1 / (2 * objectives)])
    return np.maximum(weights, 1e-6)


def neighbourhoods(weights: Floats, size: int) -> Ints:
    """For each vector, the indices of the `size` nearest, starting with its own."""
    distances = np.linalg.norm(weights[:, None] - weights, axis=2).round(12)
    np.fill_diagonal(distances, -1)
    return np.ascontiguousarray(np.argsort(distances, axis=1, kind="stable")[:, :size])


def lattice(divisions: int, objectives: int) -> Floats:
    """Every point of the simplex whose coordinates are multiples of 1/divisions."""
    from pymoo.util.reference_direction import das_dennis

    return np.asarray(das_dennis(divisions, objectives), dtype=float)


def _divisions(most: int, objectives: int) -> int:
    divisions = 0
    while comb(divisions + objectives, objectives - 1) <= most:
        divisions += 1
    return divisions
