"""What each part of the default optimiser adds: `python benchmarks/ablation.py [CASE...]`.

A cell is the mean hypervolume without that part, as a share of the whole method's. A star marks a
difference by Wilcoxon's test at 0.05. A run that finds nothing feasible scores 0.
"""

import sys

import numpy as np
from campaigns import pymoo_suite

import eadmm
from eadmm.algorithms.guided.method import Guided
from eadmm.analysis.statistics import LEVEL, wilcoxon
from eadmm.pareto.fronts import nondominated
from eadmm.pareto.indicators import hypervolume
from eadmm.run.front import scaled
from eadmm_problems import Real, from_function, make

PARTS = (
    *("models", "p_bar", "credit", "bridge", "alike", "proportions"),
    *("reserve", "restarts", "seeking"),
)
UNMODELLED = ("p_bar", "credit", "bridge", "reserve")  # The main parts at a large budget.
CASES = {  # The budget, the number of seeds, and the parts to leave out in turn.
    "pescara-benchmark": (1500, 11, PARTS[:7]),
    "fossolo": (1500, 21, ("restarts",)),
    "lander-controller": (2500, 11, ("reserve",)),
    "island": (500, 21, ("seeking",)),
    "mw5": (3000, 7, ("restarts", "seeking")),
    "uc2-c3-dtlz3": (60_000, 11, UNMODELLED),
    "mw6": (20_000, 21, UNMODELLED),
    "ctp3": (20_000, 21, UNMODELLED),
    "dascmop1": (20_000, 11, UNMODELLED),
}


def island(**values):
    """Only a ball with 1% of the volume is feasible, and both objectives lead away from it."""
    x = np.array(list(values.values()))
    return {"a": x @ x, "b": ((x - 0.2) ** 2).sum(), "inside": np.linalg.norm(x - 0.65) < 0.286}


def build(name):
    if name == "island":
        variables = [Real(f"x{i}", 0, 1) for i in range(5)]
        return from_function(
            island, variables=variables, objectives=["a", "b"], constraints=["inside"]
        )
    return getattr(pymoo_suite, name, None) or make(name)


def fronts(problem, budget, seeds, without):
    Guided.without = without
    runs = (eadmm.optimise(problem, budget=budget, seed=seed) for seed in range(seeds))
    return [run.best(100).objectives for run in runs]


print("| Problem, budget, seeds |", " | ".join(PARTS), "|")
for name in sys.argv[1:] or CASES:
    problem, (budget, seeds, parts) = build(name), CASES[name]
    spec = problem.spec
    variants = {part: fronts(problem, budget, seeds, (part,)) for part in ("nothing", *parts)}
    joint = np.vstack([front for variant in variants.values() for front in variant])
    joint = joint[nondominated(joint * spec.signs)]
    volumes = {
        part: np.array([hypervolume(scaled(spec, front, joint)) for front in variant])
        for part, variant in variants.items()
    }
    whole = volumes["nothing"]
    cells = {
        part: f"{other.mean() / whole.mean():.3f}" + "*" * (wilcoxon(other, whole) < LEVEL)
        for part, other in volumes.items()
    }
    row = " | ".join(cells.get(part, "") for part in PARTS)
    print(f"| `{name}`, {budget:,}, {seeds} | {row} |", flush=True)
