"""`combustor`: a rich and then a lean stage that burn ammonia, as a network of Cantera reactors."""

import json
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import brentq

from eadmm_problems.builtin.case_study import CaseStudy, options_for
from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.errors import SimulationError, one_line
from eadmm_problems.core.spec import Constraint, Objective
from eadmm_problems.core.variables import Real
from eadmm_problems.core.views import Panel, curve
from eadmm_problems.files.text import replacing

__all__ = ["build", "options_for"]

MECHANISM = "example_data/ammonia-CO-H2-Alzueta-2023.yaml"
AIR = {"O2": 0.21, "N2": 0.79}
EXIT_KELVIN = 1750.0  # The overall equivalence ratio is what gives this.
AMBIENT_KELVIN, COMPRESSION = 288.0, 0.31  # The inlet is at ambient x bar ** compression.
REFERENCE_OXYGEN = 0.15
ZONES = ("rich_stirred", "rich_plug", "lean_stirred", "lean_plug")
_SETTLING = 40  # Residence times, after which a stirred reactor is steady.
_POINTS = 30  # Along each plug flow.
_DRAWN, _FAINTEST = ("NH3", "H2", "NO", "NO2", "N2O"), 0.01  # Species, and the least ppm.


class Combustor(CaseStudy):
    """Each stage is a stirred reactor, which holds the flame, followed by plug flow."""

    extra, budget, export_suffix = "combustor", 300, ".yaml"
    description = (
        "Design a two-stage gas-turbine combustor for ammonia, for low NOx and a short residence "
        "time. The mechanism is Alzueta et al.'s (2023); the ranges and limits are ours."
    )
    variables = (
        Real("cracked", 0, 0.3),
        Real("rich_ratio", 0.9, 1.6),
        Real("rich_stirred", 0.01, 5, log=True, unit="ms"),
        Real("rich_plug", 0.03, 50, log=True, unit="ms"),
        Real("lean_stirred", 0.003, 3.2, log=True, unit="ms"),
        Real("lean_plug", 0.003, 10, log=True, unit="ms"),
        Real("pressure", 5, 25, unit="bar"),
    )
    objectives = (
        Objective("nox", unit="ppm", bounds=(5, 300)),
        Objective("residence_time", unit="ms", bounds=(0, 15)),
    )
    constraints = (
        Constraint("lit", at_least=500, unit="K", description="the cooler flame, above the inlet"),
        Constraint("nh3_slip", at_most=10, unit="ppm", description="the ammonia left unburnt"),
        Constraint("h2_slip", at_most=100, unit="ppm", description="the hydrogen left unburnt"),
        Constraint("n2o", at_most=10, unit="ppm", description="the nitrous oxide"),
    )

    def prepare(self) -> None:
        _chemistry()

    def measure(self, design: Floats) -> dict[str, float]:
        path = simulate(design)
        dry = dict(zip(path.species_names, path.X[-1] / (1 - path("H2O").X[-1, 0]), strict=True))
        # Unburnt ammonia also dilutes the air, so an unlit exhaust still has less oxygen than air.
        ppm = 1e6 * (AIR["O2"] - REFERENCE_OXYGEN) / (AIR["O2"] - dry["O2"])
        flames = path.T[[zone.endswith("stirred") for zone in path.zone]]
        return {
            "nox": ppm * max(0.0, dry["NO"] + dry["NO2"]),
            "residence_time": float(design[2:6].sum()),
            "lit": flames.min() - path.T[0],
            "nh3_slip": ppm * max(0.0, dry["NH3"]),
            "h2_slip": ppm * max(0.0, dry["H2"]),
            "n2o": ppm * max(0.0, dry["N2O"]),
        }

    def view(self, design: Floats, seed: int) -> list[Panel]:
        path = simulate(design)
        species = [
            curve(name, path.place, np.maximum(1e6 * path(name).X[:, 0], _FAINTEST))
            for name in _DRAWN
        ]
        times = zip(ZONES, design[2:6], strict=True)
        zones = [f"{zone.replace('_', ' ')}, {time:.2g} ms" for zone, time in times]
        axes = "from inlet to exit, with each zone drawn equally long"
        heat = [curve("temperature", path.place, path.T)]
        return [
            Panel("Temperature", heat, (axes, "temperature (K)"), zones=zones),
            Panel("Species", species, (axes, "mole fraction (ppm)"), (False, True), zones),
        ]

    def export_design(self, design: Floats, seed: int, path: Path) -> None:
        """The gas along the combustor, which `cantera.SolutionArray.restore` reads."""
        description = json.dumps(self.spec.named(design))
        with tempfile.TemporaryDirectory(prefix="eadmm-") as folder, replacing(path) as stream:
            draft = Path(folder, "combustor.yaml")
            simulate(design).save(draft, name="combustor", sub="path", description=description)
            stream.write(draft.read_text(encoding="utf-8"))


