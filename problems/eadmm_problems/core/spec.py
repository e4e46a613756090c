"""What a problem declares about itself: everything that an optimiser may know beforehand."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from eadmm_problems.core import spec_checks
from eadmm_problems.core.arrays import Bools, Floats
from eadmm_problems.core.errors import InputError, unknown
from eadmm_problems.core.formulas import Formulas
from eadmm_problems.core.goals import Constraint, Limit, Objective
from eadmm_problems.core.identity import difference_between, fingerprint_of
from eadmm_problems.core.options import check_timeout, check_whole
from eadmm_problems.core.requirements import Requirements
from eadmm_problems.core.rounding import ALL_DIGITS
from eadmm_problems.core.space import Space
from eadmm_problems.core.tolerances import check_equalities, widened
from eadmm_problems.core.variables import KINDS, Variable, kind_of, natural_value, tolerance_of

__all__ = ["DEFAULT_SCHEDULE", "SCHEDULES", "Constraint", "Objective", "Spec"]

SCHEDULES = ("generational", "steady")
# Keys that JSON has only where they are set, so that adding one changes no fingerprint.
_OPTIONAL_KEYS = (
    "digits",
    "defaults",
    "formulas",
    "baseline",
    "step",
    "when",
    "tolerance",
    "heuristic",
)


class _Unnamed(str):
    """A schedule that nobody chose."""


DEFAULT_SCHEDULE: str = _Unnamed("generational")


@dataclass(frozen=True, kw_only=True)
class Spec:
    """An immutable description of a problem: all that an optimiser may know beforehand.

    Args:
        id: The problem's name.
        variables: What a design is made of.
        objectives: What to minimise or maximise.
        constraints: What the simulator checks, as flags or as numbers with limits.
        requires: Arithmetic over the variables that every design must meet, such as
            `"a + b <= 1"`. No design that breaks it is proposed or simulated.
        outputs: The names of other numbers that the simulator gives. They are only recorded.
        formulas: Arithmetic by name, over variables, other formulas and the simulator's results.
            A result with a formula is computed. A result that only formulas use becomes an output.
        baseline: The design in use today, by the variables' names. A run evaluates it first.
        version: Raised whenever the problem's values change, so that results are not mixed.
        description: Shown in reports.
        stochastic: Whether a result depends on the seed.
        vectorised: Whether evaluations are quick and even, and so worth batching.
        budget, population, schedule: The defaults for a run.
        timeout: The default limit on one evaluation, in seconds.
        options: The settings that shape the problem's values, as plain JSON.
        digits: The significant digits to which real variables are rounded before a design is
            recorded and simulated, for a simulator that reads text. None keeps them all.
        defaults: Values for the last variables, which an earlier version lacked. A design may
            leave those out. Results that come with such a design are never taken as this version's.
        heuristic: Whether the default optimiser also takes proposals from the problem's own
            heuristic. It changes no value, and so is no part of the problem's identity.

    Raises:
        InputError: A name is unusable or used twice, a default is out of range, or a requirement
            is malformed or cannot be met.
    """

    id: str
    variables: Sequence[Variable]
    objectives: Sequence[Objective]
    constraints: Sequence[Constraint] = ()
    requires: Sequence[str] = ()
    outputs: Sequence[str] = ()
    version: int = 1
    description: str = ""
    stochastic: bool = False
    vectorised: bool = False
    budget: int = 1000
    population: int = 50
    schedule: str = DEFAULT_SCHEDULE
    timeout: float | None = None
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    digits: int | None = None
    defaults: Sequence[float] = ()
    formulas: Mapping[str, str] = field(default_factory=dict, hash=False)
    baseline: Mapping[str, Any] | None = field(default=None, hash=False)
    heuristic: bool = False

    def __post_init__(self) -> None:
        for part, kind in (
            ("variables", Variable),
            ("objectives", Objective),
            ("constraints", Constraint),
            ("requires", str),
            ("outputs", str),
        ):
            self._set(part, spec_checks.checked_list(self.id, part, getattr(self, part), kind))
        if not self.variables or not self.objectives:
            raise InputError(f"problem {self.id!r} needs at least one variable and one objective")
        if self.schedule not in SCHEDULES:
            raise unknown("schedule", self.schedule, SCHEDULES)
        check_whole("version", self.version, least=1)
        check_whole("budget", self.budget, least=1)
        check_whole("population", self.population, least=2)
        check_timeout(self.timeout)
        if self.digits is not None:
            check_whole("digits", self.digits, least=1, most=ALL_DIGITS)
        objectives, constraints = spec_checks.with_limits_of_objectives(
            self.id, self.objectives, self.constraints
        )
        self._set("objectives", objectives)
        self._set("constraints", constraints)
        spec_checks.check_names(self.id, self.names)
        self._take_formulas()
        self._set("defaults", spec_checks.checked_defaults(self.id, self.defaults, self.variables))
        self._take_baseline()
        if self.requires or self.formulas or any(v.when is not None for v in self.variables):
            # Making the space refuses what cannot be parsed, or cannot be met.
            check_equalities(self.space)

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _take_formulas(self) -> None:
        texts = spec_checks.checked_formulas(
            self.id, self.formulas, self.variables, self.constraints
        )
        self._set("formulas", texts)
        if not texts:
            return
        undeclared = spec_checks.undeclared_inputs(
            self.id, self.parsed_formulas, self.constraints, self.result_names
        )
        self._set("outputs", (*self.outputs, *undeclared))

    def _take_baseline(self) -> None:
        if self.baseline is None:
            return
        space = Space(self.variables, digits=self.digits, defaults=self.defaults)
        baseline = spec_checks.checked_baseline(
            self.baseline, space, self.requires, self.parsed_formulas
        )
        self._set("baseline", baseline)

    @property
    def names(self) -> list[str]:
        """The names of the variables, objectives, constraints and outputs, in that order."""
        return [*(variable.name for variable in self.variables), *self.result_names]

    @property
    def result_names(self) -> list[str]:
        """The names of the objectives, constraints and outputs, each once."""
        objectives = [objective.name for objective in self.objectives]
        return [*objectives, *(c.name for c in self.own_constraints), *self.outputs]

    @property
    def asked(self) -> list[str]:
        """The results that the simulator gives: those without a formula."""
        return [name for name in self.result_names if name not in self.formulas]

    @cached_property
    def needed(self) -> list[str]:
        """The results that the simulator must give for a whole answer: all but most outputs."""
        computed = [name for name in self.units if name in self.formulas]
        inputs = {result for name in computed for result in self.parsed_formulas.inputs_of(name)}
        return [name for name in self.asked if name not in self.outputs or name in inputs]

    @cached_property
    def own_constraints(self) -> Sequence[Constraint]:
        """The constraints that are not limits on objectives. They come first."""
        limited = sum(objective.limit is not None for objective in self.objectives)
        return self.constraints[: len(self.constraints) - limited]

    @cached_property
    def computed(self) -> Bools:
        """For each constraint, whether its number comes from a formula or an objective."""
        own = len(self.own_constraints)
        numbered = enumerate(self.constraints)
        return np.array([j >= own or c.name in self.formulas for j, c in numbered], dtype=bool)

    @cached_property
    def known_constraints(self) -> Bools:
        """For each constraint, whether its number is a formula of the variables alone."""
        known = self.parsed_formulas.known
        return np.array([constraint.name in known for constraint in self.constraints], dtype=bool)

    def by_name(self, objectives: Floats, numbers: Floats, outputs: Floats) -> dict[str, Floats]:
        """Views of the columns of results, by name."""
        columns = [*objectives.T, *numbers.T[: len(self.own_constraints)], *outputs.T]
        return dict(zip(self.result_names, columns, strict=True))

    @cached_property
    def parsed_formulas(self) -> Formulas:
        """The formulas, ready to be worked out."""
        return Formulas(self.formulas, self.variables)

    @cached_property
    def baseline_design(self) -> Floats | None:
        """The baseline as one row of a design array, if there is one."""
        return None if self.baseline is None else Space(self.variables).check(self.baseline)[0]

    @property
    def units(self) -> dict[str, str]:
        """The unit of each objective and constraint, by name."""
        return {o.name: o.unit for o in self.objectives} | {
            c.name: c.unit for c in self.constraints
        }

    def named(self, design: Floats) -> dict[str, float | int | str]:
        """One design as natural values by name."""
        pairs = zip(self.variables, self.space.completed(design).tolist(), strict=True)
        return {variable.name: natural_value(variable, value) for variable, value in pairs}

    @cached_property
    def space(self) -> Space:
        """The design space. A limit on what is known beforehand is one of its requirements."""
        texts = list(self.requires)
        for constraint in compress(self.constraints, self.known_constraints):
            name = constraint.name if constraint.name.isidentifier() else f"`{constraint.name}`"
            limits = {"<=": constraint.at_most, ">=": constraint.at_least}
            texts += [f"{name} {sign} {v!r}" for sign, v in limits.items() if v is not None]
        requirements = None
        if texts:
            exact = len(texts) - len(self.requires)
            requirements = Requirements(texts, self.variables, self.parsed_formulas, exact)
        return Space(self.variables, requirements, self.digits, self.defaults, self.baseline_design)

    @cached_property
    def has_tolerances(self) -> bool:
        """Whether any variable has a tolerance, so that designs must pass as built."""
        return any(map(tolerance_of, self.variables))

    @property
    def passes_by_chance(self) -> bool:
        """Whether a design that passed once may fail: on another seed, or as built."""
        return self.stochastic or self.has_tolerances

    @cached_property
    def as_built_space(self) -> Space:
        """The box of all that a design can be as built. It knows nothing of the requirements."""
        return Space(widened(self.variables), digits=self.digits, defaults=self.defaults)

    @property
    def bounded(self) -> bool:
        """Whether every objective has fixed bounds, so that indicators compare across runs."""
        return all(objective.bounds for objective in self.objectives)

    @cached_property
    def limits(self) -> list[Limit]:
        """Every constraint's limits, in order."""
        return [
            Limit(j, sign, bound)
            for j, c in enumerate(self.constraints)
            for sign, bound in ((1.0, c.at_most if c.numeric else 0.0), (-1.0, c.at_least))
            if bound is not None
        ]

    @cached_property
    def numeric(self) -> Bools:
        """For each constraint, whether it is a number and not a flag."""
        return np.array([constraint.numeric for constraint in self.constraints], dtype=bool)

    def breaches(self, values: Floats) -> Bools:
        """Which of (k, l) constraint values are beyond a limit. NaN never is."""
        low = [-math.inf if c.at_least is None else c.at_least for c in self.constraints]
        high = [math.inf if c.at_most is None else c.at_most for c in self.constraints]
        return np.asarray((values < low) | (values > high))

    @property
    def names_schedule(self) -> bool:
        """Whether someone chose its schedule. If not, a run may change it to keep workers busy."""
        return not isinstance(self.schedule, _Unnamed)

    @cached_property
    def signs(self) -> Floats:
        """Factors that turn every objective into one to minimise."""
        return np.array([-1.0 if objective.maximise else 1.0 for objective in self.objectives])

    @cached_property
    def fingerprint(self) -> str:
        """A digest that two specs share when their results can be mixed."""
        return fingerprint_of(self.to_json())

    def difference(self, other: "Spec") -> str | None:
        """Say how `other` is a different problem, or return None if it is the same."""
        return difference_between(self.to_json(), other.to_json())

    def tolerances_differ(self, other: "Spec") -> bool:
        """Whether `other`, which is the same problem, has other tolerances."""
        return list(map(tolerance_of, self.variables)) != list(map(tolerance_of, other.variables))

    def to_json(self) -> dict[str, Any]:
        """The spec as plain lists, dictionaries, numbers and text."""
        plain = {f.name: getattr(self, f.name) for f in fields(self)} | {
            "variables": [_where_set({"kind": kind_of(v), **asdict(v)}) for v in self.variables],
            "objectives": [asdict(o) for o in self.objectives],
            "constraints": [asdict(c) for c in self.constraints],
            "options": dict(self.options),
            "names_schedule": self.names_schedule,
        }
        return dict(json.loads(json.dumps(_where_set(plain))))

    @classmethod
    def from_json(cls, plain: Mapping[str, Any]) -> "Spec":
        """The inverse of `to_json`."""
        parts: dict[str, Any] = {
            "variables": [KINDS[v.pop("kind")](**v) for v in map(dict, plain["variables"])],
            "objectives": [Objective(**o) for o in plain["objectives"]],
            "constraints": [Constraint(**c) for c in plain["constraints"]],
        }
        given = {**plain, **parts}
        if not given.pop("names_schedule", True):  # Format 1 kept to every schedule.
            del given["schedule"]
        return cls(**given)


def _where_set(plain: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in plain.items() if value or key not in _OPTIONAL_KEYS}
