"""The tables of a study file, and the problem that they declare."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import Field, StrictBool

from eadmm_problems.adapters.by_hand import ByHand
from eadmm_problems.adapters.program.declaration import (
    ProgramOptions,
    check_step_tables,
    declared_program,
)
from eadmm_problems.core.errors import InputError, unknown
from eadmm_problems.core.options import Options, parse_options
from eadmm_problems.core.problem import Problem
from eadmm_problems.core.prose import listed
from eadmm_problems.core.spec import Constraint, Objective, Spec
from eadmm_problems.core.tolerances import only_real_tolerance
from eadmm_problems.core.variables import KINDS, Variable

_BY_HAND = {"budget": 100, "schedule": "steady"}  # Its defaults.


class _Defaults(Options):
    name: str | None = None
    budget: int | None = None
    population: int | None = None
    schedule: str | None = None
    timeout: float | None = None
    baseline: dict[str, Any] | None = None


class _Declaration(Options):
    variables: list[dict[str, Any]]
    objectives: list[dict[str, Any] | str]
    constraints: list[dict[str, Any] | str] = Field(default_factory=list)
    requires: list[str] = Field(default_factory=list)
    outputs: list[str] = Field(default_factory=list)
    formulas: dict[str, str | float] = Field(default_factory=dict)
    description: str = ""
    version: int = 1
    stochastic: bool = False


class _Program(_Declaration, ProgramOptions):
    pass


class _StudyByHand(ByHand):
    """Its note names the results that only formulas declare, since one may be a typing error."""

    def __init__(self, spec: Spec, only_in_formulas: Sequence[str]) -> None:
        super().__init__(spec)
        self.notes: tuple[str, ...] = ()
        if only_in_formulas:
            self.notes = (
                f"the sheet asks for {listed(only_in_formulas)} only because a formula names that; "
                "correct the formula, or list what you do measure in `outputs`",
            )


class _Constraint(Options):
    name: str
    description: str = ""
    at_most: float | None = None
    at_least: float | None = None
    unit: str = ""


class _Objective(Options):
    name: str
    maximise: bool = False
    unit: str = ""
    bounds: tuple[float, float] | None = None
    at_most: float | None = None
    at_least: float | None = None


class _Variable(Options):
    name: str
    when: str | None = None


class _Range(_Variable):
    low: float
    high: float
    log: bool = False
    step: float | None = None
    unit: str = ""


class _Real(_Range):
    tolerance: float | None = None


class _Levels(_Variable):
    levels: list[float]
    unit: str = ""


class _Choices(_Variable):
    choices: list[str] | list[StrictBool]


_DOMAINS: dict[str, type[Options]] = {
    "real": _Real,
    "integer": _Range,
    "ordered": _Levels,
    "categorical": _Choices,
}


def take_defaults(content: dict[str, Any]) -> dict[str, Any]:
    """Remove a study's name and its defaults for a run, and return them as fields of a spec."""
    given = {key: content.pop(key) for key in _Defaults.model_fields if key in content}
    defaults = parse_options(_Defaults, given, "").model_dump(exclude_none=True)
    if "name" in defaults:
        defaults["id"] = defaults.pop("name")
    if "schedule" in defaults:
        defaults["schedule"] = defaults["schedule"].lower()
    return defaults


def declared_study(content: Mapping[str, Any], defaults: Mapping[str, Any], path: Path) -> Problem:
    """The problem of a study file that has its own variables: a program's, or one done by hand."""
    given = {"copies" if key == "copy" else key: value for key, value in content.items()}
    if "command" not in given and "steps" not in given:
        for key in content:
            if key == "copy" or key in ProgramOptions.model_fields:
                raise InputError(f"`{key}` needs a `command`, or [[steps]]")
        declared = parse_options(_Declaration, content, "")
        spec = _spec(declared, {"id": path.stem, **_BY_HAND, **defaults})
        return _StudyByHand(spec, _only_in_formulas(declared, spec))
    study_keys = [*_Program.model_fields, *_Defaults.model_fields, "copy"]
    check_step_tables(given.get("steps", []), study_keys)
    jobs = given.get("jobs", {})
    if not isinstance(jobs, dict):
        raise InputError("write [jobs] as a table, in one pair of brackets")
    for key in (key for key in jobs if key in study_keys):
        raise InputError(f"`{key}` belongs to the whole study, so move it above the first table")
    if isinstance(given.get("keep"), str):
        given["keep"] = given["keep"].lower()
    program = parse_options(_Program, given, "")
    spec = _spec(program, {"id": path.stem, **defaults})
    return declared_program(program, spec, path, _only_in_formulas(program, spec))


def _only_in_formulas(declared: _Declaration, spec: Spec) -> list[str]:
    return [name for name in spec.outputs if name not in declared.outputs]


def _spec(declared: _Declaration, settings: Mapping[str, Any]) -> Spec:
    return Spec(
        description=declared.description,
        version=declared.version,
        stochastic=declared.stochastic,
        variables=[_variable(table) for table in declared.variables],
        objectives=[_item(Objective, _Objective, item) for item in declared.objectives],
        constraints=[_item(Constraint, _Constraint, item) for item in declared.constraints],
        requires=declared.requires,
        outputs=declared.outputs,
        formulas={name: str(text) for name, text in declared.formulas.items()},
        **settings,
    )


def _variable(table: dict[str, Any]) -> Variable:
    implied = "ordered" if "levels" in table else "categorical" if "choices" in table else "real"
    kind = str(table.pop("kind", implied)).lower()
    if kind not in KINDS:
        raise unknown("kind of variable", kind, KINDS)
    if "tolerance" in table and kind != "real":
        raise only_real_tolerance(table.get("name", "with no name"))
    return _item(KINDS[kind], _DOMAINS[kind], table)


def _item(build: Callable[..., Any], model: type[Options], given: dict[str, Any] | str) -> Any:
    table = {"name": given} if isinstance(given, str) else given
    owner = f"{build.__name__.lower()} {table.get('name', 'with no name')!r}"
    return build(**parse_options(model, table, owner).model_dump())
