"""A run's models as smooth functions, and the best design that they expect near a given one."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear, minimize

from eadmm.run.validation import Validated
from eadmm.surrogates.features import natural_values
from eadmm_problems.core.arrays import Bools, Floats, Ints

_REACH = 0.25  # A search stays within this share of each variable's range from its start.
_STEP = 1e-4  # Of the finite differences, in the unit cube.
_ITERATIONS = 15  # Of SLSQP, at most.
_TOLERANCE = 1e-5  # SLSQP stops when an iteration gains less than this share of a scale.
_ACTIVE = 3e-3  # A bound or a limit is met by a design that is within this share of its scale.
_PROBE = (
    0.3  # A variable is moved by this share of its range, to see whether a limit depends on it.
)
_SIGNIFICANT = 2.5  # It does if the limit's model then changes by so many of its deviations.
_LARGEST = 1e3  # A scaled value is cut off here, and one that is undefined is taken to be this.
_FARTHER_RESULTS = (
    4  # Results beyond twice an easing, which also help to put it on a model's scale.
)


class Question(NamedTuple):
    """How much better can some objectives get near a design, while some others get no worse?

    Attributes:
        start: The design, in the unit cube.
        improved: (m,) the objectives that must all gain alike, as shares of their scales.
        held: (m,) the objectives that must not get worse.
        low, high: The bounds, in the unit cube.
        allowances: How far each of `Response.values`' violations may exceed 0.
    """

    start: Floats
    improved: Bools
    held: Bools
    low: Floats
    high: Floats
    allowances: Floats


class Prices(NamedTuple):
    """The Lagrange multipliers of an answer: what it gains for each unit of easing.

    Attributes:
        bounds: (2, n) for each lower and each upper bound.
        violations: For each of `Response.values`' violations.
    """

    bounds: Floats
    violations: Floats


class Response:
    """The expected objectives and violations of designs, each divided by a scale.

    The violations are those of the checks of `Models`, and then those of the requirements.
    """

    def __init__(self, validated: Validated, objective_scales: Floats) -> None:
        self._validated = validated
        self._models = validated.whole
        self._space = validated.spec.space
        self._objectives = len(objective_scales)
        known = np.append(validated.spec.known_constraints, False)[validated.constraint_of]
        self._known_checks = np.flatnonzero(known)
        at_sample = self._unscaled(validated.points)[:, self._objectives :]
        deviations = np.ma.masked_invalid(at_sample).std(axis=0).filled(1.0)
        self._scales = np.append(objective_scales, np.where(deviations > 0, deviations, 1.0))
        self._at_sample = at_sample / self._scales[self._objectives :]
        self.violation_count = len(deviations)

    def values(self, points: Floats) -> Floats:
        """(k, m + violations) the minimised objectives, and then the violations."""
        scaled = np.nan_to_num(self._unscaled(points) / self._scales, nan=_LARGEST)
        scaled[:, self._objectives :] = scaled[:, self._objectives :].clip(-_LARGEST, _LARGEST)
        return scaled

    def allowance(self, check: int, easing: float) -> float:
        """The scaled violation of a design that is over a limit by `easing`, in its own units.

        A model has a scale of its own, so a parabola is fitted to the results near the limit.
        """
        if check in self._known_checks:
            return float(easing / self._scales[self._objectives + check])
        multiples = self._validated.violations[check] / easing
        rows = np.flatnonzero(np.isfinite(multiples) & (multiples != 0))
        rows = rows[np.argsort(np.abs(multiples[rows]))]
        rows = rows[: np.count_nonzero(np.abs(multiples[rows]) <= 2) + _FARTHER_RESULTS]
        weights = 1 / np.maximum(np.abs(multiples[rows]), 1) ** 2
        terms = (weights * [multiples[rows], multiples[rows] ** 2]).T
        coefficients = np.linalg.lstsq(terms, weights * self._at_sample[rows, check], rcond=None)[0]
        return max(0.0, float(coefficients.sum()))

    def best(self, question: Question, first: Floats) -> tuple[Floats, float]:
        """The answer to a question, searched for from `first`, and its gain. That is NaN if lost.

        Discrete variables may lie between their levels, and categories stay as they are.
        """
        free = self._free(question)
        rows, ceilings, aimed = self._demands(question)
        low = np.maximum(question.low, np.minimum(question.start - _REACH, question.high))
        high = np.minimum(question.high, np.maximum(question.start + _REACH, question.low))

        def point_of(unknowns: Floats) -> Floats:
            point = question.start.copy()
            point[free] = unknowns[:-1]
            return point

        def slacks(unknowns: Floats) -> Floats:
            """The unknowns are the free variables, and lastly the gain."""
            return ceilings - aimed * unknowns[-1] - self.values(point_of(unknowns)[None])[0, rows]

        def slopes(unknowns: Floats) -> Floats:
            return -np.column_stack([self._slopes(point_of(unknowns), free)[rows], aimed])

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # SLSQP may step outside by a rounding.
            found = minimize(
                lambda unknowns: -unknowns[-1],
                np.append(first.clip(low, high)[free], 0.0),
                jac=lambda unknowns: np.append(np.zeros(len(free)), -1.0),
                method="SLSQP",
                bounds=[*zip(low[free], high[free], strict=True), (None, None)],
                constraints={"type": "ineq", "fun": slacks, "jac": slopes},
                options={"maxiter": _ITERATIONS, "ftol": _TOLERANCE},
            ).x
        left = slacks(np.append(found[:-1], 0.0))
        lost = not np.isfinite(left).all() or (left[~aimed] < -_ACTIVE).any()
        return point_of(found), np.nan if lost else float(left[aimed].min())

    def prices(self, question: Question, point: Floats, gain: float) -> Prices:
        """The multipliers that best meet the Karush-Kuhn-Tucker conditions at an answer."""
        rows, ceilings, aimed = self._demands(question)
        met = ceilings - aimed * gain - self.values(point[None])[0, rows] < _ACTIVE
        active = rows[met]
        free = self._free(question)
        at_bound = np.array([point - question.low, question.high - point])[:, free] < _ACTIVE
        at_reach = np.array([question.start - point, point - question.start])[:, free]
        sides, columns = np.nonzero(at_bound | (at_reach > _REACH - _ACTIVE))
        normals = np.zeros((len(sides), len(free) + 1))
        normals[np.arange(len(sides)), columns] = 2 * sides - 1
        gradients = np.column_stack([self._slopes(point, free)[active], aimed[met]])
        target = np.append(np.zeros(len(free)), 1.0)
        matrix = np.vstack([gradients, normals]).T
        multipliers = lsq_linear(matrix, target, bounds=(0, np.inf), method="bvls").x

        of_values = np.zeros(self._objectives + self.violation_count)
        of_values[active] = multipliers[: len(active)]
        # A limit's model gives even an idle variable some slope, which must earn its bound nothing.
        doubtful = self._doubtful(question, free)[active][:, columns]
        unearned = of_values[active] @ ((-gradients @ normals.T).clip(min=0) * doubtful)
        of_bounds = (multipliers[len(active) :] - unearned).clip(min=0)
        bounds = np.zeros((2, len(point)))
        bounds[sides, free[columns]] = of_bounds * at_bound[sides, columns]
        return Prices(bounds, of_values[self._objectives :])

    def _doubtful(self, question: Question, free: Ints) -> Bools:
        """(values, free variables) True where a limit's model cannot tell an effect from none."""
        probes = _moved_inwards(question.start, free, _PROBE)[0]
        slacks, deviations = self._models.slacks(self._validated.forecast(probes, self._models))
        changes = np.abs(slacks[:, :-1] - slacks[:, -1:])
        modelled = np.flatnonzero(self._models.slack_rows >= 0)
        found = np.zeros((len(self._scales), len(free)), dtype=bool)
        found[self._objectives + modelled] = (changes < _SIGNIFICANT * deviations[:, :-1])[modelled]
        return found

    def _free(self, question: Question) -> Ints:
        space = self._space
        inactive = space.conditions.inactive(space.decode(question.start[None]))[0]
        return np.flatnonzero(~space.categorical & ~inactive & (space.counts > 1))

    def _demands(self, question: Question) -> tuple[Ints, Floats, Bools]:
        """The columns of `values` that have a ceiling, their ceilings, and which must gain."""
        at_start = self.values(question.start[None])[0]
        ceilings = at_start.copy()
        # The start passed, even if a model doubts it.
        violations = slice(self._objectives, None)
        ceilings[violations] = np.maximum(at_start[violations], 0) + question.allowances
        in_force = np.isfinite(question.allowances) & (at_start[violations] > -_LARGEST)
        rows = np.flatnonzero(np.append(question.improved | question.held, in_force))
        aimed = np.append(question.improved, np.zeros(self.violation_count, dtype=bool))
        return rows, ceilings[rows], aimed[rows]

    def _slopes(self, point: Floats, free: Ints) -> Floats:
        """(values, free variables) by differences towards the middle of the cube."""
        probes, steps = _moved_inwards(point, free, _STEP)
        values = self.values(probes)
        return ((values[:-1] - values[-1]) / steps[:, None]).T.clip(-_LARGEST, _LARGEST)

    def _unscaled(self, points: Floats) -> Floats:
        surrogate = self._models.surrogate
        forecast = surrogate.forecast(points)
        checks = -self._models.slacks(forecast)[0].T
        columns = [surrogate.expected(forecast), checks]
        if (requirements := self._space.requirements) is not None:
            violations = requirements.violations(natural_values(self._space, points))
            stated = violations.shape[1] - len(self._known_checks)  # The known limits come last.
            checks[:, self._known_checks] = violations[:, stated:]
            # An equality is two inequalities.
            columns += [violations[:, :stated], -violations[:, requirements.equal]]
        return np.hstack(columns)


def _moved_inwards(point: Floats, free: Ints, distance: float) -> tuple[Floats, Floats]:
    """The point with each free variable moved in turn and lastly with none, and those steps."""
    steps = np.where(point[free] > 0.5, -distance, distance)
    probes = np.tile(point, (len(free) + 1, 1))
    probes[np.arange(len(free)), free] += steps
    return probes, steps
