"""Climbing an acquisition function along its gradient, by sequential quadratic programming.

Where many limits meet, their chances fall so steeply that an unconstrained search stalls. So each
limit gets an unknown z of its own, which is bounded by what its model allows:

    maximise gain(x) + sum of exponent * log Phi(z)   where   slack(x) >= z * deviation(x)

The requirements are further constraints. Slopes are finite differences, from
one batch of forecasts, so the search needs to know nothing of the models or the formulas.
"""

from contextlib import suppress

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr

from eadmm.algorithms.guided.acquisition import Acquisition
from eadmm.surrogates.features import natural_values
from eadmm_problems.core.arrays import Floats, Ints

_DIFFERENCE = 1e-4  # The step of the finite differences, in the unit cube.
_UNIT = 0.2  # The unit of the unknown steps. The first step of SLSQP is about this long.
_SURE = 4.0  # A limit that is passed by so many deviations is as good as certain.
_TOLERANCE = 1e-2  # The search ends once a step changes the log value by less.
# A search ends this share of a finite difference inside a requirement, so that any order of adding
# up agrees that it is met.
_INSIDE = 1e-5
_ON_BOUND = 1e-12  # A variable that ends nearer than this to a bound is put on it.
_FLAT = 1e-12  # A constraint with a smaller slope is not scaled up any further.
_ROOT_2_PI = np.sqrt(2 * np.pi)


class _Ended(Exception):
    """The search has used its forecasts, or has met a value that is not finite."""


def ascend(acquisition: Acquisition, start: Floats, columns: Ints, steps: int) -> Floats:
    """The points, at most `steps`, that a search of these variables passes. None is rounded."""
    programme = _Programme(acquisition, start, columns, steps)
    with suppress(_Ended), np.errstate(all="ignore"):
        programme.solve()
    path = np.reshape(programme.path, (-1, len(start)))
    return np.where(np.abs(path - path.round()) < _ON_BOUND, path.round(), path)


class _Programme:
    """The unknowns are each variable's step from the start, and then each limit's z.

    In the arrays of a forecast, the first design is the point and the others are its neighbours.
    """

    def __init__(self, acquisition: Acquisition, start: Floats, columns: Ints, steps: int) -> None:
        self._acquisition = acquisition
        self._start = start
        self._columns = columns
        self._most_forecasts = steps
        self._row_scales = np.ones(1)
        self._forecast_steps = np.empty(0)
        self.path: list[Floats] = []

    def solve(self) -> None:
        """Search, and leave the points in `path`."""
        no_steps = np.zeros(len(self._columns))
        self._forecast(no_steps)
        z = np.clip(self._terms.slacks[:, 0] / self._terms.deviations[:, 0], -_SURE, _SURE)
        first = np.append(no_steps, z)
        self._exponents = self._acquisition.exponents(len(z))
        self._row_scales = 1 / np.maximum(np.linalg.norm(self._jacobian(first), axis=1), _FLAT)
        minimize(
            self._cost,
            first,
            jac=True,
            method="SLSQP",
            bounds=[*self._step_bounds(), *[(None, _SURE)] * len(z)],
            constraints={"type": "ineq", "fun": self._constraints, "jac": self._jacobian},
            options={"ftol": _TOLERANCE},
        )

    def _step_bounds(self) -> Floats:
        """A discrete variable stays between its first and its last level."""
        space = self._acquisition.space
        ends = (space.ends - self._start)[:, self._columns] / _UNIT
        return np.column_stack([np.minimum(ends[0], 0), np.maximum(ends[1], 0)])

    def _forecast(self, steps: Floats) -> None:
        if np.array_equal(steps, self._forecast_steps):
            return
        if len(self.path) >= self._most_forecasts or not np.isfinite(steps).all():
            raise _Ended
        self._forecast_steps = steps.copy()
        point = self._start.copy()
        point[self._columns] += _UNIT * steps
        self.path.append(point)

        nudges = np.where(point[self._columns] > 0.5, -_DIFFERENCE, _DIFFERENCE)
        points = np.tile(point, (1 + len(steps), 1))
        points[1 + np.arange(len(steps)), self._columns] += nudges
        self._nudges = nudges / _UNIT
        self._terms = self._acquisition.terms(points)
        self._exact = self._exact_slacks(points)
        if not all(np.isfinite(part).all() for part in (*self._terms, self._exact)):
            raise _Ended

    def _exact_slacks(self, points: Floats) -> Floats:
        """(c, k) the slacks of the requirements. An equality has two."""
        space = self._acquisition.space
        if space.requirements is None:
            return np.empty((0, len(points)))
        violations = space.requirements.violations(natural_values(space, points)).T
        equal = space.requirements.equal
        changes = np.abs(violations[:, 1:] - violations[:, :1]).max(axis=1, keepdims=True)
        return np.vstack([-violations - _INSIDE * changes * ~equal[:, None], violations[equal]])

    def _slopes(self, values: Floats) -> Floats:
        return (values[..., 1:] - values[..., :1]) / self._nudges

    def _z(self, unknowns: Floats) -> Floats:
        """The z among the unknowns. It also brings the forecast to their steps."""
        self._forecast(unknowns[: len(self._columns)])
        return unknowns[len(self._columns) :]

    def _cost(self, unknowns: Floats) -> tuple[float, Floats]:
        z = self._z(unknowns)
        log_chances = log_ndtr(z)
        hazards = np.exp(-z * z / 2 - log_chances) / _ROOT_2_PI
        value = self._terms.gains[0] + self._exponents @ log_chances
        return -value, -np.append(self._slopes(self._terms.gains), self._exponents * hazards)

    def _constraints(self, unknowns: Floats) -> Floats:
        z = self._z(unknowns)
        modelled = self._terms.slacks[:, 0] - z * self._terms.deviations[:, 0]
        return np.append(modelled, self._exact[:, 0]) * self._row_scales

    def _jacobian(self, unknowns: Floats) -> Floats:
        z = self._z(unknowns)
        modelled = self._terms.slacks - z[:, None] * self._terms.deviations
        by_step = self._slopes(np.vstack([modelled, self._exact]))
        by_z = -np.eye(len(by_step), len(z)) * self._terms.deviations[:, 0]
        return np.hstack([by_step, by_z]) * self._row_scales[:, None]
