"""Eighteen small constrained problems, in two halves that were fixed before any tuning.

Each function returns its objectives, all minimised, and its margins, which pass at or below 0.
The formulas are the published ones unless a docstring says that a part is ours.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import atan2, cos, exp, hypot, pi, sqrt

from eadmm_problems import (
    Categorical,
    Constraint,
    Integer,
    Ordered,
    Real,
    SimulationError,
    from_function,
)

TUNING, UNTOUCHED = {}, {}


@dataclass(frozen=True)
class Textbook:
    """A problem's formulas, with its variables and how many results of each kind it gives."""

    formulas: Callable
    variables: tuple
    objectives: int
    constraints: int

    def build(self, report="flags"):
        """The problem, with its margins reported as "flags", "numbers" or "clipped" at 0."""
        objectives = [f"f{j}" for j in range(self.objectives)]
        checks = [f"g{j}" for j in range(self.constraints)]
        tell = {"flags": lambda g: bool(g <= 0), "numbers": float, "clipped": lambda g: max(g, 0.0)}

        def simulate(**design):
            values, margins = self.formulas(*design.values())
            results = [*values, *map(tell[report], margins)]
            return dict(zip(objectives + checks, results, strict=True))

        return from_function(
            simulate,
            name=self.formulas.__name__,
            variables=self.variables,
            objectives=objectives,
            constraints=checks if report == "flags" else [Constraint(g, at_most=0) for g in checks],
        )


def problem(half, objectives, constraints, *domains):
    """Enter a function in one half. A domain is a variable, or the bounds of a real one."""
    variables = tuple(
        Real(f"x{i}", *domain) if isinstance(domain, tuple) else domain
        for i, domain in enumerate(domains)
    )

    def enter(formulas):
        half[formulas.__name__] = Textbook(formulas, variables, objectives, constraints)
        return formulas

    return enter


# Young's modulus and strength in MPa, density in kg/m3, and a price for each kg.
METALS = {
    "steel": (210e3, 250.0, 7850.0, 1.0),
    "aluminium": (70e3, 160.0, 2700.0, 3.5),
    "titanium": (114e3, 800.0, 4430.0, 14.0),
}
METAL = Categorical("metal", list(METALS))


@problem(TUNING, 2, 2, (0, pi), (0, pi))
def tnk(x, y):
    """Tanaka (1995)."""
    ripple = 1 + 0.1 * cos(16 * atan2(x, y))
    return [x, y], [ripple - x * x - y * y, (x - 0.5) ** 2 + (y - 0.5) ** 2 - 0.5]


@problem(TUNING, 2, 6, (0, 10), (0, 10), (1, 5), (0, 6), (1, 5), (0, 10))
def osy(a, b, c, d, e, f):
    """Osyczka and Kundu (1995)."""
    gain = 25 * (a - 2) ** 2 + (b - 2) ** 2 + (c - 1) ** 2 + (d - 4) ** 2 + (e - 1) ** 2
    linear = [2 - a - b, a + b - 6, b - a - 2, a - 3 * b - 2]
    curved = [(c - 3) ** 2 + d - 4, 4 - (e - 3) ** 2 - f]
    return [-gain, a * a + b * b + c * c + d * d + e * e + f * f], linear + curved


@problem(TUNING, 2, 1, (1e-5, 0.01), (1e-5, 0.01), (1, 3))
def two_bar_truss(first, second, height):
    """Volume and stress (Deb and Srinivasan 2006)."""
    long, short = hypot(4, height), hypot(1, height)
    stress = max(20 * long / (height * first), 80 * short / (height * second))
    return [first * long + second * short, stress], [stress - 1e5]


@problem(TUNING, 2, 4, (0.125, 5), (0.1, 10), (0.1, 10), (0.125, 5))
def welded_beam(weld, length, depth, width):
    """Cost and deflection (Deb and Sundar 2006)."""
    radius, reach = hypot(length, weld + depth) / 2, 14 + length / 2
    polar = sqrt(2) * weld * length * (length**2 / 12 + (weld + depth) ** 2 / 4)
    direct, twisting = 6000 / (sqrt(2) * weld * length), 6000 * reach * radius / polar
    shear = sqrt(direct**2 + twisting**2 + direct * twisting * length / radius)
    buckling = 64746.022 * (1 - 0.0282346 * depth) * depth * width**3
    cost = 1.10471 * weld**2 * length + 0.04811 * depth * width * (14 + length)
    margins = [shear - 13600, 504000 / (width * depth**2) - 30000, weld - width, 6000 - buckling]
    return [cost, 2.1952 / (width * depth**3)], margins


