"""The default optimiser's share of the best-known hypervolume on `pescara-benchmark`.

`python benchmarks/pescara_targets.py BUDGET SEEDS` also gives the optimiser's own time, how many
points of the best-known front are dominated, and when each run first found a feasible design.
"""

import sys
import time

import numpy as np

import eadmm
from eadmm.pareto.indicators import hypervolume
from eadmm.run.front import scaled
from eadmm_problems import make

budget, seeds = map(int, sys.argv[1:])
problem = make("pescara-benchmark")
best_known = scaled(problem.spec, problem.reference_front())
runs, firsts = [], []
for seed in range(seeds):
    started = time.perf_counter()
    result = eadmm.optimise(problem, budget=budget, seed=seed)
    own = (time.perf_counter() - started - result.seconds.sum()) / budget
    firsts.append(int(np.flatnonzero(result.history.feasible).min(initial=budget)) + 1)
    front = scaled(problem.spec, result.front.objectives)[:, None]
    beaten = ((front <= best_known).all(axis=2) & (front < best_known).any(axis=2)).any(axis=0)
    runs.append((hypervolume(front[:, 0]) / hypervolume(best_known), own * 1000, beaten.sum()))
share, own, beaten = np.array(runs).T
print(
    f"{budget:,} evaluations, {seeds} seeds: median {np.median(share):.4f} "
    f"({share.min():.4f} to {share.max():.4f}), {np.median(own):.3f} ms of its own an evaluation, "
    f"dominates {np.median(beaten):.0f} of {len(best_known)} best-known points"
)
print("First feasible evaluation:", sorted(firsts))
