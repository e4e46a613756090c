"""How the choice of 150 designs decides IGD at ten objectives, on `uc1-c2-dtlz1`.

`python benchmarks/ten_objectives.py` gives medians of 3 seeds. The last row is an ideal optimiser:
100,000 uniformly random points of the true front.
"""

import moocore
import numpy as np

import eadmm
from eadmm.pareto.indicators import hypervolume
from eadmm.run.front import best_rows, scaled
from eadmm_problems import make

problem = make("uc1-c2-dtlz1", n_obj=10)
spec = problem.spec
truth = scaled(spec, problem.reference_front())


def feasible(name, seed):
    if name == "ideal":
        return 0.5 * np.random.default_rng(seed).dirichlet(np.ones(10), 100_000)
    history = eadmm.optimise(problem, name, seed=seed).history
    return history.objectives[history.feasible]


def scores(found):
    chosen = scaled(spec, found[best_rows(spec, found, spec.population)])
    return hypervolume(chosen), moocore.igd(chosen, truth), moocore.igd(scaled(spec, found), truth)


print("| | Hypervolume of the 150 | Their IGD | IGD of all feasible designs |")
for name in ("eadmm", "moead-dae", "ideal"):
    medians = np.median([scores(feasible(name, seed)) for seed in range(3)], axis=0)
    print(f"| {name} |", " | ".join(f"{value:.3f}" for value in medians), "|", flush=True)
