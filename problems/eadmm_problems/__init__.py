"""What is optimised: problems whose constraints only say pass or fail."""

from eadmm_problems.adapters.clients import to_optuna, to_pymoo
from eadmm_problems.adapters.function import from_function
from eadmm_problems.adapters.pymoo_problem import from_pymoo
from eadmm_problems.errors import DataUnavailableError, EadmmError, InputError, SimulationError
from eadmm_problems.problem import Problem
from eadmm_problems.registry import available, make
from eadmm_problems.results import Evaluations
from eadmm_problems.spec import Constraint, Objective, Spec
from eadmm_problems.variables import Categorical, Integer, Ordered, Real

__all__ = [
    "Categorical",
    "Constraint",
    "DataUnavailableError",
    "EadmmError",
    "Evaluations",
    "InputError",
    "Integer",
    "Objective",
    "Ordered",
    "Problem",
    "Real",
    "SimulationError",
    "Spec",
    "available",
    "from_function",
    "from_pymoo",
    "make",
    "to_optuna",
    "to_pymoo",
]
