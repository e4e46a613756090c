"""A campaign file: which algorithms run on which problems, with which seeds."""

import fnmatch
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, NonNegativeInt, StrictInt

from eadmm.algorithms.registry import recipe
from eadmm_problems.core.errors import InputError, unknown
from eadmm_problems.core.options import Options, parse_options
from eadmm_problems.core.problem import Source
from eadmm_problems.files.settings import read_toml
from eadmm_problems.loading import anchor
from eadmm_problems.registry import ENTRIES

MAX_RUNS = 1_000_000

Seeds = Annotated[StrictInt, Field(ge=1, le=10_000)] | list[NonNegativeInt]


class _File(Options):
    algorithms: list[str] = Field(min_length=1)
    problems: list[dict[str, Any] | str] = Field(min_length=1)
    seeds: Seeds = 31
    baseline: str | None = None
    budget: int | None = None
    population: int | None = None


class _Block(Options):
    id: list[str] | str
    group: str | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    sweep: dict[str, list[Any]] = Field(default_factory=dict)
    algorithms: list[str] | None = None
    seeds: Seeds | None = None
    budget: int | None = None
    population: int | None = None


@dataclass(frozen=True)
class Instance:
    """A problem with its options and budget."""

    label: str
    source: Source
    budget: int | None
    population: int | None


@dataclass(frozen=True)
class Group:
    """Instances whose ranks are added up. Others are compared with the `baseline` algorithm."""

    name: str
    instances: list[Instance]
    algorithms: list[str]
    baseline: str
    seeds: list[int]


@dataclass(frozen=True)
class Job:
    """One run."""

    instance: Instance
    algorithm: str
    seed: int

    @property
    def key(self) -> tuple[str, str, int]:
        """What identifies its scores."""
        return self.instance.label, self.algorithm, self.seed


def parse_algorithm(label: str) -> tuple[str, dict[str, str]]:
    """Split a label such as "eadmm-nsga2 local_search=off" into an id and its options."""
    name, *assignments = label.split() or [""]
    options = {key: value for key, _, value in (word.partition("=") for word in assignments)}
    recipe(name).parse(options)
    return name, options


def read_campaign(path: Path) -> list[Group]:
    """Read and check a campaign file, without building any problem."""
    content = read_toml(path)
    try:
        top = parse_options(_File, content, "")
        groups = [group for entry in top.problems for group in _groups(entry, top, path)]
        names = [group.name for group in groups]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"two blocks of problems are both called {twice[0]!r}")
        if top.baseline and all(_label(top.baseline) != group.baseline for group in groups):
            raise unknown("baseline", top.baseline, top.algorithms)
        runs = sum(len(g.instances) * len(g.algorithms) * len(g.seeds) for g in groups)
        if runs > MAX_RUNS:
            raise InputError(f"it has {runs:,} runs, and the limit is {MAX_RUNS:,}")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return groups


def jobs_of(groups: Sequence[Group]) -> list[Job]:
    """Each run once. A group goes seed by seed, so that an unfinished one is still balanced."""
    jobs = (
        Job(instance, algorithm, seed)
        for group in groups
        for seed, instance, algorithm in product(group.seeds, group.instances, group.algorithms)
    )
    return list({job.key: job for job in jobs}.values())


def _groups(entry: Mapping[str, Any] | str, top: _File, path: Path) -> Iterator[Group]:
    block = parse_options(_Block, {"id": entry} if isinstance(entry, str) else entry, "problems")
    patterns = [block.id] if isinstance(block.id, str) else block.id
    ids = list(dict.fromkeys(name for pattern in patterns for name in _expand(pattern)))
    algorithms = list(dict.fromkeys(map(_label, block.algorithms or top.algorithms)))
    for algorithm in algorithms:
        parse_algorithm(algorithm)
    baseline = _label(top.baseline or "")
    seeds = top.seeds if block.seeds is None else block.seeds
    sizes = {key: getattr(block, key) for key in ("budget", "population")}
    sizes = {key: getattr(top, key) if size is None else size for key, size in sizes.items()}
    if not (ids and seeds and all(block.sweep.values())):
        raise InputError("a list of problems, seeds or swept values is empty")
    for values in product(*block.sweep.values()):
        swept = dict(zip(block.sweep, values, strict=True))
        options = block.options | swept
        instances = [
            Instance(_named(name, options | sizes), _source(name, options, path), **sizes)
            for name in ids
        ]
        name = block.group or ", ".join(patterns)
        yield Group(
            name=_named(name, swept if block.group else options | sizes),
            instances=instances,
            algorithms=algorithms,
            baseline=baseline if baseline in algorithms else algorithms[0],
            seeds=list(range(seeds)) if isinstance(seeds, int) else sorted(set(seeds)),
        )


def _expand(pattern: str) -> list[str]:
    if "*" not in pattern:
        return [pattern]
    if matches := fnmatch.filter(ENTRIES, pattern.lower()):
        return matches
    raise InputError(f"no built-in problem matches {pattern!r}")


def _source(name: str, options: Mapping[str, Any], path: Path) -> Source:
    return Source(*anchor(name, options, path.resolve().parent))


def _label(algorithm: str) -> str:
    return " ".join(algorithm.lower().split())


def _named(name: str, settings: Mapping[str, Any]) -> str:
    return " ".join([name, *(f"{k}={v}" for k, v in settings.items() if v is not None)])
