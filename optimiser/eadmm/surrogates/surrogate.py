"""The stand-in for the simulator: a model of each objective, of each limit, and of crashing."""

from typing import ClassVar, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr

from eadmm.state import Stateful
from eadmm.surrogates.features import Features
from eadmm.surrogates.kernel import Prior
from eadmm.surrogates.known import KnownResults
from eadmm.surrogates.limits import objective_limits, own_limits, worst_violation
from eadmm.surrogates.memory import Memory
from eadmm.surrogates.models import LimitModel, NoisyObjectiveModel, ObjectiveModel, ViolationModel
from eadmm.surrogates.observations import as_violations
from eadmm.surrogates.settings import ModelSettings
from eadmm_problems.core.arrays import Bools, Floats, Ints
from eadmm_problems.core.spec import Spec

_FEWEST_ANSWERS = 3  # Results needed before any model is fitted.


class Forecast(NamedTuple):
    """What is expected of k designs.

    Attributes:
        inputs: Their features.
        means, deviations: (k, m) of their warped objectives. One that is known beforehand is not
            warped, and has no deviation.
        slacks: (t, k) for each of t models of something that can fail, how many deviations of
            its noise a design is inside the limit. The chance of passing would be Phi(slack), if
            the slack were known exactly.
        slack_deviations: (t, k) the standard deviations of the slacks.
        ruled_out: (k,) True where it is known beforehand that a design cannot pass.
    """

    inputs: Floats
    means: Floats
    deviations: Floats
    slacks: Floats
    slack_deviations: Floats
    ruled_out: Bools

    @property
    def log_chances(self) -> Floats:
        """(t, k) the log of the chance that one more evaluation passes each limit."""
        return log_ndtr(self.slacks / np.hypot(1, self.slack_deviations))

    @property
    def chances(self) -> Floats:
        """(k,) the chance that one more evaluation runs and passes."""
        return np.exp(self.log_chances.sum(axis=0)) * ~self.ruled_out