@problem(
    TUNING, 2, 11,
    (2.6, 3.6), (0.7, 0.8), Integer("teeth", 17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5),
)  # fmt: skip
def speed_reducer(face, module, teeth, span1, span2, shaft1, shaft2):
    """Volume and shaft stress (Coello Coello and Pulido 2005)."""
    volume = 0.7854 * face * module**2 * (10 * teeth**2 / 3 + 14.933 * teeth - 43.0934)
    volume += 7.477 * (shaft1**3 + shaft2**3) - 1.508 * face * (shaft1**2 + shaft2**2)
    volume += 0.7854 * (span1 * shaft1**2 + span2 * shaft2**2)
    pitch = module * teeth
    stress1 = sqrt((745 * span1 / pitch) ** 2 + 1.69e7) / (0.1 * shaft1**3)
    stress2 = sqrt((745 * span2 / pitch) ** 2 + 1.575e8) / (0.1 * shaft2**3)
    return [volume, stress1], [
        27 / (face * module * pitch) - 1,
        397.5 / (face * pitch**2) - 1,
        1.93 * span1**3 / (pitch * shaft1**4) - 1,
        1.93 * span2**3 / (pitch * shaft2**4) - 1,
        pitch - 40,
        face / module - 12,
        5 - face / module,
        1.9 - span1 + 1.5 * shaft1,
        1.9 - span2 + 1.1 * shaft2,
        stress1 - 1300,
        stress2 - 1100,
    ]


_WIRES = (
    *(0.009, 0.0095, 0.0104, 0.0118, 0.0128, 0.0132, 0.014, 0.015, 0.0162, 0.0173, 0.018, 0.02),
    *(0.023, 0.025, 0.028, 0.032, 0.035, 0.041, 0.047, 0.054, 0.063, 0.072, 0.08, 0.092, 0.105),
    *(0.12, 0.135, 0.148, 0.162, 0.177, 0.192, 0.207, 0.225, 0.244, 0.263, 0.283, 0.307, 0.331),
    *(0.362, 0.394, 0.4375, 0.5),
)


@problem(TUNING, 2, 7, Integer("coils", 1, 32), (0.6, 3), Ordered("wire", _WIRES))
def coil_spring(coils, diameter, wire):
    """Volume and stress (Deb, Pratap and Moitra 2000)."""
    index, rate = diameter / wire, 11.5e6 * wire**4 / (8 * coils * diameter**3)
    stress = 8000 * ((4 * index - 1) / (4 * index - 4) + 0.615 / index) * diameter / (pi * wire**3)
    volume = (pi * wire / 2) ** 2 * diameter * (coils + 2)
    return [volume, stress], [
        1000 / rate + 1.05 * (coils + 2) * wire - 14,
        wire + diameter - 3,
        3 - index,
        300 / rate - 6,
        1.25 - 700 / rate,
        stress - 189000,
        volume - 30,
    ]


@problem(
    TUNING, 3, 10,
    (0.5, 1.5), (0.45, 1.35), (0.5, 1.5), (0.5, 1.5), (0.875, 2.625), (0.4, 1.2), (0.4, 1.2),
)  # fmt: skip
def car_side(a, b, c, d, e, f, g):
    """Weight, force and intrusion speed in a side impact (Jain and Deb 2014)."""
    weight = 1.98 + 4.9 * a + 6.67 * b + 6.98 * c + 4.01 * d + 1.78 * e + 1e-5 * f + 2.73 * g
    force = 4.72 - 0.5 * d - 0.19 * b * c
    pillar, door = 10.58 - 0.674 * a * b - 0.67275 * b, 16.45 - 0.489 * c * g - 0.843 * e * f
    middle = 0.214 + 0.00817 * e - 0.045195 * a - 0.0135168 * a + 0.03099 * b * f - 0.018 * b * g
    middle += 0.007176 * c + 0.023232 * c - 0.00364 * e * f - 0.018 * b * b
    return [weight, force, (pillar + door) / 2], [
        0.16 - 0.3717 * b * d - 0.0092928 * c,
        -0.059 - 0.0159 * a * b - 0.06486 * a - 0.019 * b * g + 0.0144 * c * e + 0.0154464 * f,
        middle - 0.32,
        0.42 - 0.61 * b - 0.031296 * c - 0.031872 * g + 0.227 * b * b,
        -3.02 + 3.818 * c - 4.2 * a * b + 1.27296 * f - 2.68065 * g,
        1.86 + 2.95 * c - 5.057 * a * b - 3.795 * b - 3.4431 * g + 1.45728,
        14.36 - 9.9 * b - 4.4505 * a,
        force - 4,
        pillar - 9.9,
        door - 15.7,
    ]


