"""A pymoo problem with its constraints reduced to pass/fail: eadmm run examples/welded_beam.py"""

from pymoo.problems import get_problem

from eadmm_problems import from_pymoo

welded_beam = from_pymoo(get_problem("welded_beam"))
