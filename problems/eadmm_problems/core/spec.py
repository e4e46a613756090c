"""What a problem declares about itself: everything that an optimiser may know beforehand."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, asdict, dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.errors import InputError, unknown
from eadmm_problems.core.options import check_timeout, check_whole
from eadmm_problems.core.space import Space
from eadmm_problems.core.variables import KINDS, Variable, kind_of, natural_value

SCHEDULES = ("generational", "steady")
RESERVED_NAMES = ("id", "status", "seed", "reason")  # Columns of every results table.


@dataclass(frozen=True)
class Objective:
    """A quantity to minimise or maximise.

    Args:
        name: Its key in a simulator's answer, and its column in files.
        maximise: Whether more is better.
        unit: Shown with its values.
        bounds: The range, as (low, high), over which indicators such as hypervolume scale it.
            With bounds on every objective, those figures can be compared between runs.

    Raises:
        InputError: `bounds` is not a finite, rising pair.
    """

    name: str
    _: KW_ONLY
    maximise: bool = False
    unit: str = ""
    bounds: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.bounds is None:
            return
        bounds = tuple(map(float, self.bounds))
        if len(bounds) != 2 or not 0 < bounds[1] - bounds[0] < math.inf:
            raise InputError(f"objective {self.name!r}: bounds must be (low, high), got {bounds}")
        object.__setattr__(self, "bounds", bounds)


@dataclass(frozen=True)
class Constraint:
    """A check that a design passes or fails."""

    name: str
    _: KW_ONLY
    description: str = ""


@dataclass(frozen=True, kw_only=True)
class Spec:
    """An immutable description of a problem.

    `budget`, `population`, `schedule` and `timeout` (seconds per evaluation) are the defaults
    for a run. `vectorised` says that evaluations are quick and even, and so worth batching.
    `options` holds the settings that shape the problem's values, as plain JSON.
    """

    id: str
    variables: Sequence[Variable]
    objectives: Sequence[Objective]
    constraints: Sequence[Constraint] = ()
    version: int = 1
    description: str = ""
    stochastic: bool = False
    vectorised: bool = False
    budget: int = 1000
    population: int = 50
    schedule: str = "generational"
    timeout: float | None = None
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        for part, kind in (
            ("variables", Variable),
            ("objectives", Objective),
            ("constraints", Constraint),
        ):
            items = tuple(getattr(self, part))
            object.__setattr__(self, part, items)
            for item in items:
                if not isinstance(item, kind):
                    raise InputError(f"problem {self.id!r}: {item!r} does not belong in {part}")
        if not self.variables or not self.objectives:
            raise InputError(f"problem {self.id!r} needs at least one variable and one objective")
        if self.schedule not in SCHEDULES:
            raise unknown("schedule", self.schedule, SCHEDULES)
        check_whole("version", self.version, least=1)
        check_whole("budget", self.budget, least=1)
        check_whole("population", self.population, least=2)
        check_timeout(self.timeout)
        self._check_names()

    def _check_names(self) -> None:
        taken: set[str] = set()
        for name in self.names:
            if not isinstance(name, str) or not name.strip() or not name.isprintable():
                raise InputError(f"problem {self.id!r}: {name!r} is not a usable name")
            if name.casefold() in RESERVED_NAMES:
                raise InputError(f"problem {self.id!r}: the name {name!r} is kept for results")
            if name in taken:
                raise InputError(f"problem {self.id!r}: the name {name!r} is used twice")
            taken.add(name)

    @property
    def names(self) -> list[str]:
        """The names of the variables, objectives and constraints, in that order."""
        parts = (self.variables, self.objectives, self.constraints)
        return [item.name for part in parts for item in part]

    def named(self, design: Floats) -> dict[str, float | int | str]:
        """One design as natural values by name."""
        pairs = zip(self.variables, design.tolist(), strict=True)
        return {variable.name: natural_value(variable, value) for variable, value in pairs}

    @cached_property
    def space(self) -> Space:
        """The design space."""
        return Space(self.variables)

    @property
    def bounded(self) -> bool:
        """Whether every objective has fixed bounds, so that indicators compare across runs."""
        return all(objective.bounds for objective in self.objectives)

    @cached_property
    def signs(self) -> Floats:
        """Factors that turn every objective into one to minimise."""
        return np.array([-1.0 if objective.maximise else 1.0 for objective in self.objectives])

    @cached_property
    def fingerprint(self) -> str:
        """A digest that two specs share when their results can be mixed."""
        return hashlib.sha256(json.dumps(self._identity(), sort_keys=True).encode()).hexdigest()[
            :16
        ]

    def difference(self, other: "Spec") -> str | None:
        """Say how `other` is a different problem, or return None if it is the same."""
        ours, theirs = self._identity(), other._identity()
        for key in dict.fromkeys([*ours, *theirs]):
            mine, found = ours.get(key), theirs.get(key)
            if mine != found and key in ("variables", "objectives", "constraints"):
                return f"its {key} differ"
            if mine != found:
                return f"its {key} is {found!r}, not {mine!r}"
        return None

    def _identity(self) -> dict[str, Any]:
        plain = self.to_json()
        return {
            "id": self.id,
            "version": self.version,
            **{f"option {key}": value for key, value in plain["options"].items()},
            "variables": plain["variables"],
            "objectives": [[o.name, o.maximise] for o in self.objectives],
            "constraints": [c.name for c in self.constraints],
        }

    def to_json(self) -> dict[str, Any]:
        """The spec as plain lists, dictionaries, numbers and text."""
        plain = {f.name: getattr(self, f.name) for f in fields(self)} | {
            "variables": [{"kind": kind_of(v), **asdict(v)} for v in self.variables],
            "objectives": [asdict(o) for o in self.objectives],
            "constraints": [asdict(c) for c in self.constraints],
            "options": dict(self.options),
        }
        return dict(json.loads(json.dumps(plain)))

    @classmethod
    def from_json(cls, plain: Mapping[str, Any]) -> "Spec":
        """The inverse of `to_json`."""
        parts: dict[str, Any] = {
            "variables": [KINDS[v.pop("kind")](**v) for v in map(dict, plain["variables"])],
            "objectives": [Objective(**o) for o in plain["objectives"]],
            "constraints": [Constraint(**c) for c in plain["constraints"]],
        }
        return cls(**{**plain, **parts})
