"""`battery-charging`: a fast charge of an LG M50 cell, on PyBaMM's Doyle-Fuller-Newman model."""

import json
import os
import threading
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from eadmm_problems.builtin.case_study import CaseStudy, options_for
from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.errors import SimulationError, one_line
from eadmm_problems.core.spec import Constraint, Objective
from eadmm_problems.core.variables import Real
from eadmm_problems.core.views import Panel, curve, level
from eadmm_problems.files.text import replacing

__all__ = ["build", "options_for"]

CAPACITY = 5.0  # Ah
FIRST_CHARGE, STAGE_CHARGE = 0.1, 0.1  # Shares of the capacity.
TOP_RATES = (3, 3, 2.5, 2.25, 2, 1.75, 1.5)  # C, for each stage.
MOST_VOLTS, MOST_CELSIUS = 4.2, 50.0
KELVIN = 273.15
# The reduced SPMe model is wrong from 2.7C up. The default for the heat of mixing has changed.
MODEL_OPTIONS = {"thermal": "lumped", "SEI": "reaction limited", "heat of mixing": "false"}
PARAMETER_SET = "OKane2022"
CUT_OFF = {"Upper voltage cut-off [V]": 4.4}  # Above the limit, so that a miss can be measured.
SERIES = {
    "voltage": "Voltage [V]",
    "kelvin": "Volume-averaged cell temperature [K]",
    "anode": "Negative electrode surface potential difference at separator interface [V]",
    "heating": "Total heating [W]",
    "sei": "Loss of capacity to negative SEI [A.h]",
}
_CURRENT = "Current function [A]"
_POINTS = 41  # In each stage. They crowd at its start, where things change most quickly.
_one_at_a_time = threading.Lock()


class BatteryCharging(CaseStudy):
    """Seven constant-current stages take the cell from 10% to 80%."""

    extra, budget, export_suffix = "battery", 200, ".pybamm"
    description = (
        "Charge a 5 Ah LG M50 cell from 10% to 80% in seven stages, quickly, with little heat and "
        "little ageing. The cell is O'Kane et al.'s (2022); the ranges and limits are ours."
    )
    variables = (
        *(Real(f"rate_{k}", 0.3, top, unit="C") for k, top in enumerate(TOP_RATES, start=1)),
        Real("heat_transfer", 5, 60, unit="W/m²K"),
        Real("coolant", 20, 45, unit="°C"),
        Real("initial", 20, 45, unit="°C"),
    )
    objectives = (
        Objective("time", unit="min", bounds=(20, 95)),
        Objective("heat", unit="Wh", bounds=(0.15, 0.8)),
        Objective("sei_loss", unit="mAh", bounds=(0.28, 0.42)),
    )
    constraints = (
        Constraint("plating", at_least=0, unit="mV", description="the anode's lowest potential"),
        Constraint(
            "temperature", at_most=MOST_CELSIUS, unit="°C", description="the highest temperature"
        ),
        Constraint("voltage", at_most=MOST_VOLTS, unit="V", description="the highest voltage"),
    )

    def prepare(self) -> None:
        _cell()

    def measure(self, design: Floats) -> dict[str, float]:
        charge = simulate(design)
        return {
            "time": charge["seconds"][-1] / 60,
            "heat": float(np.trapezoid(charge["heating"], charge["seconds"])) / 3600,
            "sei_loss": 1000 * charge["sei"][-1],
            "plating": 1000 * charge["anode"].min(),
            "temperature": charge["kelvin"].max() - KELVIN,
            "voltage": charge["voltage"].max(),
        }

    def view(self, design: Floats, seed: int) -> list[Panel]:
        charge = simulate(design)
        minutes = charge["seconds"] / 60
        plots = (
            ("Current", "current (A)", charge["current"], None),
            ("Voltage", "voltage (V)", charge["voltage"], MOST_VOLTS),
            ("Temperature", "temperature (°C)", charge["kelvin"] - KELVIN, MOST_CELSIUS),
            ("Anode potential", "potential against lithium (mV)", 1000 * charge["anode"], 0.0),
        )
        return [
            Panel(
                title,
                [curve(title.lower(), minutes, values)]
                + ([] if limit is None else [level("limit", minutes, limit)]),
                ("time (min)", axis),
            )
            for title, axis, values, limit in plots
        ]

    def export_design(self, design: Floats, seed: int, path: Path) -> None:
        """JSON with the steps of a `pybamm.Experiment`, and all else that the run needs."""
        steps = [
            f"Charge at {rate:.10f}C for {_duration(rate):.8f} seconds"
            for rate in design[: len(TOP_RATES)]
        ]
        protocol = {
            "steps": steps,
            "options": MODEL_OPTIONS,
            "parameter_set": PARAMETER_SET,
            "parameters": CUT_OFF | _cooling(design),
            "initial_soc": FIRST_CHARGE,
        }
        with replacing(path) as stream:
            stream.write(json.dumps(protocol, indent=2) + "\n")


def simulate(design: Floats) -> dict[str, Floats]:
    """The series of one charge, with their `seconds` and `current`."""
    pybamm, model, solver = _cell()
    stages, solution = [], None
    with _one_at_a_time:
        for number, rate in enumerate(design[: len(TOP_RATES)], start=1):
            inputs, seconds = _cooling(design) | {_CURRENT: -rate * CAPACITY}, _duration(rate)
            times = seconds * np.linspace(0, 1, _POINTS) ** 2
            try:
                solution = solver.step(
                    solution, model, seconds, t_interp=times, inputs=inputs, save=False
                )
            except pybamm.SolverError as error:
                raise SimulationError(f"PyBaMM failed: {one_line(str(error))}") from None
            if solution.termination != "final time":
                raise SimulationError(f"stage {number} stopped at the {solution.termination}")
            stage = {key: solution[name].entries for key, name in SERIES.items()}
            current = np.full(len(solution.t), rate * CAPACITY)
            stages.append(stage | {"seconds": solution.t, "current": current})
    return {key: np.concatenate([stage[key] for stage in stages]) for key in stages[0]}


def _duration(rate: float) -> float:
    return 3600 * STAGE_CHARGE / rate


def _cooling(design: Floats) -> dict[str, float]:
    transfer, coolant, initial = design[len(TOP_RATES) :].tolist()
    return {
        "Total heat transfer coefficient [W.m-2.K-1]": transfer,
        "Ambient temperature [K]": coolant + KELVIN,
        "Initial temperature [K]": initial + KELVIN,
    }


@cache
def _cell() -> tuple[Any, Any, Any]:
    """PyBaMM, the model and its solver. The model is built once, with the variables as inputs."""
    os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
    import pybamm

    pybamm.telemetry.disable()  # In case something else imported it first.
    parameters = pybamm.ParameterValues(PARAMETER_SET)
    parameters.set_initial_state(FIRST_CHARGE)
    inputs = [*_cooling(np.zeros(len(BatteryCharging.variables))), _CURRENT]
    parameters.update(CUT_OFF | dict.fromkeys(inputs, "[input]"))
    solver = pybamm.IDAKLUSolver(output_variables=list(SERIES.values()))
    simulation = pybamm.Simulation(
        pybamm.lithium_ion.DFN(MODEL_OPTIONS), parameter_values=parameters, solver=solver
    )
    simulation.build()
    return pybamm, simulation.built_model, solver


build = BatteryCharging