def simulate(design: Floats) -> Any:
    """A `SolutionArray` from inlet to exit, with each state's `zone`, `ms` and `place` (0 to 4)."""
    cantera, species, reactions = _chemistry()
    cracked, rich_ratio, *times, bar = design.tolist()
    # A `Solution` that is used again makes a result depend on the design before it.
    gas = cantera.Solution(thermo="ideal-gas", kinetics="gas", species=species, reactions=reactions)
    inlet = AMBIENT_KELVIN * bar**COMPRESSION, 1e5 * bar
    fuel = {"NH3": 1 - cracked, "H2": 1.5 * cracked, "N2": 0.5 * cracked}

    def unburnt(ratio: float) -> Any:
        gas.TP = inlet
        gas.set_equivalence_ratio(ratio, fuel, AIR)
        return gas

    def excess_heat(ratio: float) -> float:
        unburnt(ratio).equilibrate("HP")
        return float(gas.T - EXIT_KELVIN)

    try:
        overall = brentq(excess_heat, 0.1, 0.9, xtol=1e-9)
        rich_share = unburnt(overall)["NH3"].Y[0] / unburnt(rich_ratio)["NH3"].Y[0]  # Of the mass.
        path = cantera.SolutionArray(gas, extra=["zone", "ms", "place"])
        path.append(gas.state, zone="inlet", ms=0.0, place=0.0)
        for number, (zone, time) in enumerate(zip(ZONES, times, strict=True)):
            if zone == "lean_stirred":
                _add_air(gas, rich_share, inlet)
            react = _stirred if zone.endswith("stirred") else _plug_flow
            for share in react(cantera, gas, time / 1000):
                ms = sum(times[:number]) + share * time
                path.append(gas.state, zone=zone, ms=ms, place=number + share)
    except cantera.CanteraError as error:
        raise SimulationError(f"Cantera failed: {one_line(str(error).replace('*', ''))}") from None
    return path


def _stirred(cantera: Any, gas: Any, seconds: float) -> Iterator[float]:
    """Leave the gas as a stirred reactor does. That starts burning, and may then blow out."""
    feed, exhaust = cantera.Reservoir(gas, clone=True), cantera.Reservoir(gas, clone=True)
    gas.equilibrate("HP")
    reactor = cantera.IdealGasConstPressureReactor(gas, clone=False)
    for ends in ((feed, reactor), (reactor, exhaust)):
        cantera.MassFlowController(*ends, mdot=reactor.mass / seconds)
    cantera.ReactorNet([reactor]).advance(_SETTLING * seconds)
    gas.state = reactor.phase.state
    yield from (0.0, 1.0)


def _plug_flow(cantera: Any, gas: Any, seconds: float) -> Iterator[float]:
    """Take the gas along a plug flow, and yield each share of the way that it has reached."""
    network = cantera.ReactorNet([cantera.IdealGasConstPressureReactor(gas, clone=False)])
    for share in np.linspace(0, 1, _POINTS + 1)[1:] ** 2:
        network.advance(share * seconds)
        yield share


def _add_air(gas: Any, own_share: float, inlet: tuple[float, float]) -> None:
    """Mix in the rest of the air, without losing heat."""
    enthalpy, fractions = gas.h, gas.Y
    gas.TPX = *inlet, AIR
    gas.HPY = (
        own_share * enthalpy + (1 - own_share) * gas.h,
        inlet[1],
        own_share * fractions + (1 - own_share) * gas.Y,
    )


@cache
def _chemistry() -> tuple[Any, list[Any], list[Any]]:
    """Cantera, and the species and reactions of the mechanism that it ships."""
    import cantera

    whole = cantera.Solution(MECHANISM, transport_model=None)
    return cantera, whole.species(), whole.reactions()


build = Combustor
