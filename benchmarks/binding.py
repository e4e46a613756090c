"""Whether a report names the bounds and limits that bind, and whether its gains are right.

Each problem has two objectives that pull its first variable apart. Every other variable has a best
value inside its bounds, or outside them, or has no effect. One limit always passes near the front,
and the other binds if any bound does. The true gains come from SLSQP on the formulas themselves.
"""

import argparse
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

import eadmm
from eadmm.analysis.binding import Easing, binding
from eadmm.run.result import Records
from eadmm_problems import Constraint, Problem, Real, from_function

# Variables in all, those with no effect, those held by a bound, and how the limits are reported.
SETTINGS = [
    (6, 1, 2, "numbers"),
    (6, 1, 2, "flags"),
    (6, 2, 0, "numbers"),
    (6, 2, 0, "flags"),
    (20, 8, 3, "numbers"),
    (20, 8, 3, "flags"),
    (20, 8, 0, "numbers"),
    (100, 88, 3, "numbers"),
    (100, 88, 0, "numbers"),
]
LOW, HIGH = 1.0, 2.0
LIMIT = 10.0


@dataclass(frozen=True)
class Planted:
    """`best` is each variable's best value. The limit `tight` is on variables 1 and 2."""

    best: np.ndarray
    weights: np.ndarray
    tight_sum: float

    @classmethod
    def drawn(cls, size: int, idle: int, held: int, seed: int) -> "Planted":
        rng = np.random.default_rng([size, held, seed])
        best = rng.uniform(LOW + 0.1, HIGH - 0.1, size)
        best[1:3] = 1.8
        best[3 : 3 + held] = rng.choice([LOW - 0.4, HIGH + 0.4], held)
        weights = rng.uniform(0.5, 1.5, size) * (np.arange(size) < size - idle)
        return cls(best, weights, 3.0 if held else 3.9)

    @property
    def binds(self) -> set[str]:
        outside = np.flatnonzero((self.best < LOW) | (self.best > HIGH))
        sides = ["lower bound" if self.best[j] < LOW else "upper bound" for j in outside]
        bounds = {f"{side} x{j}" for side, j in zip(sides, outside, strict=True)}
        return bounds | ({"tight"} if self.tight_sum < self.best[1:3].sum() else set())

    def results(self, x: np.ndarray) -> dict[str, float]:
        excess = (self.weights * (np.hypot(0.5, x - self.best) - 0.5))[1:].sum()
        return {
            "f": (1 + 6 * (x[0] - 1.25) ** 2) * (1 + excess),
            "g": np.exp(4 * (x[0] - 1.75) ** 2) + 2 * excess,
            "tight": LIMIT * ((x[1] + x[2]) / self.tight_sum) ** 2,
            "loose": LIMIT * (1.1 / x[0]) ** 2,
        }

    def problem(self, form: str) -> Problem:
        def simulate(**design):
            found = self.results(np.array(list(design.values())))
            flags = {name: bool(found[name] <= LIMIT) for name in ("tight", "loose")}
            return found | (flags if form == "flags" else {})

        limit = None if form == "flags" else LIMIT
        return from_function(
            simulate,
            variables=[Real(f"x{j}", LOW, HIGH) for j in range(len(self.best))],
            objectives=["f", "g"],
            constraints=[Constraint(name, at_most=limit) for name in ("tight", "loose")],
        )

    def true_gain(self, easing: Easing, objective: str, start: np.ndarray) -> float:
        bounds = np.tile([LOW, HIGH], (len(start), 1))
        ceilings = {"tight": LIMIT, "loose": LIMIT}
        if easing.at_no_loss:
            other = "g" if objective == "f" else "f"
            ceilings[other] = self.results(start)[other]
        before = self._least(objective, start, bounds, ceilings)
        if easing.name in ceilings:
            ceilings[easing.name] = easing.new or 100 * LIMIT
        else:
            bounds[int(easing.name[1:]), int(easing.kind == "upper bound")] = easing.new
        return before - self._least(objective, start, bounds, ceilings)

    def _least(self, objective, start, bounds, ceilings) -> float:
        def slacks(x):
            found = self.results(x)
            return [ceiling - found[name] for name, ceiling in ceilings.items()]

        return minimize(
            lambda x: self.results(x)[objective],
            start,
            method="SLSQP",
            bounds=bounds,
            constraints={"type": "ineq", "fun": slacks},
        ).fun


def label(kind: str, name: str) -> str:
    return f"{kind} {name}" if kind.endswith("bound") else name


def measure(size: int, idle: int, held: int, form: str, seed: int, budget: int):
    """What binds, what is named, and each gain of a bound or a number as a share of the truth."""
    planted = Planted.drawn(size, idle, held, seed)
    result = eadmm.optimise(planted.problem(form), budget=budget, seed=seed)
    found = binding(Records.of(result))
    named = {label(e.kind, e.name) for e in found.easings} | {label(*o) for o in found.others}
    ratios = [
        gain / planted.true_gain(easing, name, result.history.x[result.ids == easing.near][0])
        for easing in found.easings
        for name, gain in easing.gains.items()
        if easing.kind != "flag" and label(easing.kind, easing.name) in planted.binds
    ]
    return planted.binds, named, ratios


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--budget", type=int, default=100)
    parser.add_argument("--variables", type=int, nargs="+", default=[6, 20, 100])
    arguments = parser.parse_args()
    print("| Variables | Limits | Bind | Named | Named wrongly | Estimated gain / true gain |")
    print("|---|---|---|---|---|---|")
    for setting in (each for each in SETTINGS if each[0] in arguments.variables):
        runs = [measure(*setting, seed, arguments.budget) for seed in arguments.seeds]
        ratios = [ratio for _, _, some in runs for ratio in some]
        cells = [
            setting[0],
            setting[3],
            sum(len(binds) for binds, _, _ in runs),
            sum(len(binds & named) for binds, named, _ in runs),
            sum(len(named - binds) for binds, named, _ in runs),
            "{:.2f} ({:.2f} to {:.2f})".format(*np.quantile(ratios, [0.5, 0, 1])) if ratios else "",
        ]
        print("|", " | ".join(map(str, cells)), "|", flush=True)
