"""Study files: a problem with its options, or an external program, in TOML."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import Field

from eadmm_problems.adapters.program import ProgramProblem
from eadmm_problems.errors import InputError, unknown
from eadmm_problems.files.settings import read_toml
from eadmm_problems.options import Options, parse_options
from eadmm_problems.problem import Problem, Source
from eadmm_problems.registry import make, names_a_file, options_of
from eadmm_problems.spec import Constraint, Objective, Spec
from eadmm_problems.variables import KINDS, Variable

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
    description: str = ""
    version: int = 1
    stochastic: bool = False


class _Described(Options):
    name: str
    description: str = ""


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


def load_study(reference: str, overrides: Mapping[str, Any]) -> Problem:
    """Build the problem. Paths in the file start from its folder, and `overrides` win over it."""
    path = Path(reference).expanduser().resolve()
    content, overrides = read_toml(path), dict(overrides)
    try:
        if ("problem" in content) == ("command" in content):
            raise InputError("a study needs either `problem` or `command`")
        if "problem" in content:
            named = str(content["problem"])
            if named.strip().lower().endswith(".toml"):
                raise InputError("a study cannot name another study as its problem")
            named, content = anchor(named, content, path.parent)
            content["problem"], overrides = anchor(named, overrides, Path.cwd())
        content |= overrides
        given = {key: content.pop(key) for key in _Defaults.model_fields if key in content}
        defaults = parse_options(_Defaults, given, "").model_dump(exclude_none=True)
        if "name" in defaults:
            defaults["id"] = defaults.pop("name")
        if "schedule" in defaults:
            defaults["schedule"] = defaults["schedule"].lower()
        if "problem" in content:
            problem = make(content.pop("problem"), **content)
            problem.spec = replace(problem.spec, **defaults)
        else:
            problem = _program(content, defaults, path)
    except InputError as error:
        raise InputError(f"{reference}: {error}") from None
    problem.source = Source(str(path), overrides)
    return problem


def runs_only_built_in(reference: str) -> bool:
    """Whether this is a built-in id, or a study of one: no code or program of a user's."""
    if reference.lower().endswith(".toml"):
        reference = str(read_toml(Path(reference)).get("problem", ".py")).strip()
    return not names_a_file(reference)


def anchor(reference: str, options: Mapping[str, Any], home: Path) -> tuple[str, dict[str, Any]]:
    """A problem and its options as a file in `home` names them, with their paths made absolute."""
    reference, anchored = reference.strip(), dict(options)
    if names_a_file(reference):
        return str(home / reference), anchored
    for key, field in options_of(reference.lower()).model_fields.items():
        if field.annotation is Path and isinstance(options.get(key), str | Path):
            anchored[key] = str(home / Path(str(options[key]).replace("\\", "/")).expanduser())
    return reference.lower(), anchored


def _program(content: Mapping[str, Any], defaults: Mapping[str, Any], path: Path) -> Problem:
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
        constraints=[_item(Constraint, _Described, item) for item in program.constraints],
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
