"""Pictures of a design, as plain data that a report can draw without knowing the problem."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Layer:
    """Shapes of one kind.

    `points` are marks at x and y. `segments` join the 1st and 2nd coordinates, the 3rd and 4th, and
    so on. A `path` joins them all. Each mark or segment may have a label, and a value that sets its
    colour or width over `range`. The `name` says what the values are.
    """

    kind: Literal["points", "segments", "path"]
    name: str
    x: Sequence[float]
    y: Sequence[float]
    values: Sequence[float] = ()
    labels: Sequence[str] = ()
    range: tuple[float, float] | None = None


@dataclass(frozen=True)
class Panel:
    """One picture. Without axis titles it is a map: drawn to scale, with no axes."""

    title: str
    layers: Sequence[Layer]
    axes: tuple[str, str] | None = None
