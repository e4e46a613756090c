"""Whole arrays of designs: checking them, and mapping them to and from the unit cube."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eadmm_problems.core.arrays import Bools, Floats, Ints, unmasked
from eadmm_problems.core.conditions import Conditions
from eadmm_problems.core.errors import InputError
from eadmm_problems.core.labelled import in_order
from eadmm_problems.core.repair import Repair
from eadmm_problems.core.requirements import Requirements
from eadmm_problems.core.rounding import rounded
from eadmm_problems.core.variables import (
    Categorical,
    Integer,
    Ordered,
    Real,
    Variable,
    domain_of,
    tolerance_of,
)

_LEVEL_TOLERANCE = 1e-6  # Relative. Lets a level survive a trip through single precision.
_ZERO_TOLERANCE = 1e-12  # Of the gap between levels. Lets a level of 0 be the result of a sum.
_MOST_ROUND_OFF = 1e-4  # Of a range. A value that is farther beyond a bound is out of it.
# With few levels and many values, counting the levels below each value beats a binary search.
_FEW_LEVELS, _MANY_VALUES = 32, 10_000
_REDRAWS = 100  # Tries at a random design that meets the requirements.


class Space:
    """The box that a list of variables spans, less the designs that break a requirement.

    In the unit cube, each value of a discrete variable owns a cell and sits inside it, so a
    uniform sample of the cube is uniform over the levels, or over the log scale. A variable whose
    condition is false has its lowest value, so that two designs never differ only in it.
    """

    def __init__(
        self,
        variables: Sequence[Variable],
        requirements: Requirements | None = None,
        digits: int | None = None,
        defaults: Sequence[float] = (),
        exempt: Floats | None = None,
    ) -> None:
        """`exempt` is one design that is valid even if it breaks a requirement."""
        self.variables = tuple(variables)
        self.size = len(self.variables)
        self.conditions = Conditions(variables)
        self.requirements = requirements
        self.tolerances: Floats = np.array(list(map(tolerance_of, variables)))
        self._digits = digits
        self._exempt = exempt
        self._fewest = self.size - len(defaults)  # The values that a design cannot leave out.
        added = [variable.name for variable in self.variables[self._fewest :]]
        self.defaults = dict(zip(added, defaults, strict=True))

        # A category, and a variable with a list of levels, is handled as the index of its value.
        levels = [_levels(variable) for variable in variables]
        listed = np.array([values is not None for values in levels])
        self.discrete: Bools = listed | [not isinstance(v, Real) for v in variables]
        self.categorical: Bools = np.array([isinstance(v, Categorical) for v in variables])
        self._any_discrete = bool(self.discrete.any())
        self._log: Bools = ~listed & [getattr(v, "log", False) for v in variables]
        self._low, self._high = np.array(list(map(_index_range, variables, levels)), dtype=float).T
        self.counts: Floats = np.where(self.discrete, self._high - self._low + 1, np.inf)
        half_cell = np.where(self.discrete, 0.5, 0.0)
        self._origin = self._warp(self._low - half_cell)
        self._span = self._warp(self._high + half_cell) - self._origin
        sharing: dict[bytes, list[int]] = defaultdict(list)
        for column, values in enumerate(levels):
            if values is not None:
                sharing[values.tobytes()].append(column)
        self._catalogues = [(np.frombuffer(k), np.array(v)) for k, v in sharing.items()]

        extent = self._high - self._low
        size = np.maximum(np.abs(self._low), np.abs(self._high))
        self._round_off = np.minimum(_LEVEL_TOLERANCE * size, _MOST_ROUND_OFF * extent)
        self._round_off[self.discrete] = _LEVEL_TOLERANCE
        # The lowest and the highest valid point of the unit cube, in each variable.
        self.ends = self._unit(np.array([self._low, self._high]))
        self._lowest = self._natural(self._low[None].copy())
        self._repair = requirements and Repair(self, requirements)

    def decode(self, unit: Floats) -> Floats:
        """Designs in natural units for points of the unit cube."""
        return self._natural(self._indices(unit))

    def shorten(self, x: Floats) -> Floats:
        """Valid designs as they are simulated and recorded: rounded, if the spec has `digits`."""
        if self._digits is None:
            return x
        # A discrete variable is given no room, so that its levels stay as they were declared.
        high: Floats = self._high.copy()
        high[self.discrete] = self._low[self.discrete]
        return rounded(x, self._digits, self._low, high, self._breaks_requirement)

    def encode(self, x: Floats) -> Floats:
        """Points of the unit cube for valid designs."""
        indices = x.copy()
        for levels, columns in self._catalogues:
            indices[:, columns] = _nearest(levels, x[:, columns])
        return self._unit(indices)

    def relax(self, unit: Floats) -> Floats:
        """As `decode`, but with values between the levels of a discrete variable."""
        x = self._origin + unit * self._span
        np.exp(x, where=self._log, out=x)
        for levels, columns in self._catalogues:
            below = np.clip(np.floor(x[:, columns]), 0, max(0, len(levels) - 2)).astype(np.int64)
            gaps = np.diff(levels, append=levels[-1])
            x[:, columns] = levels[below] + (x[:, columns] - below) * gaps[below]
        return x

    def locate(self, x: Floats) -> Floats:
        """The inverse of `relax`. A value beyond a bound gives a point outside the unit cube."""
        indices = x.copy()
        for levels, columns in self._catalogues:
            given = x[:, columns]
            below = np.clip(np.searchsorted(levels, given, "right") - 1, 0, max(0, len(levels) - 2))
            gaps = np.diff(levels, append=np.inf)
            indices[:, columns] = below + (given - levels[below]) / gaps[below]
        return self._unit(indices)

    def snap(self, unit: Floats) -> Floats:
        """Move each point to a valid design: the one that it stands for, or else one nearby."""
        return self.repair(self.round(unit))

    def repair(self, unit: Floats) -> Floats:
        """Move each rounded point that breaks a requirement to one nearby that does not."""
        return self._repair(unit) if self._repair else unit

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Uniformly random valid points. Where few meet the requirements, others are repaired."""
        points = self.round(rng.random((count, self.size)))
        if self.requirements is None:
            return points
        rows = np.arange(count)
        for _ in range(0 if self.requirements.equal.any() else _REDRAWS):
            rows = rows[self.requirements.broken(self.decode(points[rows])).any(axis=1)]
            if len(rows) == 0:
                break
            points[rows] = self.round(rng.random((len(rows), self.size)))
        return self.repair(points)

    def round(self, unit: Floats) -> Floats:
        """Move each point into the cube, and onto the levels of the discrete variables."""
        if not (self._any_discrete or self.conditions):
            return np.minimum(np.maximum(unit, 0.0), 1.0)
        return self._unit(self._indices(unit))

    def step(self, unit: Floats, steps: Floats) -> Floats:
        """Move discrete variables by whole numbers of levels, turning back at the bounds."""
        indices = self._indices(unit)
        moved = indices + steps
        moved = np.where((moved < self._low) | (moved > self._high), indices - steps, moved)
        return self._unit(self._without_inactive(np.clip(moved, self._low, self._high)))

    def lacks_defaults(self, count: int) -> bool:
        """Whether a design of this many values leaves out some, and only those with defaults."""
        return self._fewest <= count < self.size

    def completed(self, x: Floats) -> Floats:
        """One design or several, with the defaults that they leave out."""
        if not self.lacks_defaults(x.shape[-1]):
            return x
        rest = list(self.defaults.values())[x.shape[-1] - self._fewest :]
        return np.concatenate([x, np.broadcast_to(rest, (*x.shape[:-1], len(rest)))], axis=-1)

    def check(self, designs: ArrayLike | Mapping[str, Any], *, requirements: bool = True) -> Floats:
        """Return the designs as a new (k, n) array, or name the first thing wrong with them."""
        try:
            optional = {v.name: np.nan for v in self.variables if v.when is not None}
            rows = in_order(self.variables, designs, optional | self.defaults)
            x = self.completed(np.array(unmasked(rows), dtype=float, ndmin=2))
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            raise InputError(f"designs must be rows of {self.size} numbers: {error}") from None
        if x.ndim != 2:
            raise InputError(f"designs must have shape (k, {self.size}), got {x.shape}")
        if x.shape[1] != self.size:
            raise InputError(f"a design needs {self.size} values, got {x.shape[1]}")
        x, faults = self.screen(x, requirements=requirements)
        for row, fault in faults.items():
            raise InputError(f"design {row}: {fault}")
        return x

    def screen(self, x: Floats, *, requirements: bool = True) -> tuple[Floats, dict[int, str]]:
        """Return the designs without round-off, and what is wrong with each invalid row."""
        exact = np.clip(np.where(self.discrete, np.round(x), x), self._low, self._high)
        valid = np.abs(x - exact) <= self._round_off
        valid &= ~self._log | (x > self._low * (1 - _LEVEL_TOLERANCE))
        for levels, columns in self._catalogues:
            given = x[:, columns]
            exact[:, columns] = nearest = levels[_nearest(levels, given)]
            if np.array_equal(given, nearest):  # As an optimiser's designs are.
                valid[:, columns] = True
                continue
            gap = np.diff(levels[:2]).sum()
            allowed = np.maximum(_LEVEL_TOLERANCE * np.abs(nearest), _ZERO_TOLERANCE * gap)
            valid[:, columns] = np.abs(given - nearest) <= allowed
        if self.conditions:
            inactive = self.conditions.inactive(exact)
            exact = np.where(inactive, self._lowest, exact)
            valid |= inactive
        faults = {}
        for row in np.flatnonzero(~valid.all(axis=1)).tolist():
            column = int(np.argmin(valid[row]))
            variable, value = self.variables[column], x[row, column]
            index = "the index of " if isinstance(variable, Categorical) else ""
            shown = f"{value:.15g}"
            if np.isnan(value):
                shown = "NaN" if variable.when is None else f"missing, though {variable.when}"
            faults[row] = f"{variable.name} is {shown}, expected {index}{domain_of(variable)}"
        if requirements and self.requirements:
            faults = dict(sorted((self.unmet(exact) | faults).items()))
        return self.shorten(exact), faults

    def unmet(self, x: Floats) -> dict[int, str]:
        """The first requirement that each offending design breaks, by row."""
        faults = {} if self.requirements is None else self.requirements.faults(x)
        if self._exempt is None:
            return faults
        is_exempt: Any = np.isclose(x, self._exempt, rtol=_LEVEL_TOLERANCE, atol=0).all(axis=1)
        return {row: fault for row, fault in faults.items() if not is_exempt[row]}

    def _breaks_requirement(self, x: Floats) -> Bools:
        if self.requirements is None:
            return np.zeros(len(x), dtype=bool)
        return np.asarray(self.requirements.broken(x).any(axis=1))

    def _warp(self, values: Floats) -> Floats:
        warped: Floats = np.log(values, where=self._log, out=values.copy())
        return warped

    def _unit(self, indices: Floats) -> Floats:
        warped = self._warp(indices) if self._log.any() else indices
        return (warped - self._origin) / self._span

    def _indices(self, unit: Floats) -> Floats:
        values = self._origin + unit * self._span
        if self._log.any():
            np.exp(values, where=self._log, out=values)
        if self._any_discrete:
            values = np.where(self.discrete, np.floor(values + 0.5), values)
        return self._without_inactive(np.minimum(np.maximum(values, self._low), self._high))

    def _without_inactive(self, indices: Floats) -> Floats:
        """Give each inactive variable its lowest value."""
        if not self.conditions:
            return indices
        return np.where(self.conditions.inactive(self._natural(indices.copy())), self._low, indices)

    def _natural(self, indices: Floats) -> Floats:
        """Replace the indices of levels by the levels, in place."""
        for levels, columns in self._catalogues:
            indices[:, columns] = levels[indices[:, columns].astype(np.int64)]
        return indices


def _levels(variable: Variable) -> Floats | None:
    """Its values, if they are a list of numbers. A constant is a list of one."""
    if isinstance(variable, Categorical):
        return None
    if isinstance(variable, Ordered):
        return np.array(variable.levels)
    if variable.step is not None:
        return variable.stepped_values()
    return np.array([variable.low]) if variable.low == variable.high else None


def _index_range(variable: Variable, levels: Floats | None) -> tuple[float, float]:
    if levels is not None:
        return 0, len(levels) - 1
    if isinstance(variable, Real | Integer):
        return variable.low, variable.high
    return 0, len(getattr(variable, "choices", ())) - 1


def _nearest(levels: Floats, values: Floats) -> Ints:
    middles = (levels[1:] + levels[:-1]) / 2
    if len(middles) > _FEW_LEVELS or values.size < _MANY_VALUES:
        return np.searchsorted(middles, values)
    places = np.zeros(values.shape, dtype=np.uint8)
    for middle in middles:
        places += ~(values <= middle)
    return places.astype(np.int64)
