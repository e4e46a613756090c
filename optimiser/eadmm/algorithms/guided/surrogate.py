"""The stand-in for the simulator: a model of each objective, of each limit, and of crashing."""

from typing import ClassVar, NamedTuple

import numpy as np

from eadmm.algorithms.base import Outcomes
from eadmm.algorithms.guided.features import Features
from eadmm.algorithms.guided.models import LimitModel, MarginModel, ObjectiveModel
from eadmm.algorithms.guided.parameters import ModelParameters
from eadmm.algorithms.state import Stateful
from eadmm.pareto.fronts import nondominated, spread
from eadmm.surrogates.kernel import Prior
from eadmm.surrogates.warping import LARGEST
from eadmm_problems.core.arrays import Bools, Floats, Ints
from eadmm_problems.core.spec import Spec

_SAME = 1e-9  # Values this near each other, as a share of their spread, count as equal.


class Forecast(NamedTuple):
    """The features of k designs, and the means and deviations of their warped objectives."""

    inputs: Floats
    means: Floats
    deviations: Floats


class Surrogate(Stateful):
    """Remembers results, and fits its models to the most useful of them.

    A limit's model sees the objectives beside the variables. A stress that is both minimised and
    limited is then learned from every result, and not only from its flags.
    """

    saved: ClassVar = {
        "points": "_points",
        "objectives": "_objectives",
        "margins": "_margins",
        "objective_models": "_objective_models",
        "limit_models": "_limit_models",
        "crash_model": "_crash_model",
    }

    def __init__(self, spec: Spec, parameters: ModelParameters) -> None:
        self._features, self._parameters = Features(spec.space), parameters
        width, count, limits = self._features.width, len(spec.objectives), spec.limits
        room = parameters.most_work // (width + parameters.most_rows) - count - 1
        groups = min(len(limits), parameters.most_limit_models, max(room, 1))
        self.affordable = groups <= room
        self._zeros = [
            -limit.sign * limit.bound if groups == len(limits) else 0.0 for limit in limits
        ]
        self._points = np.empty((0, spec.space.size))
        self._objectives, self._margins = np.empty((0, count)), np.empty((0, len(limits)))
        count, groups = (count, groups) if self.affordable else (0, 0)
        self._objective_models = tuple(self._objective_model() for _ in range(count))
        self._limit_models = tuple(
            LimitModel(self._prior(width + count), parameters) for _ in range(groups)
        )
        self._crash_model = MarginModel(self._prior(width), parameters)
        self._fitted_limits: list[MarginModel] = []
        self._crashing, self._counted = False, np.ones(len(limits), dtype=bool)

    @property
    def size(self) -> int:
        """How many results it has."""
        return len(self._points)

    @property
    def crashes(self) -> int:
        """How many of them are crashes."""
        return self.size - len(self._ran)

    @property
    def ready(self) -> bool:
        """Whether there is enough to learn from."""
        return self.affordable and len(self._ran) >= self._parameters.fewest_rows

    @property
    def informed(self) -> bool:
        """Whether each limit has given a hint of where it passes: by passing, or by a number."""
        return bool(self._hinted.all())

    @property
    def partly_informed(self) -> bool:
        """Whether some limits have given no hint, and the others shape what has passed."""
        passing = ~(self._margins[self._ran][:, self._hinted] > 0).any(axis=1)
        return not self.informed and bool(passing.any()) and not passing.all()

    @property
    def _passing(self) -> Ints:
        rows = self._ran
        return rows[~(self._margins[rows][:, self._counted] > 0).any(axis=1)]

    @property
    def _hinted(self) -> Bools:
        return np.asarray(np.isfinite(np.maximum(self._margins[self._ran], 0)).any(axis=0))

    @property
    def _ran(self) -> Ints:
        return np.flatnonzero(~np.isnan(self._objectives[:, 0]))

    def remember(self, outcomes: Outcomes) -> None:
        """Take in results. A design that crashed has NaN for all of them."""
        told, crashed = outcomes.evaluated, outcomes.failed.points
        margins = outcomes.margins
        if margins is None:
            margins = np.where(told.flags, np.inf, -np.inf)

        def extended(old: Floats, new: Floats) -> Floats:
            new = np.where(np.isinf(new), new, np.clip(new, -LARGEST, LARGEST))
            return np.vstack([old, new, np.full((len(crashed), old.shape[1]), np.nan)])

        self._points = np.vstack([self._points, told.points, crashed])
        self._objectives = extended(self._objectives, told.objectives)
        self._margins = extended(self._margins, margins)
        if len(told) + len(crashed) > (most := self._parameters.most_adopted):
            crashes = np.setdiff1d(np.arange(self.size), self._ran)[-self._parameters.most_rows :]
            kept = np.union1d(self._useful_rows(most), crashes)
            self._points, self._objectives = self._points[kept], self._objectives[kept]
            self._margins = self._margins[kept]

    def front(self) -> Floats:
        """The objectives of the feasible front, or of the unconstrained one if there is none."""
        objectives = self._objectives[self._passing if len(self._passing) else self._ran]
        return objectives[nondominated(objectives)]

    def passed(self) -> Floats:
        """The designs that passed every limit of the last fit."""
        return self._points[self._passing]

    def floors(self) -> Floats:
        """Each objective's best value if several designs share it, which suggests a hard limit."""
        objectives = self._objectives[self._ran]
        best = objectives.min(axis=0)
        sharing = objectives - best <= _SAME * (np.median(objectives, axis=0) - best)
        return np.where(sharing.sum(axis=0) >= self._parameters.floor_ties, best, -np.inf)

    def usual_objectives(self) -> Floats:
        """The objectives that most results are better than."""
        return np.quantile(self._objectives[self._ran], self._parameters.usual_quantile, axis=0)

    def misses(self) -> Floats:
        """The latest designs that crashed or failed a limit."""
        missed = np.isnan(self._objectives[:, 0]) | (self._margins > 0).any(axis=1)
        return self._points[missed][-self._parameters.most_rows :]

    def log_preference(self, points: Floats) -> Floats:
        """What to add to the logarithm of these designs' worth, whatever the models say."""
        return np.zeros(len(points))

    def fit(self, work: int, *, relaxed: bool = False) -> None:
        """Fit every model, with the effort of `work` single fits. It forgets what it believed.

        A `relaxed` fit leaves out the limits that have given no hint of where they pass.
        """
        self._counted = self._hinted | (not relaxed)
        margins = np.where(self._counted, self._margins, -np.inf)
        rows = self._useful_rows(self._parameters.most_rows)
        inputs, objectives = self._features.of(self._points[rows]), self._objectives[rows]
        warped = np.empty(objectives.shape)
        for j, model in enumerate(self._objective_models):
            model.fit(inputs, objectives[:, j], work)
            warped[:, j] = self._as_seen_by_limits(model, inputs, objectives[:, j])
        inputs, groups = self._with_objectives(inputs, warped), len(self._limit_models)
        self._fitted_limits = [
            limit.fitted
            for j, limit in enumerate(self._limit_models)
            if limit.fit(inputs, _worst(margins[rows, j::groups]), rows, self._zeros[j], work)
        ]
        crashed = np.flatnonzero(np.isnan(self._objectives[:, 0]))[-self._parameters.most_rows :]
        self._crashing = len(crashed) > 0
        if self._crashing:
            signs = np.repeat([-np.inf, np.inf], [len(rows), len(crashed)])
            rows = np.concatenate([rows, crashed])
            self._crash_model.fit(self._features.of(self._points[rows]), signs, rows, work=work)

    def forecast(self, points: Floats) -> Forecast:
        """What is expected of these designs' objectives."""
        inputs = self._features.of(points)
        means, variances = np.stack(
            [m.posterior.predict(inputs) for m in self._objective_models], axis=2
        )
        return Forecast(inputs, means, np.sqrt(variances))

    def draws(self, forecast: Forecast, normals: Floats) -> Floats:
        """(k, d, m) objectives that k designs may have, for (d, m) standard normal draws."""
        warped = forecast.means[:, None] + forecast.deviations[:, None] * normals
        for j, model in enumerate(self._objective_models):
            warped[:, :, j] = model.warp.undo(warped[:, :, j])
        return warped

    def log_chance(self, forecast: Forecast, floors: Floats) -> Floats:
        """The log of each design's chance to run and pass, or a bound if it is below its floor."""
        total = np.zeros(len(floors))
        for model, inputs in self._tests(forecast):
            if len(rows := np.flatnonzero(total >= floors)):
                total[rows] += model.log_passing(inputs[:, rows])
        return total

    def believe(self, point: Floats) -> Floats:
        """Act as if one design's objectives had come out as expected, and return them."""
        forecast = self.forecast(point[None])
        for model in self._objective_models:
            model.posterior.believe(forecast.inputs)
        return self.draws(forecast, np.zeros((1, len(self._objective_models))))[0, 0]

    def _prior(self, features: int) -> Prior:
        return Prior(features, self._parameters.noise)

    def _objective_model(self) -> ObjectiveModel:
        return ObjectiveModel(self._prior(self._features.width), self._parameters)

    def _as_seen_by_limits(self, model: ObjectiveModel, inputs: Floats, values: Floats) -> Floats:
        return model.warp.apply(values)

    def _tests(self, forecast: Forecast) -> list[tuple[MarginModel, Floats]]:
        """Each model of something that a design can fail, with its inputs."""
        joined = self._with_objectives(forecast.inputs, forecast.means)
        tests = [(model, joined) for model in self._fitted_limits]
        return tests + [(self._crash_model, forecast.inputs)] * self._crashing

    def _with_objectives(self, inputs: Floats, warped: Floats) -> Floats:
        extra = np.broadcast_to(warped * self._parameters.objective_feature, (2, *warped.shape))
        return np.concatenate([inputs, extra], axis=2)

    def _useful_rows(self, most: int) -> Ints:
        """All results, or if there are too many, an even part of the front and the latest."""
        rows = self._ran
        if len(rows) <= most:
            return rows
        failures = (self._margins[rows] > 0).sum(axis=1)
        best = rows[failures == failures.min()]
        front = best[nondominated(self._objectives[best])]
        front = front[spread(self._objectives[front], most // 3)]
        return np.union1d(front, np.setdiff1d(rows, front)[len(front) - most :])


def _worst(margins: Floats) -> Floats:
    """One margin for limits that share a model. Each counts on the scale of its own numbers."""
    if margins.shape[1] == 1:
        return margins[:, 0]
    sizes = np.abs(np.where(np.isfinite(margins), margins, 0)).mean(axis=0)
    return (margins / np.where(sizes > 0, sizes, 1.0)).max(axis=1)
