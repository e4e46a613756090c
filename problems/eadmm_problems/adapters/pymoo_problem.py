"""Any pymoo problem, with its constraints as flags or as numbers."""

from typing import Any

import numpy as np

from eadmm_problems.core.arrays import Floats, Ints, unmasked
from eadmm_problems.core.errors import InputError
from eadmm_problems.core.problem import Problem
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.spec import Constraint, Objective, Spec
from eadmm_problems.core.variables import Categorical, Integer, Real, Variable

_EQUALITY_TOLERANCE = 1e-4  # pymoo's own.


class PymooProblem(Problem):
    """A variable whose bounds coincide is a constant, and is left out of the designs."""

    isolated = True

    def __init__(self, problem: Any, *, margins: bool = False) -> None:
        self._problem, self._margins = problem, margins
        self._mixed = getattr(problem, "vars", None)
        self._constants: dict[Any, float] = {}
        self._choices: dict[Any, list[Any]] = {}
        self._variables: dict[Any, Variable] = {}
        self._whole: set[Any] = set()
        if self._mixed:
            for key, variable in self._mixed.items():
                self._declare_mixed(key, variable)
        elif problem.xl is None or problem.xu is None:
            raise InputError(f"{type(problem).__name__} has no bounds; set its xl and xu")
        else:
            whole = np.dtype(problem.vtype or float).kind in "iub"
            for i, bounds in enumerate(zip(problem.xl, problem.xu, strict=True)):
                self._declare(i, f"x{i + 1}", *map(float, bounds), whole=whole)
        self.offers_oracle = not problem.elementwise
        inequality: dict[str, Any] = {"at_most": 0.0} if margins else {}
        equality = inequality and {"at_least": -_EQUALITY_TOLERANCE, "at_most": _EQUALITY_TOLERANCE}
        kind = "numeric" if margins else "pass/fail"
        self.spec = Spec(
            id=type(problem).__name__.lower(),
            description=f"pymoo's {type(problem).__name__}, with {kind} constraints.",
            variables=list(self._variables.values()),
            objectives=[Objective(f"f{i + 1}") for i in range(problem.n_obj)],
            constraints=[Constraint(f"g{i + 1}", **inequality) for i in range(problem.n_ieq_constr)]
            + [Constraint(f"h{i + 1}", **equality) for i in range(problem.n_eq_constr)],
            vectorised=not problem.elementwise,
            budget=20_000,
            population=100,
        )

    def _declare(self, key: Any, name: str, low: float, high: float, *, whole: bool) -> None:
        if low == high:
            self._constants[key] = low
        else:
            self._variables[key] = (Integer if whole else Real)(name, low, high)
        if whole:
            self._whole.add(key)

    def _declare_mixed(self, key: Any, variable: Any) -> None:
        from pymoo.core import variable as kinds

        if isinstance(variable, kinds.Real | kinds.Integer):
            self._declare(
                key, str(key), *variable.bounds, whole=isinstance(variable, kinds.Integer)
            )
            return
        options = [False, True] if isinstance(variable, kinds.Binary) else list(variable.options)
        if len(options) == 1:
            self._constants[key] = options[0]
        else:
            self._choices[key] = options
            self._variables[key] = Categorical(str(key), [str(option) for option in options])

    def _simulate(self, x: Floats, seeds: Ints) -> Evaluations:
        f, g, h = self._problem.evaluate(self._native(x), return_values_of=["F", "G", "H"])
        f, g, h = map(unmasked, (f, g, h))
        margins = np.hstack([g, np.abs(h) - _EQUALITY_TOLERANCE])
        reasons = np.where(np.isnan(margins).any(axis=1), "a constraint is NaN", "").tolist()
        numbers = np.hstack([g, h]) if self._margins else None
        return Evaluations.of(x, f, margins > 0, reasons=reasons, constraint_values=numbers)

    def _native(self, x: Floats) -> Any:
        """The designs in the form that the pymoo problem takes."""
        if not self._mixed:
            full = np.empty((len(x), self._problem.n_var))
            full[:, list(self._variables)] = x
            full[:, list(self._constants)] = list(self._constants.values())
            return full.astype(self._problem.vtype) if self._whole else full
        designs = []
        for row in x.tolist():
            design: dict[Any, Any] = dict(zip(self._variables, row, strict=True)) | self._constants
            design |= {key: int(design[key]) for key in self._whole}
            design |= {key: options[int(design[key])] for key, options in self._choices.items()}
            designs.append(design)
        return np.array(designs, dtype=object)


def is_pymoo(candidate: object) -> bool:
    """Whether this is a pymoo problem, judged without importing pymoo."""
    return any(base.__module__ == "pymoo.core.problem" for base in type(candidate).__mro__)


def from_pymoo(problem: Any, *, margins: bool = False) -> Problem:
    """Wrap a pymoo problem. An inequality fails when g > 0, and an equality when |h| > 1e-4.

    Args:
        problem: An instance of a pymoo problem, with bounds or with mixed variables.
        margins: Whether to keep g and h as numbers, and not only whether they pass.

    Returns:
        The problem. Its objectives are named f1, f2 and so on, and its constraints g1 and h1.

    Raises:
        InputError: It is no pymoo problem, or has no bounds.
    """
    if not is_pymoo(problem):
        raise InputError(f"expected an instance of a pymoo problem, got {problem!r}")
    return PymooProblem(problem, margins=margins)
