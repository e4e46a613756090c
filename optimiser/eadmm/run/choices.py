"""Checking what a user chose for a run, and filling in the defaults."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from eadmm.algorithms.registry import recipe
from eadmm.run.initial import InitialDesigns
from eadmm.store.settings import Settings
from eadmm_problems.core.errors import InputError, unknown
from eadmm_problems.core.options import check_whole
from eadmm_problems.core.spec import SCHEDULES, Spec

MAX_BUDGET = 100_000_000
MAX_POPULATION = 5_000


class Choices(NamedTuple):
    """What a user chose for a run. None stands for the problem's or the algorithm's default."""

    algorithm: str = "eadmm"
    budget: int | None = None
    seed: int = 0
    population: int | None = None
    schedule: str | None = None
    options: Mapping[str, Any] | None = None
    initial: InitialDesigns | None = None


def resolve_settings(spec: Spec, choices: Choices) -> Settings:
    """Check the choices, and fill in the defaults."""
    algorithm, budget, seed, population, schedule, options, _ = choices
    chosen = recipe(algorithm)
    if schedule is None:
        schedule = spec.schedule if chosen.supports_steady else "generational"
    if schedule not in SCHEDULES:
        raise unknown("schedule", schedule, SCHEDULES)
    if schedule == "steady" and not chosen.supports_steady:
        raise InputError(f"{algorithm} works in whole generations, so it has no steady schedule")
    population = spec.population if population is None else population
    return Settings(
        algorithm=algorithm,
        options=chosen.parse(options or {}).model_dump(mode="json"),
        budget=check_whole(
            "budget", spec.budget if budget is None else budget, least=1, most=MAX_BUDGET
        ),
        population=check_whole("population", population, least=2, most=MAX_POPULATION),
        seed=check_whole("seed", seed, least=0),
        schedule=schedule,
    )
