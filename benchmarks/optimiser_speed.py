"""The optimiser's own speed on `uc2-c2-dtlz1`, against pymoo on plain DTLZ1, in one process."""

import tempfile
import time

import numpy as np
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import eadmm
from eadmm.algorithms.weights import lattice
from eadmm_problems import make

BUDGET = 45_000
problem = make("uc2-c2-dtlz1", n_obj=3)
PEERS = {
    "NSGA-II": lambda: NSGA2(100),
    "MOEA/D": lambda: MOEAD(lattice(12, 3), n_neighbors=10),
}


def seconds(work, *arguments, **keywords):
    started = time.perf_counter()
    work(*arguments, **keywords)
    return time.perf_counter() - started


def stored(name, budget):
    with tempfile.TemporaryDirectory() as folder:
        return seconds(eadmm.optimise, problem, name, budget=budget, out=folder) / budget * 1e6


for name, peer, rounds in [
    ("eadmm-nsga2", "NSGA-II", 5),
    ("eadmm-moead", "MOEA/D", 3),
    ("eadmm", "NSGA-II", 5),
]:
    eadmm.optimise(problem, name, budget=BUDGET)  # Loads the compiled code.
    theirs, ours = np.median(
        [
            (
                seconds(minimize, get_problem("dtlz1"), PEERS[peer](), ("n_eval", BUDGET), seed=s),
                seconds(eadmm.optimise, problem, name, budget=BUDGET, seed=s),
            )
            for s in range(rounds)
        ],
        axis=0,
    )
    print(f"{name} {ours:.2f} s, pymoo's {peer} {theirs:.2f} s: {theirs / ours:.1f} times as fast")
    short, long = np.median([stored(name, BUDGET) for _ in range(3)]), stored(name, 10 * BUDGET)
    print(f"  stored: {short:.1f} us an evaluation, and {long:.1f} us at ten times the budget")