@problem(TUNING, 2, 1, (0, 1), (0, 1))
def branin_currin(x, y):
    """Daulton, Balandat and Bakshy (2020). The stripes in which it crashes are ours."""
    if cos(11 * x + 5 * y) > 0.1:
        raise SimulationError("diverged")
    u, v = 15 * x - 5, 15 * y
    branin = (v - 5.1 * u * u / (4 * pi * pi) + 5 * u / pi - 6) ** 2
    branin += 10 * (1 - 1 / (8 * pi)) * cos(u) + 10
    currin = (2300 * x**3 + 1900 * x * x + 2092 * x + 60) / (100 * x**3 + 500 * x * x + 4 * x + 20)
    currin *= 1 - exp(-0.5 / max(y, 1e-9))
    return [branin, currin], [(u - 2.5) ** 2 + (v - 7.5) ** 2 - 50]


@problem(TUNING, 2, 3, METAL, (20, 160), (20, 160), (1, 10), Integer("ribs", 0, 6))
def box_cantilever(metal, width, depth, wall, ribs):
    """Ours: mass and cost of a metre of box beam under 5 kN. Slender walls crash the solver."""
    modulus, strength, density, price = METALS[metal]
    if min(width, depth) <= 2.5 * wall or max(width, depth) / wall > 16 + 6 * ribs:
        raise SimulationError("no convergence")
    inner = width - 2 * wall, depth - 2 * wall
    upright = (width * depth**3 - inner[0] * inner[1] ** 3) / 12
    sideways = (depth * width**3 - inner[1] * inner[0] ** 3) / 12
    volume = 1000 * (width * depth - inner[0] * inner[1]) + 2 * ribs * inner[0] * inner[1]
    mass, sag = density * volume * 1e-9, 5e12 / (3 * modulus * upright)
    stress = 2.5e6 * depth / upright + 1e6 * width / sideways
    return [mass * (price + 2) + ribs, sag], [stress - strength, mass - 12, sag - 15]


@problem(UNTOUCHED, 2, 2, (-20, 20), (-20, 20))
def srn(x, y):
    """Srinivas and Deb (1994)."""
    values = [2 + (x - 2) ** 2 + (y - 1) ** 2, 9 * x - (y - 1) ** 2]
    return values, [x * x + y * y - 225, x - 3 * y + 10]


@problem(UNTOUCHED, 2, 2, (0.1, 1), (0, 5))
def constr(x, y):
    """Deb (2001)."""
    return [x, (1 + y) / x], [6 - y - 9 * x, 1 + y - 9 * x]


@problem(UNTOUCHED, 2, 1, (10, 80), (10, 50), (0.9, 5), (0.9, 5))
def i_beam(depth, width, web, flange):
    """Area and deflection (Osyczka 1985)."""
    clear = depth - 2 * flange
    upright = web * clear**3 + 2 * width * flange * (4 * flange**2 + 3 * depth * clear)
    stress = 180000 * depth / upright + 15000 * width / (clear * web**3 + 2 * flange * width**3)
    return [2 * width * flange + web * clear, 60000 / upright], [stress - 16]


@problem(UNTOUCHED, 2, 5, (55, 80), (75, 110), (1000, 3000), Integer("surfaces", 2, 20))
def disc_brake(inner, outer, force, surfaces):
    """Mass and stopping time (Ray and Liew 2002). Equal radii divide by zero."""
    squares, cubes = outer**2 - inner**2, outer**3 - inner**3
    return [4.9e-5 * squares * (surfaces - 1), 9.82e6 * squares / (force * surfaces * cubes)], [
        20 - outer + inner,
        2.5 * (surfaces + 1) - 30,
        force / (3.14 * squares) - 0.4,
        2.22e-3 * force * cubes / squares**2 - 1,
        900 - 2.66e-2 * force * surfaces * cubes / squares,
    ]


@problem(UNTOUCHED, 2, 2, Integer("shell", 1, 99), Integer("head", 1, 99), (10, 200), (10, 240))
def pressure_vessel(shell, head, radius, length):
    """Cost and volume (Kumar et al. 2021), with plates in sixteenths of an inch."""
    shell, head = shell / 16, head / 16
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    cost += 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
    volume = pi * radius**2 * (length + 4 * radius / 3)
    return [cost, -volume], [0.0193 * radius - shell, 0.00954 * radius - head]


