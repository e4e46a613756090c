"""Do the peers converge on standard problems when they are given numeric violations?

`python benchmarks/peer_soundness.py` gives each peer's median IGD. With the argument `ctaea`, it
compares this C-TAEA with pymoo's instead.
"""

import sys

import moocore
import numpy as np
from pymoo.algorithms.moo.ctaea import CTAEA
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from scipy.stats import mannwhitneyu

from eadmm.algorithms.base import Outcomes, Task
from eadmm.algorithms.operators.weights import lattice, weight_vectors
from eadmm.algorithms.population import Population
from eadmm.algorithms.registry import recipe
from eadmm.pareto.fronts import nondominated, spread
from eadmm_problems import from_pymoo

PEERS = ("ctaea", "pps", "moead-dae", "top", "cmocso", "ccmo", "drmcmo")
# pymoo computes these problems' fronts, and would download those of most others.
PROBLEMS = ("c1dtlz1", "c2dtlz2", "c3dtlz4", "mw1", "mw2", "mw3", "mw6")
SIZE = 100


def true_front(problem):
    return problem.pareto_front(lattice(40, 3)) if problem.n_obj == 3 else problem.pareto_front()


def igd(feasible, reference):
    """Of at most 100 evenly spread points of the front of all that was evaluated."""
    if len(feasible) == 0:
        return np.inf
    front = feasible[nondominated(feasible)]
    return moocore.igd(front[spread(front, SIZE)], reference)


def run_ours(name, problem, budget, seed):
    spec = from_pymoo(problem).spec
    peer, found, spent = recipe(name).build(Task(spec, budget, SIZE, seed), {}), [], 0
    peer.crisp = False
    while spent < budget:
        points, tags = peer.ask(budget - spent)
        f, g = problem.evaluate(spec.space.decode(points), return_values_of=["F", "G"])
        told = Population(points, f, g > 0, np.maximum(g, 0).sum(axis=1), tags)
        peer.tell(Outcomes.split(told, np.zeros(len(told), dtype=bool)))
        found.append(f[told.feasible])
        spent += len(told)
    return np.vstack(found)


def run_pymoo(problem, budget, seed):
    found = []

    def note(algorithm):
        f, violation = algorithm.off.get("F", "CV")
        found.append(f[violation[:, 0] == 0])

    weights = np.array(weight_vectors(SIZE, problem.n_obj))
    operators = {"crossover": SBX(n_offsprings=1, eta=20, prob=1), "mutation": PM(eta=20, prob=1)}
    minimize(problem, CTAEA(weights, **operators), ("n_eval", budget), seed=seed, callback=note)
    return np.vstack(found)


def convergence():
    print("| problem | the front itself |", " | ".join(PEERS), "|")
    for label in PROBLEMS:
        problem = get_problem(label)
        reference = true_front(problem)
        cells = [f"{igd(reference, reference):.4f}"]
        for name in PEERS:
            runs = [igd(run_ours(name, problem, 60_000, seed), reference) for seed in range(5)]
            cells.append(f"{np.median(runs):.4f}")
        print(f"| {label} |", " | ".join(cells), "|", flush=True)


def against_pymoo():
    print("| problem | this C-TAEA | pymoo's | p (Mann-Whitney) |")
    for label in ("c2dtlz2", "c3dtlz4", "mw1", "mw3"):
        problem = get_problem(label)
        reference = true_front(problem)
        ours = [igd(run_ours("ctaea", problem, 20_000, seed), reference) for seed in range(11)]
        theirs = [igd(run_pymoo(problem, 20_000, seed), reference) for seed in range(11)]
        p = mannwhitneyu(ours, theirs).pvalue
        print(
            f"| {label} | {np.median(ours):.4f} | {np.median(theirs):.4f} | {p:.2g} |", flush=True
        )


if __name__ == "__main__":
    against_pymoo() if sys.argv[1:] == ["ctaea"] else convergence()
