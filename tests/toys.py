"""Small problems that misbehave on purpose."""

import math
import os
import time
from pathlib import Path

import numpy as np

from eadmm_problems import (
    Categorical,
    Constraint,
    Evaluations,
    Integer,
    Objective,
    Ordered,
    Problem,
    Real,
    SimulationError,
    Spec,
    from_function,
)

MODES = ("fine", "raise", "nan", "diverge", "hang", "crash", "crash once", "io", "io once", "slow")


class Moody(Problem):
    """Does what its `mode` variable says, and logs each call and its process in `folder`."""

    def __init__(self, folder, *, vectorised=False):
        self.folder = Path(folder)
        self.spec = Spec(
            id="moody",
            variables=[Categorical("mode", MODES), Real("value", 0, 1)],
            objectives=[Objective("echo"), Objective("noise", maximise=True)],
            constraints=[Constraint("small")],
            stochastic=True,
            vectorised=vectorised,
        )

    def calls(self, mode):
        log = self.folder / f"{mode}.log"
        return [int(pid) for pid in log.read_text().split()] if log.exists() else []

    def _simulate(self, x, seeds):
        values = np.column_stack([x[:, 1], seeds])
        for row, mode in enumerate(MODES[int(index)] for index in x[:, 0]):
            first = not self.calls(mode)
            with (self.folder / f"{mode}.log").open("a") as log:
                log.write(f"{os.getpid()}\n")
            if mode == "raise":
                raise ValueError(f"cannot mesh {x[row, 1]}")
            if mode == "diverge":
                raise SimulationError("diverged")
            if mode == "io" or (mode == "io once" and first):
                raise OSError("disk trouble")
            if mode == "crash" or (mode == "crash once" and first):
                os._exit(7)
            if mode == "nan":
                values[row, 0] = np.nan
            time.sleep({"hang": 600, "slow": 1}.get(mode, 0))
        return Evaluations.of(x, values, x[:, 1:] > 0.5)


def moods(*modes):
    return np.array([[MODES.index(mode), (i + 1) / 100] for i, mode in enumerate(modes)])


class Mixed(Problem):
    """Every kind of variable, and a corner in which the simulation fails."""

    offers_oracle = True

    def __init__(self, *, hopeless=False, objectives=2):
        self.hopeless = hopeless
        self.spec = Spec(
            id="mixed",
            variables=[
                Real("a", 0, 1),
                Real("b", 1e-3, 10, log=True),
                Integer("c", -3, 8),
                Ordered("d", [1, 2.5, 7]),
                Categorical("e", ["x", "y", "z"]),
            ],
            objectives=[Objective(f"f{i}", maximise=i == 1) for i in range(objectives)],
            constraints=[Constraint("first"), Constraint("second")],
            vectorised=True,
            budget=300,
            population=12,
        )

    def _simulate(self, x, seeds):
        a, b, c, d, e = x.T
        excess = np.abs(np.log10(b)) + np.abs(c - 2) / 4 + d / 7 + (e != 1)
        values = np.column_stack([a + excess, a - excess, excess + (a - 0.5) ** 2])
        values[(c == 8) & (e == 0)] = np.nan
        flags = np.column_stack([excess < 0.9, (b > 3) | self.hopeless])
        return Evaluations.of(x, values[:, : len(self.spec.objectives)], flags)


class Bowl(Problem):
    """A straight front at the bottom of a bowl, with a fifth of it cut off by the constraint."""

    def __init__(self):
        self.spec = Spec(
            id="bowl",
            variables=[Real(f"x{i}", 0, 1) for i in range(8)],
            objectives=[Objective("f"), Objective("g")],
            constraints=[Constraint("far")],
            vectorised=True,
            population=40,
        )

    def _simulate(self, x, seeds):
        excess = 4 * ((x[:, 1:] - 0.3) ** 2).sum(axis=1)
        values = np.column_stack([x[:, 0] + excess, 1 - x[:, 0] + excess])
        return Evaluations.of(x, values, x[:, :1] < 0.2)

    def reference_front(self):
        along = np.linspace(0.2, 1, 50)
        return np.column_stack([along, 1 - along])


def blend_of(a, b, passes):
    if a > 0.9:
        raise SimulationError("curdled")
    numbers = {"stress": 100 / (0.2 + a + b), "gap": a - b, "nodes": 1000 * passes}
    return {
        "cost": a + 2 * b + passes / 10,
        "sag": 1 / (1 + a + 3 * b),
        "meshed": passes > 1,
        **numbers,
    }


def blend(**settings):
    """A flag, a one-sided and a two-sided number, a requirement and an output."""
    return from_function(
        blend_of,
        variables=[Real("a", 0, 1), Real("b", 0, 1), Integer("passes", 1, 4)],
        objectives=["cost", "sag"],
        constraints=[
            "meshed",
            Constraint("stress", at_most=150, unit="MPa"),
            Constraint("gap", at_least=-0.4, at_most=0.3),
        ],
        requires=["a + b <= 1"],
        outputs=["nodes"],
        **settings,
    )


def blend_file(folder):
    """`blend` as a `file.py` for the command line."""
    root = Path(__file__).resolve().parent.parent
    text = f"import sys\nsys.path.append({str(root)!r})\nfrom tests.toys import blend\n"
    (folder / "blend.py").write_text(f"{text}problem = blend()\n")
    return folder / "blend.py"


def moody_file(folder):
    """A `file.py` for the command line, whose problem logs to `folder`."""
    root = Path(__file__).resolve().parent.parent
    text = f"import sys\nsys.path.append({str(root)!r})\nfrom tests.toys import Moody\n"
    (folder / "moody.py").write_text(f"{text}problem = Moody({str(folder)!r})\n")
    return folder / "moody.py"


def shaky_chance(a, b):
    return (1 + math.erf((b - 0.3 - 0.2 * a) / 0.11)) / 2


def shaky_of(a, b, seed):
    """Both objectives prefer a low b, where the flag passes ever less often."""
    rng = np.random.default_rng(seed)
    cost, power = rng.normal([a + b, 3 * a - b], [0.1, 0.2])
    return {"cost": cost, "power": power, "holds": rng.random() < shaky_chance(a, b)}


def shaky():
    return from_function(
        shaky_of,
        variables=[Real("a", 0, 1), Real("b", 0.01, 1, log=True)],
        objectives=["cost", Objective("power", maximise=True)],
        constraints=["holds"],
    )


def plate(numbers=False):
    """Two of its eight variables matter to each objective, and it fails if thin and long."""

    def simulate(thickness, width, span, **idle):
        margin = min(0.4 - thickness, span - 0.5)
        return {
            "mass": 3 * thickness + width,
            "sag": np.exp(-2 * thickness) + 0.6 * (span - 1) ** 2,
            "holds": margin if numbers else bool(margin <= 0),
        }

    names = ["paint", "thickness", "tint", "width", "span", "gloss", "grain", "label"]
    return from_function(
        simulate,
        variables=[Real(name, 0, 1) for name in names],
        objectives=["mass", "sag"],
        constraints=[Constraint("holds", at_most=0) if numbers else "holds"],
    )
