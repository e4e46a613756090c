"""pymoo's problems with pass/fail constraints, for `pymoo.toml`."""

from pymoo.problems import get_problem

from eadmm_problems import from_pymoo

NAMES = [
    *(f"mw{i}" for i in range(1, 15)),
    *(f"ctp{i}" for i in range(1, 9)),
]
globals().update({name: from_pymoo(get_problem(name)) for name in NAMES})
# Difficulty 8 is (0.5, 0.5, 0.5): all three kinds of constraint, at medium strength.
globals().update({f"dascmop{i}": from_pymoo(get_problem(f"dascmop{i}", 8)) for i in range(1, 10)})
