"""Even samples of the feasible part of each unconstrained front, for m objectives.

Each patch is sampled on its own: filtering one sample of the whole front would miss most of them
at five objectives and more.
"""

import numpy as np
from scipy.special import betaincinv, ndtri
from scipy.stats import qmc

from eadmm_problems.core.arrays import Floats

STRIPE_COSINE = 0.95
_INSIDE = 1e-7  # Constraints fail on their boundaries, so samples stay this far within.


def ball_radius(m: int) -> float:
    """The radius of the feasible balls of `c3-dtlz2` and `c3-dtlz3`."""
    return 0.05 if m == 2 else 0.1


def plane(m: int) -> Floats:
    """The whole of DTLZ1's front."""
    shares = np.vstack([np.eye(m), _shares(_cube(_size(m), m - 1), 1.0)])
    return 0.5 * ((1 - _INSIDE) * shares + _INSIDE / m)


def sphere(m: int) -> Floats:
    """The whole of DTLZ2's and DTLZ3's front."""
    return np.vstack([np.eye(m), np.sqrt(_shares(_cube(_size(m), m - 1), 0.5))])


def stripes(m: int) -> Floats:
    """The four bands of DTLZ1's front around x1 = 0, 1/3, 2/3 and 1, in proportion to area."""
    half = np.arccos(STRIPE_COSINE) / (6 * np.pi) - _INSIDE
    edges = np.clip(np.arange(4)[:, None] / 3 + [-half, half], 0, 1)
    areas = np.diff(edges ** (m - 1)).ravel()
    patches = [np.eye(m)]
    for (low, high), share in zip(edges, areas / areas.sum(), strict=True):
        cube = _cube(max(8, round(share * _size(m))), m - 1)
        inner = (low / high) ** (m - 1)
        x1 = high * (inner + cube[:, :1] * (1 - inner)) ** (1 / (m - 1))
        patches.append(np.hstack([x1 * _shares(cube[:, 1:], 1.0), 1 - x1]))
    return 0.5 * np.vstack(patches)


def caps(m: int) -> Floats:
    """The m + 1 caps of the sphere around each axis and the diagonal, equally many in each."""
    centres = np.vstack([np.eye(m), np.full(m, m**-0.5)])
    cube = _cube(_size(m) // (m + 1), m + 1)
    angles = 2 * np.arcsin((ball_radius(m) - _INSIDE) / 2) * cube[:, :1] ** (1 / (m - 1))
    normals = ndtri(cube[:, 1:]) + 1e-9 * np.arange(1, m + 1)  # So that none lies along a centre.
    patches = [centres]
    for centre in centres:
        tangents = normals - np.outer(normals @ centre, centre)
        tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
        patches.append(np.abs(np.cos(angles) * centre + np.sin(angles) * tangents))
    return np.vstack(patches)


def _size(m: int) -> int:
    return {2: 1000, 3: 3000}.get(m, 6000)


def _cube(count: int, dimensions: int) -> Floats:
    """A low-discrepancy sample whose first coordinate is an even grid (Hammersley's set)."""
    grid = np.linspace(0.5, count - 0.5, count)[:, None] / count
    if dimensions == 1:
        return grid
    return np.hstack([grid, qmc.Halton(dimensions - 1, scramble=False).random(count + 1)[1:]])


def _shares(cube: Floats, concentration: float) -> Floats:
    """Map the cube onto a symmetric Dirichlet distribution, by breaking a stick.

    Concentration 1 is uniform on the simplex, and 1/2 gives the squares of a uniform direction.
    """
    count, breaks = cube.shape
    taken = betaincinv(concentration, concentration * np.arange(breaks, 0, -1), cube)
    left = np.cumprod(np.hstack([np.ones((count, 1)), 1 - taken]), axis=1)
    return np.asarray(left * np.hstack([taken, np.ones((count, 1))]), dtype=float)
