"""What decides a run's course."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The settings of a run, with every default filled in."""

    algorithm: str
    options: Mapping[str, Any]
    budget: int
    population: int
    seed: int
    schedule: str