@problem(
    UNTOUCHED, 2, 3, Ordered("bars", (2, 2.4, 3, 3.6, 4.4, 5.3, 6, 7.1, 8, 9, 10.3, 12, 15)),
    Integer("width", 4, 20), (8, 40),
)  # fmt: skip
def concrete_beam(bars, width, depth):
    """Cost (Amir and Hasegawa 1989). The moment as an objective, and the bar limit, are ours."""
    moment = bars * depth - 7.735 * bars**2 / width
    margins = [180 - moment, depth / width - 4, bars / (width * depth) - 0.025]
    return [29.4 * bars + 0.6 * width * depth, -moment], margins


@problem(UNTOUCHED, 3, 9, (150, 274.32), (20, 32.31), (13, 25), (10, 11.71), (14, 18), (0.63, 0.75))
def bulk_carrier(length, beam, depth, draught, knots, block):
    """Transport cost, light weight and yearly cargo (Parsons and Scott 2004)."""
    displacement = 1.025 * length * beam * draught * block
    froude = 0.5144 * knots / sqrt(9.8065 * length)
    admiralty = 4977.06 * block**2 - 8105.61 * block + 4456.51
    admiralty += (-10847.2 * block**2 + 12817 * block - 6960.32) * froude
    power = displacement ** (2 / 3) * knots**3 / admiralty
    steel = 0.034 * length**1.7 * beam**0.7 * depth**0.4 * block**0.5
    outfit = length**0.8 * beam**0.6 * depth**0.3 * block**0.1
    light = steel + outfit + 0.17 * power**0.9
    dead, daily, days = displacement - light, 0.19 * power * 0.024 + 0.2, 5000 / (24 * knots)
    cargo = dead - daily * (days + 5) - 2 * sqrt(dead)
    trips = 350 / (days + 2 * (cargo / 8000 + 0.5))
    yearly = 0.26 * (2000 * steel**0.85 + 3500 * outfit + 2400 * power**0.8) + 40000 * dead**0.3
    yearly += (105 * daily * days + 6.3 * dead**0.8) * trips
    metacentre = 0.53 * draught + (0.085 * block - 0.002) * beam**2 / (draught * block)
    return [yearly / (cargo * trips), light, -cargo * trips], [
        6 - length / beam,
        length / depth - 15,
        length / draught - 19,
        draught - 0.45 * dead**0.31,
        draught - 0.7 * depth - 0.7,
        dead - 500000,
        3000 - dead,
        froude - 0.32,
        0.07 * beam - metacentre + 1 + 0.52 * depth,
    ]


@problem(UNTOUCHED, 2, 2, METAL, (40, 600), (40, 600), (40, 600), (40, 600))
def four_bar_truss(metal, a, b, c, d):
    """After Stadler and Dauer (1992). The metals, the limits and the crash are ours."""
    modulus, strength, density, price = METALS[metal]
    if max(a, b, c, d) > 2.8 * min(a, b, c, d):
        raise SimulationError("the stiffness matrix is ill-conditioned")
    mass = density * 2e-6 * (2 * a + sqrt(2) * (b + c) + d)
    sag = 4e7 * (1 / a + sqrt(2) / b + sqrt(2) / c + 1 / d) / modulus
    stress = 2e4 * max(1 / a, sqrt(2) / b, sqrt(2) / c, 1 / d)
    return [mass * (price + 3), sag], [stress - strength, mass - 36]


@problem(UNTOUCHED, 3, 1, *[(1, 3)] * 5)
def crashworthiness(a, b, c, d, e):
    """Mass, acceleration and intrusion (Liao et al. 2008). The limit and the crash are ours."""
    if abs(a - b) + abs(d - e) > 1.5 or hypot(c - 1.6, e - 1.6) < 0.45:
        raise SimulationError("negative element volume")
    mass = 1640.2823 + 2.3573285 * a + 2.3220035 * b + 4.5688768 * c + 7.7213633 * d + 4.4559504 * e
    jolt = 6.5856 + 1.15 * a - 1.0427 * b + 0.9738 * c + 0.8364 * d - 0.3695 * a * d
    jolt += 0.0861 * a * e + 0.3628 * b * d - 0.1106 * a * a - 0.3437 * c * c + 0.1764 * d * d
    dent = -0.0551 + 0.0181 * a + 0.1024 * b + 0.0421 * c - 0.0073 * a * b + 0.024 * b * c
    dent -= 0.0118 * b * d + 0.0204 * c * d + 0.008 * c * e + 0.0241 * b * b - 0.0109 * d * d
    return [mass, jolt, dent], [jolt + 10 * dent - 10.2]


PROBLEMS = TUNING | UNTOUCHED
