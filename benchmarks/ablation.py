"""What each part of the default optimiser adds: `python benchmarks/ablation.py [CASE...]`.

A cell is the mean hypervolume without that part, as a share of the whole method's. A star marks a
difference by Wilcoxon's test at 0.05. A run that finds nothing feasible scores 0.
"""

import sys

import numpy as np
from pymoo.problems import get_problem

import eadmm
from eadmm.algorithms.guided.method import Guided
from eadmm.analysis.fronts import nondominated
from eadmm.analysis.indicators import hypervolume, scaled
from eadmm.analysis.statistics import LEVEL, wilcoxon
from eadmm_problems import from_pymoo, make

PARTS = ("models", "p_bar", "credit", "reserve", "restarts", "bridge", "alike", "proportions")
UNMODELLED = ("p_bar", "credit", "reserve", "bridge")  # All that act on the synthetic cases.
CASES = {  # The budget, the number of seeds, and the parts to leave out in turn.
    "pescara-benchmark": (1500, 11, set(PARTS) - {"restarts"}),
    "fossolo": (1500, 31, {"restarts"}),
    "lander-controller": (2500, 11, {"models", "reserve"}),
    "uc2-c3-dtlz3": (60_000, 11, UNMODELLED),
    "mw6": (20_000, 21, UNMODELLED),
    "ctp3": (20_000, 21, UNMODELLED),
    "dascmop1": (20_000, 11, UNMODELLED),
}


def build(name):
    if name.startswith(("mw", "ctp", "dascmop")):
        return from_pymoo(get_problem(name, *[8] * name.startswith("dascmop")))
    return make(name)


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
