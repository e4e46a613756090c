"""How soon the default finds a feasible design: `python benchmarks/first_feasible.py ID N SEEDS`.

Each run has a budget of N, and is stopped at its first feasible design.
"""

import sys

import eadmm
from eadmm_problems import make


def first_feasible(problem, budget, seed):
    study = eadmm.Study(problem, budget=budget, seed=seed)
    while batch := study.ask():
        done = problem.evaluate(batch.x, batch.seeds)
        if done.feasible.any():
            return int(batch.ids[done.feasible][0]) + 1
        study.tell(batch.ids, done)
    return None


problem, (budget, seeds) = make(sys.argv[1]), map(int, sys.argv[2:])
found = sorted(filter(None, (first_feasible(problem, budget, seed) for seed in range(seeds))))
print(f"{len(found)} of {seeds} runs found one within {budget} evaluations, after {found}")
