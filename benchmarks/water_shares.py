"""The default on the water benchmarks: `water_shares.py BUDGET SEEDS [PROBLEM...]`.

It adds to `water_shares.csv` whatever that lacks, and prints the medians. A score is the front's
share of the best-known hypervolume, or for `anytown-pumps` the cost of its cheapest schedule.
"""

import sys
from pathlib import Path

from score_file import ScoreFile, share_of

import eadmm
from eadmm_problems import available, make

SCORES = ScoreFile(Path(__file__).with_suffix(".csv"), "problem", "budget", "constraints")


def score(name, budget, constraints, seed):
    problem = make(name, margins=constraints == "margins")
    front = eadmm.optimise(problem, budget=budget, seed=seed).front.objectives
    return front[:, 0].min(initial=1e9) if name == "anytown-pumps" else share_of(problem, front)


if len(sys.argv) > 1:
    names = sys.argv[3:] or [name for name in available() if name.endswith("-benchmark")]
    for seed in range(int(sys.argv[2])):
        for name in names:
            for constraints in ("flags",) if name == "anytown-pumps" else ("flags", "margins"):
                SCORES.add(score, name, int(sys.argv[1]), constraints, seed)
SCORES.print_medians()
