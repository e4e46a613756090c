"""The optimiser's own speed on `uc2-c2-dtlz1`, against pymoo on plain DTLZ1, in one process."""

import tempfile
import time

import numpy as np
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import eadmm
from eadmm.algorithms.operators.weights import lattice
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
    """Microseconds an evaluation: until the last result is stored, and with the closing files."""
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        result = eadmm.optimise(problem, name, budget=budget, out=folder)
        return np.array([result.elapsed, time.perf_counter() - started]) / budget * 1e6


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
    for budget in (BUDGET, 10 * BUDGET):
        running, whole = np.median([stored(name, budget) for _ in range(3)], axis=0)
        print(f"  {budget:,} stored: {running:.1f} us an evaluation, {whole:.1f} with its files")
