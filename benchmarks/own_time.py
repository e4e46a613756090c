"""The default's own processor time and peak memory: `python benchmarks/own_time.py N BUDGET`.

The problem has N real variables, two objectives and three flags, and takes no time to speak of.
"""

import resource
import sys
import time

import numpy as np

import eadmm
from eadmm_problems import Real, from_function


def simulate(**design):
    x = np.array(list(design.values()))
    excess = ((x[1:] - 0.3) ** 2).mean()
    flags = {"a": x[0] + x[1] > 0.5, "b": x.mean() > 0.33, "c": x[2] * x[3] < 0.08}
    return {"f": x[0] + excess, "g": 1 - np.sqrt(x[0]) + excess, **flags}


size, budget = map(int, sys.argv[1:])
variables = [Real(f"x{i}", 0, 1) for i in range(size)]
problem = from_function(simulate, variables=variables, objectives=["f", "g"], constraints=[*"abc"])
eadmm.optimise(problem, budget=30)  # Loads the compiled code.
started = time.process_time()
eadmm.optimise(problem, budget=budget)
seconds = (time.process_time() - started) / budget
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(f"{size} variables, {budget} evaluations: {seconds:.3f} s each, and {peak:.0f} MiB at most")
