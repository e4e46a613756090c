"""Built-in problems by id. Nothing heavy is imported until a problem is made."""

import importlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from eadmm_problems.errors import InputError, unknown
from eadmm_problems.options import Options, parse_options
from eadmm_problems.problem import Problem, Source
from eadmm_problems.spec import Spec


@dataclass(frozen=True)
class Entry:
    """A registered problem.

    Each module in `versions` (the first is version 1) has `options_for(id)`, which returns an
    `Options` class, and `build(id, options)`. A change to a problem's values appends a module.
    """

    summary: str
    versions: tuple[str, ...]


_WATER = ("water.published",)

ENTRIES: dict[str, Entry] = {
    "pescara": Entry("Water network, 99 pipes; backflow and blockage", _WATER),
    "fossolo": Entry("Water network, 58 pipes; backflow and blockage; needs no download", _WATER),
    "pescara-benchmark": Entry("Water benchmark, 99 pipes; pressure and velocity", _WATER),
    "fossolo-benchmark": Entry("Water benchmark, 58 pipes; pressure and velocity", _WATER),
}


def available() -> dict[str, str]:
    """The id and a one-line summary of every built-in problem."""
    return {name: entry.summary for name, entry in ENTRIES.items()}


def make(problem: str, /, **options: Any) -> Problem:
    """Build a problem from its id. `pescara` is the newest version and `pescara-v1` a fixed one."""
    name, version, model, build = _look_up(problem)
    settings = parse_options(model, options, name)
    made = build(name, settings)
    made.source = Source(f"{name}-v{version}", settings.model_dump(mode="json"))
    return made


def source_of(spec: Spec) -> Source | None:
    """How to build a served problem locally, if it is built in and reads no user's file."""
    if spec.id not in ENTRIES or any(str(v).startswith("sha256:") for v in spec.options.values()):
        return None
    return Source(f"{spec.id}-v{spec.version}", spec.options)


def options_of(problem: str) -> type[Options]:
    """The options that a built-in problem takes."""
    return _look_up(problem)[2]


def names_a_file(problem: str) -> bool:
    """Whether this is a study file or `file.py:name`, and not an id."""
    return re.search(r"\.toml$|\.py(:[^/]*)?$", problem, re.IGNORECASE) is not None


def split_version(problem: str) -> tuple[str, int | None]:
    """Split `pescara-v1` into its id and version. A plain id has no version."""
    match = re.fullmatch(r"(.+)-v(\d{1,9})", problem)
    return (match[1], int(match[2])) if match else (problem, None)


def _look_up(problem: str) -> tuple[str, int, type[Options], Callable[[str, Options], Problem]]:
    name, version = split_version(problem)
    if name not in ENTRIES:
        raise unknown("problem", name, ENTRIES)
    versions = ENTRIES[name].versions
    version = len(versions) if version is None else version
    if not 1 <= version <= len(versions):
        raise InputError(f"{name} has no version {version}; the newest is {len(versions)}")
    module = importlib.import_module(f"eadmm_problems.{versions[version - 1]}")
    return name, version, module.options_for(name), module.build
