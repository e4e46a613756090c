"""A deformable mirror that corrects a fixed aberration: the error that is left, against power.

Each of 25 actuators raises a Gaussian bump. The error is from peak to valley, so it is the worst
of many in both directions. Heights are in µm, and the mirror's radius is 1.
"""

import numpy as np

from benchmarks.realistic.model import Model, numbered
from eadmm_problems import Real

SIDE = 5  # Actuators in each row.
PITCH = 0.45
BUMP_WIDTH = 0.4
SAMPLES = 21  # Across the mirror.
ALLOWED_SHEAR = 1.2  # Between neighbouring actuators.
ALLOWED_ERROR = 4.5


def square_grid(line):
    """Points as complex numbers."""
    return (line + 1j * line[:, None]).ravel()


_SQUARE = square_grid(np.linspace(-1, 1, SAMPLES))
POINTS = _SQUARE[np.abs(_SQUARE) <= 1]
ACTUATORS = square_grid(PITCH * (np.arange(SIDE) - SIDE // 2))
INFLUENCES = np.exp(-((np.abs(POINTS[:, None] - ACTUATORS) / BUMP_WIDTH) ** 2))
_ASTIGMATISM = (POINTS**2).imag
_COMA = (3 * np.abs(POINTS) ** 2 - 2) * POINTS.real
_TREFOIL = (POINTS**3).imag
ABERRATION = 0.8 * _ASTIGMATISM + 0.6 * _COMA + 0.4 * _TREFOIL


def mirror(strokes):
    error = np.ptp(ABERRATION + INFLUENCES @ strokes)
    grid = strokes.reshape(SIDE, SIDE)
    shears = np.abs(np.append(np.diff(grid, axis=0), np.diff(grid, axis=1)))
    return error, strokes @ strokes, shears / ALLOWED_SHEAR, error / ALLOWED_ERROR


_STROKES = numbered("stroke", SIDE**2)
MIRROR = Model(
    name="mirror",
    variables=[Real(name, -1, 1) for name in _STROKES],
    objectives=["error", "power"],
    limits=["shear", "error_cap"],
    simulate=mirror,
    baseline=[0.0] * SIDE**2,
    formulas={"power": " + ".join(f"{name}^2" for name in _STROKES)},
)
