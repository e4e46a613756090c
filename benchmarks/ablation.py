"""What each part of the default optimiser adds: `python benchmarks/ablation.py [SEEDS]`.

A cell is the median hypervolume, as a share of the whole method's. A star marks a difference by
Wilcoxon's test at 0.05. A run that finds nothing feasible scores 0.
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

PARTS = ("models", "p_bar", "credit", "bridge", "alike", "proportions")
CASES = [
    (make("pescara-benchmark"), 1500),
    (make("pescara-benchmark"), 20_000),
    (make("uc2-c3-dtlz3"), 60_000),
    (from_pymoo(get_problem("mw5")), 20_000),
    (from_pymoo(get_problem("dascmop5", 9)), 20_000),
]
seeds = range(int((sys.argv[1:] or [11])[0]))


def fronts(problem, budget, without):
    Guided.without = without
    return [eadmm.optimise(problem, budget=budget, seed=s).best(100).objectives for s in seeds]


print("| Problem, budget |", " | ".join(f"no {part}" for part in PARTS), "|")
for problem, budget in CASES:
    spec = problem.spec
    variants = [fronts(problem, budget, without) for without in [(), *zip(PARTS, strict=True)]]
    joint = np.vstack([front for variant in variants for front in variant])
    joint = joint[nondominated(joint * spec.signs)]
    whole, *others = np.array([[hypervolume(scaled(spec, f, joint)) for f in v] for v in variants])
    cells = [
        f"{np.median(other) / np.median(whole):.3f}" + "*" * (wilcoxon(other, whole) < LEVEL)
        for other in others
    ]
    print(f"| {spec.id}, {budget:,} |", " | ".join(cells), "|", flush=True)
