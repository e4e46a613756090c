"""Pictures of a design, as plain data that a report can draw without knowing the problem."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, PURPLE, RED, GREEN = "#0072b2", "#e69f00", "#cc79a7", "#d55e00", "#009e73"
GREY = "#56616c"
_DIGITS = 5

Line = Literal["path", "dashes", "steps"]


@dataclass(frozen=True)
class Layer:
    """Shapes of one kind.

    `points` and `rings` are marks at x and y. `segments` join the 1st and 2nd coordinates, the 3rd
    and 4th, and so on, and `outlines` do so thinly.
    A `path` joins them all, `dashes` do so with a broken line, and `steps` hold
    each y until the next x. Each point or segment may have a label, and a value that sets its
    colour or width over `range`. The `name` says what the values are.
    """

    kind: Literal["points", "rings", "segments", "outlines", "path", "dashes", "steps"]
    name: str
    x: Sequence[float]
    y: Sequence[float]
    values: Sequence[float] = ()
    labels: Sequence[str] = ()
    range: tuple[float, float] | None = None
    colour: str = ""


@dataclass(frozen=True)
class Panel:
    """One picture. Without axis titles it is a map: drawn to scale, with no axes."""

    title: str
    layers: Sequence[Layer]
    axes: tuple[str, str] | None = None
    logarithmic: tuple[bool, bool] = (False, False)
    zones: Sequence[str] = ()  # Names for the stretches of x from 0 to 1, from 1 to 2, and so on.


def curve(name: str, x: ArrayLike, y: ArrayLike, kind: Line = "path") -> Layer:
    """A line through points, with few enough digits to keep a report small."""
    across, up = ([float(f"{value:.{_DIGITS}g}") for value in np.ravel(axis)] for axis in (x, y))
    return Layer(kind, name, across, up)


def level(name: str, x: ArrayLike, y: float) -> Layer:
    """A limit, as a broken line across the range of x."""
    return Layer("dashes", name, [float(np.min(x)), float(np.max(x))], [y, y], colour=GREY)
