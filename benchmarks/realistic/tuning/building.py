"""A building of twelve storeys in an earthquake: its cost against its worst acceleration.

Each storey has a stiffness and a viscous damper. The ground shakes at one frequency at a time, so
both the acceleration and the drift are the worst over all storeys and all frequencies. The units
are tonnes, kN, m and s.
"""

import numpy as np

from benchmarks.realistic.model import Model, numbered, weighted_sum
from eadmm_problems import Real

STOREYS = 12
FLOOR_MASS = 300
STOREY_HEIGHT = 3.5
OWN_DAMPING = 0.002  # The frame's damping, as a multiple of its stiffness.
FREQUENCIES = np.geomspace(1.5, 60, 60)  # rad/s
SOIL_FREQUENCY = 12.0
SOIL_DAMPING = 0.6
GROUND_ACCELERATION = 0.4
WIND_LOAD = 250  # On each floor.
STIFFNESS_PRICE = 1e-6
DAMPER_PRICE = 4e-5
ALLOWED_DRIFT = 0.006  # As a share of a storey's height.
ALLOWED_SWAY = 0.09  # At the roof, in the wind.

# Times the floors' displacements, it gives the storeys' drifts.
DRIFTS = np.eye(STOREYS) - np.eye(STOREYS, k=-1)


def ground_amplitudes():
    """The Kanai-Tajimi filter of the soil, at each frequency."""
    ratios = FREQUENCIES / SOIL_FREQUENCY
    damping = 1 + 2j * SOIL_DAMPING * ratios
    return GROUND_ACCELERATION * np.abs(damping / (damping - ratios**2))[:, None]


def building(design):
    stiffness, damper = design.reshape(2, STOREYS)
    omega = FREQUENCIES[:, None]
    storeys = stiffness + 1j * omega * (damper + OWN_DAMPING * stiffness)
    inertia = FLOOR_MASS * omega[:, :, None] ** 2 * np.eye(STOREYS)
    dynamic_stiffness = DRIFTS.T @ (storeys[:, :, None] * DRIFTS) - inertia
    loads = np.full((len(omega), STOREYS, 1), -FLOOR_MASS)
    displacements = np.linalg.solve(dynamic_stiffness, loads)[:, :, 0]
    ground = ground_amplitudes()
    sway = np.sum(WIND_LOAD * np.arange(STOREYS, 0, -1) / stiffness)
    return (
        STIFFNESS_PRICE * stiffness.sum() + DAMPER_PRICE * damper.sum(),
        ground * np.abs(1 - omega**2 * displacements),
        ground * np.abs(displacements @ DRIFTS.T) / (ALLOWED_DRIFT * STOREY_HEIGHT),
        sway / ALLOWED_SWAY,
    )


_STIFFNESSES = numbered("stiffness", STOREYS)
_DAMPERS = numbered("damper", STOREYS)
BUILDING = Model(
    name="building",
    variables=[
        *(Real(name, 5e4, 8e5) for name in _STIFFNESSES),
        *(Real(name, 0, 4e4) for name in _DAMPERS),
    ],
    objectives=["cost", "acceleration"],
    limits=["drift", "sway"],
    simulate=building,
    baseline=[6e5] * STOREYS + [3e4] * STOREYS,
    formulas={
        "cost": weighted_sum(
            [STIFFNESS_PRICE] * STOREYS + [DAMPER_PRICE] * STOREYS, _STIFFNESSES + _DAMPERS
        )
    },
)
