"""pymoo's NSGA-II on a served problem: python with_pymoo.py HOST:PORT PROBLEM"""

import sys

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

import eadmm_problems
import eadmm_service

remote = eadmm_service.connect(sys.argv[1], sys.argv[2])
problem = eadmm_problems.to_pymoo(remote)
result = minimize(problem, NSGA2(pop_size=50), ("n_eval", 1500), seed=1)

if result.X is None:
    sys.exit("pymoo found nothing feasible")
front = remote.evaluate(problem.decode(result.X))
print(f"{front.feasible.sum()} feasible designs; the cheapest: {min(front.objectives.tolist())}")
