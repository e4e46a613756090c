"""A copper plate that spreads the heat of five chips: its mass against its hottest point.

The plate is a grid of square cells, each with its own thickness, and one part of its edge is
clamped to a cold rail. The units are mm, g, W and K above the rail.
"""

import numpy as np

from benchmarks.realistic.model import Model, numbered, weighted_sum
from eadmm_problems import Real

ROWS = 6
COLUMNS = 7
CELLS = ROWS * COLUMNS
CELL_MASS = 0.896  # For each mm of thickness.
CONDUCTIVITY = 0.39
AIR_CONDUCTANCE = 0.002  # From each cell.
CHIPS = {(0, 2): 2.0, (1, 6): 3.0, (3, 3): 4.0, (5, 1): 1.5, (5, 5): 2.5}
CLAMPED = [2 * COLUMNS, 3 * COLUMNS]
ALLOWED_RISE = 90
ALLOWED_STEP = 14  # Between neighbouring cells.
ALLOWED_MASS = 70

_GRID = np.arange(CELLS).reshape(ROWS, COLUMNS)
_FIRSTS = np.append(_GRID[:, :-1], _GRID[:-1])
_SECONDS = np.append(_GRID[:, 1:], _GRID[1:])
# Times the cells' temperatures, it gives the step between each pair of neighbours.
STEPS = np.eye(CELLS)[_FIRSTS] - np.eye(CELLS)[_SECONDS]
POWERS = np.bincount([_GRID[cell] for cell in CHIPS], list(CHIPS.values()), CELLS)


def spreader(thickness):
    links = 2 * CONDUCTIVITY / (1 / thickness[_FIRSTS] + 1 / thickness[_SECONDS])
    to_sinks = np.full(CELLS, AIR_CONDUCTANCE)
    to_sinks[CLAMPED] += 2 * CONDUCTIVITY * thickness[CLAMPED]
    rises = np.linalg.solve(STEPS.T @ (links[:, None] * STEPS) + np.diag(to_sinks), POWERS)
    mass = CELL_MASS * thickness.sum()
    steps = np.abs(STEPS @ rises)
    return mass, rises, rises / ALLOWED_RISE, steps / ALLOWED_STEP, mass / ALLOWED_MASS


_THICKNESSES = numbered("thickness", CELLS)
SPREADER = Model(
    name="spreader",
    variables=[Real(name, 0.1, 3) for name in _THICKNESSES],
    objectives=["mass", "hottest"],
    limits=["rise", "step", "mass_cap"],
    simulate=spreader,
    baseline=[1.5] * CELLS,
    formulas={
        "mass": weighted_sum([CELL_MASS] * CELLS, _THICKNESSES),
        "mass_cap": f"mass / {ALLOWED_MASS}",
    },
)
