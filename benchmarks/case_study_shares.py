"""Optimisers on the four case studies: `case_study_shares.py SEEDS METHOD... [PROBLEM...]`.

Each gets 100 evaluations. It adds to `case_study_shares.csv` whatever that lacks, and prints the
median shares of the best-known hypervolume. Random search and NSGA-II make no use of margins.
"""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).with_name("small_budget")))

from rivals import gp_sampler
from score_file import ScoreFile, share_of

import eadmm
from eadmm_problems import make

SCORES = ScoreFile(Path(__file__).with_suffix(".csv"), "problem", "method", "constraints")
PROBLEMS, BUDGET = ("airfoil", "storm-sewer", "combustor", "battery-charging"), 100


def score(name, method, constraints, seed):
    problem = make(name, margins=constraints == "margins")
    if method == "gp-sampler":
        history = gp_sampler(problem, BUDGET, seed)
    else:
        history = eadmm.optimise(problem, method, budget=BUDGET, seed=seed).history
    return share_of(problem, history.objectives[history.feasible])


seeds, *words = sys.argv[1:] or ["0"]
for seed in range(int(seeds)):
    for name in [word for word in words if word in PROBLEMS] or PROBLEMS:
        for method in (word for word in words if word not in PROBLEMS):
            for constraints in ("flags", "margins")[: 1 + (method in ("eadmm", "gp-sampler"))]:
                SCORES.add(score, name, method, constraints, seed)
SCORES.print_medians()
