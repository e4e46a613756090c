"""Utilisation with default settings, 32 worker processes and a simulator that takes 10 s."""

import time

import eadmm
from eadmm_problems import Real, from_function

WORKERS, SECONDS, BUDGET = 32, 10, 320


def simulate(**design):
    time.sleep(SECONDS)
    first, *rest = design.values()
    excess = sum((value - 0.4) ** 2 for value in rest)
    return {"f": first + excess, "g": 1 - first**0.5 + excess, "holds": first + rest[0] > 0.6}


variables = [Real(f"x{i}", 0, 1) for i in range(10)]
problem = from_function(simulate, variables=variables, objectives=["f", "g"], constraints=["holds"])
result = eadmm.optimise(problem, budget=BUDGET, workers=WORKERS)
print(f"{result.utilisation:.1%} in {result.elapsed:.0f} s, {result.settings.schedule}")
