"""Where the models see a design that may lie between the levels, or beyond the bounds."""

import numpy as np

from eadmm_problems.core.arrays import Bools, Floats
from eadmm_problems.core.space import Space
from eadmm_problems.core.variables import Categorical, Integer, Ordered, Real

FARTHEST = 1.0  # The models learn from designs up to so many of a variable's ranges beyond it.


def relaxed_points(space: Space, x: Floats) -> Floats:
    """The inverse of `Space.relax`. A constant has no range, so that of `x` takes its place."""
    with np.errstate(all="ignore"):
        points = space.encode(x)
    for j, variable in enumerate(space.variables):
        if isinstance(variable, Categorical):
            continue
        low, high = _ends(variable)
        if low == high:
            points[:, j] = 0.5 + (x[:, j] - low) / (np.ptp(np.append(x[:, j], low)) or 1.0)
            continue
        if (levels := _levels(variable)) is None:
            continue
        below = np.clip(np.searchsorted(levels, x[:, j]) - 1, 0, len(levels) - 2)
        indices = below + (x[:, j] - levels[below]) / np.diff(levels)[below]
        points[:, j] = (indices + 0.5) / len(levels)
    return points


def within_reach(space: Space, x: Floats) -> Bools:
    """Which designs are near enough to the space for its models to learn from them."""
    near = np.isfinite(x).all(axis=1)
    for variable, values in zip(space.variables, x.T, strict=True):
        if isinstance(variable, Categorical):
            near &= np.isin(values, np.arange(len(variable.choices)))
            continue
        low, high = _ends(variable)
        if low == high:
            continue
        reach = FARTHEST * (high - low)
        near &= (low - reach <= values) & (values <= high + reach)
        if low > 0:  # The models also see it on a log scale.
            near &= values >= low * (low / high) ** FARTHEST
    return np.asarray(near)


def _levels(variable: Real | Integer | Ordered) -> Floats | None:
    if isinstance(variable, Ordered):
        return np.array(variable.levels)
    return None if variable.step is None else variable.stepped_values()


def _ends(variable: Real | Integer | Ordered) -> tuple[float, float]:
    if isinstance(variable, Ordered):
        return variable.levels[0], variable.levels[-1]
    return variable.low, variable.high
