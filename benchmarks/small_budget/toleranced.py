"""Small problems with tolerances, and the truth about them. Run with `-m`, it finds their fronts.

Each real variable has a tolerance of 2% of its range. The problems are those of each half that have
two or more real variables, never crash, and are defined a little beyond their bounds. Their
formulas can then be worked out for whole arrays of designs, which is how the truth is found.

A true front is that of all the designs that pymoo's NSGA-II tries in 40,000 evaluations, with the
constraint that a design passes, and passes 80% of the time as built. The default has no part in it.
"""

import json
from dataclasses import replace
from pathlib import Path
from types import FunctionType

import moocore
import numpy as np
from scipy.stats import qmc

from benchmarks.small_budget.share import volume
from benchmarks.small_budget.textbook import PROBLEMS
from eadmm_problems import Real

TUNING = ["tnk", "osy", "welded_beam", "speed_reducer", "coil_spring", "car_side"]
UNTOUCHED = ["srn", "constr", "i_beam", "disc_brake", "pressure_vessel", "bulk_carrier"]
REFERENCES = Path(__file__).with_name("toleranced_references.json")
SHARE_OF_RANGE = 0.02
RELIABILITY = 0.8
DRAWS = 4096  # Draws of the scatter behind a true chance.
SEARCH_DRAWS = 256  # The same while a true front is sought. Its designs are then judged on `DRAWS`.
SEARCH_ERROR = 0.01  # They may fall short of the reliability by this.
POPULATION = 400
GENERATIONS = 100

_FOR_ARRAYS = {"sqrt": np.sqrt, "cos": np.cos, "hypot": np.hypot, "atan2": np.arctan2}


def toleranced(name):
    """A textbook problem, with a tolerance on each real variable."""
    variables = tuple(
        replace(v, tolerance=SHARE_OF_RANGE * (v.high - v.low)) if isinstance(v, Real) else v
        for v in PROBLEMS[name].variables
    )
    return replace(PROBLEMS[name], variables=variables)


def results_of(name, x):
    """The objectives and the margins of designs, each along the first axis."""
    formulas = PROBLEMS[name].formulas
    for_arrays = FunctionType(formulas.__code__, formulas.__globals__ | _FOR_ARRAYS)
    with np.errstate(all="ignore"):
        objectives, margins = for_arrays(*np.moveaxis(x, -1, 0))
    return np.array(objectives), np.array(margins)


def true_chances(name, x, draws=DRAWS):
    """How often each design passes as built."""
    tolerances = np.array([getattr(v, "tolerance", 0.0) for v in toleranced(name).variables])
    offsets = (2 * qmc.Sobol(len(tolerances), seed=1).random(draws) - 1) * tolerances
    parts = np.array_split(x, 1 + len(x) * draws // 50_000)
    margins = (results_of(name, part[:, None] + offsets)[1] for part in parts)
    return np.concatenate([(each <= 0).all(axis=0).mean(axis=1) for each in margins])


def true_front(name):
    """The objectives of the best designs that pass often enough as built."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    space = PROBLEMS[name].build().spec.space
    reliable = []

    class AsBuilt(Problem):
        def _evaluate(self, points, out):
            x = space.decode(points)
            objectives, margins = results_of(name, x)
            over = np.nan_to_num(np.maximum(margins, 0), nan=1.0, posinf=1.0)
            violations = (over / (1 + over)).sum(axis=0)
            shortfalls = RELIABILITY - true_chances(name, x, SEARCH_DRAWS)
            out["F"] = np.nan_to_num(objectives.T)
            out["G"] = np.column_stack([violations, shortfalls])
            reliable.append(x[(violations == 0) & (shortfalls <= 0)])

    problem = AsBuilt(space.size, PROBLEMS[name].objectives, n_ieq_constr=2, xl=0.0, xu=1.0)
    search = NSGA2(POPULATION, eliminate_duplicates=False)
    minimize(problem, search, ("n_gen", GENERATIONS), seed=0)
    x = np.vstack(reliable)
    x = x[moocore.is_nondominated(results_of(name, x)[0].T)]
    return results_of(name, x[true_chances(name, x) >= RELIABILITY - SEARCH_ERROR])[0].T


if __name__ == "__main__":
    lines = []
    for name in TUNING + UNTOUCHED:
        front = true_front(name)
        low, high = front.min(axis=0).tolist(), front.max(axis=0).tolist()
        lines.append(f'"{name}": {json.dumps([low, high, volume(front, low, high)])}')
    REFERENCES.write_text("{\n" + ",\n".join(lines) + "\n}\n")