class Surrogate(Stateful):
    """Fits models to the most useful results in its `memory`.

    Each model learns from the results that gave its value, so a partial answer teaches some models
    and not others. What is known beforehand has no model, and a limit on an objective uses the
    objective's. Any other limit's model sees the objectives beside the variables. A stress that is
    tied to an objective is then learned from every result, and not only from its flags.

    Attributes:
        affordable: Whether the problem is small enough to have models at all.
        counted_limits: The limits that the last fit covered.
        early_checks: Which of a forecast's slacks have failed only in partial answers.
    """

    saved: ClassVar = {
        "memory": "memory",
        "objective_models": "_objective_models",
        "limit_models": "_limit_models",
        "crash_model": "_crash_model",
    }

    def __init__(self, spec: Spec, settings: ModelSettings) -> None:
        self.memory = Memory(spec, settings.most_rows)
        self.known = KnownResults(spec)
        self.space = spec.space
        self.stochastic = spec.stochastic
        self._settings = settings
        self._features = Features(spec.space, settings.modes)
        self._modelled_objectives: list[int] = np.flatnonzero(~self.known.objectives).tolist()
        self._own_limits = own_limits(spec)
        self._objective_limits = objective_limits(spec)
        width = self._features.width

        most_models = settings.most_work // (width + settings.most_rows)
        # One model is that of crashing.
        room_for_limits = most_models - len(self._modelled_objectives) - 1
        own = [spec.limits[place] for place in self._own_limits]
        limit_models = min(len(own), max(room_for_limits, 1))
        self.affordable = limit_models <= room_for_limits
        # For each limit with a model of its own: its violation where the limited quantity is 0.
        self._zeros = [
            -limit.sign * limit.bound if limit_models == len(own) else 0.0 for limit in own
        ]
        if not self.affordable:
            self._modelled_objectives = []
            limit_models = 0

        self._objective_models = tuple(self._objective_model() for _ in self._modelled_objectives)
        limit_prior = self._limit_prior(width + len(spec.objectives))
        self._limit_models = tuple(LimitModel(limit_prior, settings) for _ in range(limit_models))
        self._crash_model = ViolationModel(self._limit_prior(width), settings)

        self.counted_limits = np.ones(len(spec.limits), dtype=bool)
        self.early_checks: list[int] = []
        self._fitted_limits: list[ViolationModel] = []
        self._fitted_places: list[int] = []  # Their places among the limits' models.
        self._fitted_crashes = False

    @property
    def ready(self) -> bool:
        """Whether there is enough to learn from."""
        answers = np.count_nonzero(~self.memory.crashed)
        return self.affordable and len(self.memory.whole) > 0 and bool(answers >= _FEWEST_ANSWERS)

    @property
    def slack_rows(self) -> Ints:
        """For each of `Spec.limits`, and then crashing, its row of a forecast's slacks or -1."""
        crashing = len(self.counted_limits)
        rows = np.full(crashing + 1, -1)
        for row, j in enumerate(self._fitted_places):
            rows[self._own_limits[j :: len(self._limit_models)]] = row
        later = [crashing] * self._fitted_crashes + list(self._objective_limits)
        rows[later] = len(self._fitted_places) + np.arange(len(later))
        return rows

    def fit(self, work: int, *, relaxed: bool = False) -> None:
        """Fit every model, with the effort of `work` single fits. This undoes any `believe`.

        A `relaxed` fit leaves out the limits that cannot be learned yet.
        """
        memory = self.memory
        self.counted_limits = memory.learnable_limits | (not relaxed)
        rows = np.append(memory.useful, memory.latest_partial_answers)
        inputs = self._features.of(memory.points[rows])
        means = self.known.at(memory.points[rows])[0]
        for j, model in self._models_by_objective.items():
            values = memory.objectives[rows, j]
            given = _given(values)
            bounds = [each.bound for each in self._objective_limits.values() if each.objective == j]
            model.fit(inputs[:, given], values[given], work, bounds)
            means[:, j] = model.denoised(inputs, values)
        self._fit_limits(self._with_objectives(inputs, means), rows, work)
        self._fit_crashes(rows, work)

    def forecast(self, points: Floats) -> Forecast:
        """What is expected of these designs. A discrete variable may lie between its levels."""
        inputs = self._features.of(points)
        means, ruled_out = self.known.at(points)
        variances = np.zeros(means.shape)
        for j, model in self._models_by_objective.items():
            means[:, j], variances[:, j] = model.posterior.predict(inputs)
        deviations = np.sqrt(variances)
        slacks, slack_deviations = self._slacks(inputs, means, deviations)
        return Forecast(inputs, means, deviations, slacks, slack_deviations, ruled_out)

    def cautious_forecast(self, points: Floats) -> Forecast:
        """As `forecast`, but the limits also allow for not knowing the objectives that they see."""
        forecast = self.forecast(points)
        deviations = forecast.slack_deviations
        own = slice(len(self._fitted_limits))
        for axis in np.eye(forecast.means.shape[1])[self._modelled_objectives]:
            moved = forecast.means + axis * forecast.deviations
            moved_slacks = self._slacks(forecast.inputs, moved, forecast.deviations)[0]
            deviations[own] = np.hypot(deviations[own], (moved_slacks - forecast.slacks)[own])
        return forecast

    def draws(self, forecast: Forecast, normals: Floats) -> Floats:
        """(k, d, m) expected objectives that k designs may have, for (d, m) normal draws."""
        warped = forecast.means[:, None] + forecast.deviations[:, None] * normals
        for j, model in self._models_by_objective.items():
            warped[:, :, j] = model.unwarped(warped[:, :, j], forecast.inputs, forecast.means[:, j])
        return warped

    def expected(self, forecast: Forecast) -> Floats:
        """(k, m) the objectives at the centre of a forecast, on their own scales."""
        return self.draws(forecast, np.zeros((1, forecast.means.shape[1])))[:, 0]

    def plausible_draws(self, forecast: Forecast, count: int, rng: Generator) -> Floats:
        """As `draws`, with `count` for each of many plausible models. This is much slower."""
        found = [m.plausible_means(forecast.inputs, count, rng) for m in self._objective_models]
        draws = np.repeat(forecast.means[:, None], found[0].shape[1] if found else 1, axis=1)
        for j, means in zip(self._modelled_objectives, found, strict=True):
            draws[:, :, j] = means
        return draws

    def noise_variances(self, forecast: Forecast) -> Floats:
        """(k, m) the variances of single results, on the models' scales."""
        variances = np.zeros(forecast.means.shape)
        for j, model in self._models_by_objective.items():
            variances[:, j] = model.noise_variance(forecast.inputs, forecast.means[:, j])
        return variances

    def believe(self, point: Floats) -> Floats:
        """Act as if one design's objectives had come out as expected, and return them."""
        forecast = self.forecast(point[None])
        for model in self._objective_models:
            model.posterior.believe(forecast.inputs)
        return self.expected(forecast)[0]

    @property
    def _models_by_objective(self) -> dict[int, ObjectiveModel]:
        return dict(zip(self._modelled_objectives, self._objective_models, strict=True))

    def _objective_model(self) -> ObjectiveModel:
        width = self._features.width
        if self.stochastic:
            return NoisyObjectiveModel(width, self._settings)
        prior = Prior(width, self._settings.noise, self._settings.roughness)
        return ObjectiveModel(prior, self._settings)

    def _limit_prior(self, features: int) -> Prior:
        settings = self._settings
        if not self.stochastic:
            return Prior(features, settings.noise, settings.roughness)
        detail = settings.detail(self._features.width)
        return Prior(
            features,
            settings.stochastic_noise,
            settings.stochastic_roughness,
            relevance_freedom=detail,
        )

    def _slacks(self, inputs: Floats, means: Floats, deviations: Floats) -> tuple[Floats, Floats]:
        """Those of the limits' own models, then of crashing, and then of limits on objectives."""
        joined = self._with_objectives(inputs, means)
        rows = [model.slacks(joined) for model in self._fitted_limits]
        if self._fitted_crashes:
            rows.append(self._crash_model.slacks(inputs))
        for j, sign, bound in self._objective_limits.values():
            model = self._models_by_objective[j]
            noise_deviations = np.sqrt(model.noise_variance(inputs, means[:, j]))
            slacks = sign * (model.warp.apply(np.array(bound)) - means[:, j])
            rows.append((slacks / noise_deviations, deviations[:, j] / noise_deviations))
        slacks, slack_deviations = np.reshape(rows, (len(rows), 2, len(means))).swapaxes(0, 1)
        return slacks, slack_deviations

    def _fit_limits(self, inputs: Floats, rows: Ints, work: int) -> None:
        """If there are fewer models than limits, the limits are dealt out to them in turn."""
        violations = np.where(self.counted_limits, self.memory.violations[rows], -np.inf)
        violations = violations.take(self._own_limits, axis=1)
        self._fitted_limits = []
        self._fitted_places = []
        self.early_checks = []
        whole = ~self.memory.lacks_objective[rows]
        for j, model in enumerate(self._limit_models):
            worst = worst_violation(violations[:, j :: len(self._limit_models)])
            given = _given(worst)
            if model.fit(inputs[:, given], worst[given], rows[given], self._zeros[j], work):
                if (worst > 0).any() and not (worst[whole] > 0).any():
                    self.early_checks.append(len(self._fitted_limits))
                self._fitted_limits.append(model.fitted)
                self._fitted_places.append(j)

    def _fit_crashes(self, answered: Ints, work: int) -> None:
        crashed = self.memory.latest_crashes
        self._fitted_crashes = len(crashed) > 0
        if self._fitted_crashes:
            rows = np.concatenate([answered, crashed])
            inputs = self._features.of(self.memory.points[rows])
            self._crash_model.fit(inputs, as_violations(np.isin(rows, crashed)), rows, work=work)

    def _with_objectives(self, inputs: Floats, warped: Floats) -> Floats:
        warped = self.known.standardised(warped)
        extra = np.broadcast_to(warped * self._settings.objective_feature, (2, *warped.shape))
        return np.concatenate([inputs, extra], axis=2)


def _given(values: Floats) -> Bools | slice:
    """An index of the values that are not NaN. If that is all of them, it makes no copy."""
    missing = np.isnan(values)
    return ~missing if missing.any() else slice(None)
