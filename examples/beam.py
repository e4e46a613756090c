"""A Python function as a problem: eadmm run examples/beam.py:beam"""

from eadmm_problems import Categorical, Integer, Objective, Ordered, Real, from_function

MATERIALS = {"steel": (7850, 200e9, 250e6), "aluminium": (2700, 70e9, 140e6)}
LENGTH, LOAD = 2.0, 5000.0


def simulate(height, width, wall, ribs, material):
    """A hollow cantilever with a load at its tip."""
    density, modulus, strength = MATERIALS[material]
    h, w, t = height / 1000, width / 1000, wall / 1000
    inertia = (w * h**3 - (w - 2 * t) * (h - 2 * t) ** 3) / 12
    area = w * h - (w - 2 * t) * (h - 2 * t)
    return {
        "mass": density * (area * LENGTH + ribs * w * h * t),
        "deflection": 1000 * LOAD * LENGTH**3 / (3 * modulus * inertia),
        "holds": LOAD * LENGTH * h / (2 * inertia) < strength,  # True means that it passed.
        "no_buckling": h / t < 30 + 10 * ribs,
    }


beam = from_function(
    simulate,
    name="beam",
    variables=[
        Real("height", 40, 400, log=True, unit="mm"),
        Real("width", 30, 200, unit="mm"),
        Ordered("wall", [2, 3, 4, 6, 8, 12], unit="mm"),
        Integer("ribs", 0, 8),
        Categorical("material", list(MATERIALS)),
    ],
    objectives=[Objective("mass", unit="kg"), Objective("deflection", unit="mm")],
    constraints=["holds", "no_buckling"],
    budget=400,
    timeout=10,
)
