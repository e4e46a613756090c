"""The tables of a study file, and the program that they declare."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pydantic import Field

from eadmm_problems.adapters.program import ProgramProblem
from eadmm_problems.core.errors import InputError, unknown
from eadmm_problems.core.options import Options, parse_options
from eadmm_problems.core.problem import Problem
from eadmm_problems.core.spec import Constraint, Objective, Spec
from eadmm_problems.core.variables import KINDS, Variable

_DEFAULT_TIMEOUT = 3600.0


class _Defaults(Options):
    name: str | None = None
    budget: int | None = None
    population: int | None = None
    schedule: str | None = None
    timeout: float | None = None


class _Program(Options):
    command: list[str] = Field(min_length=1)
    variables: list[dict[str, Any]]
    objectives: list[dict[str, Any] | str]
    constraints: list[dict[str, Any] | str] = Field(default_factory=list)
    requires: list[str] = Field(default_factory=list)
    outputs: list[str] = Field(default_factory=list)
    description: str = ""
    version: int = 1
    stochastic: bool = False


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


class _Range(Options):
    name: str
    low: float
    high: float
    log: bool = False
    unit: str = ""


class _Levels(Options):
    name: str
    levels: list[float]
    unit: str = ""


class _Choices(Options):
    name: str
    choices: list[str]


_DOMAINS: dict[str, type[Options]] = {"ordered": _Levels, "categorical": _Choices}


def take_defaults(content: dict[str, Any]) -> dict[str, Any]:
    """Remove a study's name and its defaults for a run, and return them as fields of a spec."""
    given = {key: content.pop(key) for key in _Defaults.model_fields if key in content}
    defaults = parse_options(_Defaults, given, "").model_dump(exclude_none=True)
    if "name" in defaults:
        defaults["id"] = defaults.pop("name")
    if "schedule" in defaults:
        defaults["schedule"] = defaults["schedule"].lower()
    return defaults


def program_study(content: Mapping[str, Any], defaults: Mapping[str, Any], path: Path) -> Problem:
    """The problem that a study file with a `command` declares."""
    if isinstance(content["command"], str):
        raise InputError('there is no shell, so write command as a list: ["python3", "model.py"]')
    program = parse_options(_Program, content, "")
    settings: dict[str, Any] = {"id": path.stem, "timeout": _DEFAULT_TIMEOUT, **defaults}
    spec = Spec(
        description=program.description,
        version=program.version,
        stochastic=program.stochastic,
        variables=[_variable(table) for table in program.variables],
        objectives=[_item(Objective, _Objective, item) for item in program.objectives],
        constraints=[_item(Constraint, _Constraint, item) for item in program.constraints],
        requires=program.requires,
        outputs=program.outputs,
        **settings,
    )
    return ProgramProblem(program.command, path.parent, spec)


def _variable(table: dict[str, Any]) -> Variable:
    implied = "ordered" if "levels" in table else "categorical" if "choices" in table else "real"
    kind = str(table.pop("kind", implied)).lower()
    if kind not in KINDS:
        raise unknown("kind of variable", kind, KINDS)
    return _item(KINDS[kind], _DOMAINS.get(kind, _Range), table)


def _item(build: Callable[..., Any], model: type[Options], given: dict[str, Any] | str) -> Any:
    table = {"name": given} if isinstance(given, str) else given
    owner = f"{build.__name__.lower()} {table.get('name', 'with no name')!r}"
    return build(**parse_options(model, table, owner).model_dump())
