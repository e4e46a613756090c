"""What a run's models expect of any design."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from eadmm.run import doubts
from eadmm.run.estimation import fitted_surrogate
from eadmm.run.given_designs import MOST_NAMED, given_designs
from eadmm.run.validation import (
    FEWEST_DESIGNS,
    INTERVAL_DEVIATIONS,
    Models,
    Validated,
    count_designs,
    settings_for,
)
from eadmm.surrogates.as_built import DRAWS, as_built
from eadmm.surrogates.features import Features
from eadmm.surrogates.known import known_objectives
from eadmm.surrogates.limits import objective_limits
from eadmm.surrogates.surrogate import Forecast, Surrogate
from eadmm_problems.core.arrays import Bools, Floats, Ints
from eadmm_problems.core.errors import InputError
from eadmm_problems.core.prose import listed
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.spec import Spec

_AT_ONCE = 4096  # Designs in one forecast, which bounds its memory.
_JEFFREYS = 0.5  # The passes, and the failures, that a count is taken to start with.

_latest: dict[object, "Predictor"] = {}


@dataclass(frozen=True, eq=False, kw_only=True)
class Prediction:
    """What is expected of k designs. It has a length.

    Attributes:
        x: (k, n) the designs, in natural units.
        objectives: (k, m) their likeliest objectives, in natural units and signs. For a stochastic
            problem they are means over seeds. They are NaN where nothing can be said.
        objective_intervals: (k, m, 2) a 95% interval for each, as low and high.
        pass_probability: (k,) the chance that a design runs and passes every constraint. If
            the problem has tolerances, that is as built.
        constraint_probabilities: (k, l) the chance that it passes each constraint.
        evaluated: (k,), True where the objectives are a real result of the run, and no estimate.
        warnings: For each design, the sentences that should be read with its figures.
    """

    x: Floats
    objectives: Floats
    objective_intervals: Floats
    pass_probability: Floats
    constraint_probabilities: Floats
    evaluated: Bools
    warnings: tuple[tuple[str, ...], ...]

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        return f"<Prediction: {len(self)} designs, {sum(map(bool, self.warnings))} with warnings>"


class Predictor:
    """The models of one state of a run. They are fitted when first needed, and then quick."""

    def __init__(self, spec: Spec, results: Evaluations, ids: Ints, reliability: float) -> None:
        self.spec = spec
        self._results = results
        self._ids = ids
        self._reliability = reliability

    @cached_property
    def width(self) -> int:
        """How many inputs the variables make. The time for any use of the models grows with it."""
        return Features(self.spec.space).width

    @property
    def unavailable(self) -> str:
        """Why there are no models, as a sentence. It is empty if there are."""
        return (
            f"{self._fitted[0].upper()}{self._fitted[1:]}." if isinstance(self._fitted, str) else ""
        )

    @property
    def validated(self) -> Validated:
        """The models. This raises `InputError` if they are `unavailable`."""
        if isinstance(self._fitted, str):
            raise InputError(self._fitted)
        return self._fitted

    def predict(self, designs: Any) -> Prediction:
        """See `Result.predict`."""
        spec = self.spec
        x, filled = given_designs(spec, designs)
        rows = self._rows_of(x)
        evaluated = rows >= 0
        real = self._results[rows[evaluated]]
        # The last axis holds the estimate, and the two ends of its interval.
        objectives = np.full((len(x), len(spec.objectives), 3), np.nan)
        chances = np.full((len(x), len(spec.constraints)), np.nan)
        overall = np.full(len(x), np.nan)
        warnings: list[list[str]] = [_of_filling(names) for names in filled]

        modelled = ~evaluated
        undecided = real.failed | spec.has_tolerances  # These lack some of their chances.
        if undecided.any() and not self.unavailable:
            modelled[evaluated] = undecided
        places = np.flatnonzero(modelled)
        at_once = _AT_ONCE // DRAWS if spec.has_tolerances else _AT_ONCE
        for start in range(0, len(places), at_once):
            part = places[start : start + at_once]
            objectives[part], chances[part], overall[part] = self._estimates(x[part])
            unseen = part[~evaluated[part]]
            for place, sentences in zip(unseen, self._doubts(x[unseen]), strict=True):
                warnings[place] += sentences

        objectives[evaluated] = real.objectives[:, :, None]
        if not spec.has_tolerances:
            chances[evaluated] = np.where(real.unanswered, chances[evaluated], ~real.violated)
            overall[evaluated] = real.feasible
        for place in np.flatnonzero(evaluated):
            if reason := self._results.reasons[rows[place]]:
                warnings[place].append(f"It failed as design {self._ids[rows[place]]}: {reason}.")
        for row, fault in spec.space.unmet(x).items():
            overall[row] = 0.0
            warnings[row].append(f"It cannot pass, since {fault}.")
        return Prediction(
            x=x,
            objectives=objectives[:, :, 0],
            objective_intervals=np.sort(objectives[:, :, 1:]),
            pass_probability=overall,
            constraint_probabilities=chances,
            evaluated=evaluated,
            warnings=tuple(map(tuple, warnings)),
        )

    def chances(self, forecast: Forecast, x: Floats) -> tuple[Floats, Floats]:
        """(k, l) the chance of passing each constraint, and (k,) that of running and passing all.

        Each leaves room for a failure that is too rare for the run to have shown it.
        """
        by_constraint = self._by_constraint(np.exp(forecast.log_chances), x)
        known = self.spec.known_constraints
        overall = np.exp(forecast.log_chances.sum(axis=0)) * self._unseen.min()
        overall *= by_constraint[:, known].prod(axis=1)
        overall[np.isnan(by_constraint).any(axis=1)] = np.nan
        return by_constraint, overall

    def _chances_as_built(self, x: Floats) -> tuple[Floats, Floats]:
        """As `chances`, within the variables' tolerances."""
        built = as_built(self.spec, self._models.surrogate, x)
        count, draws, size = built.x.shape
        by_slack = built.limit_chances.reshape(len(built.slacks), count * draws)
        by_draw = self._by_constraint(by_slack, built.x.reshape(-1, size))
        by_constraint = by_draw.reshape(count, draws, len(self.spec.constraints)).mean(axis=1)
        overall = np.where(np.isnan(by_constraint).any(axis=1), np.nan, built.chances)
        return np.maximum(by_constraint, built.chances[:, None]), overall

    def _by_constraint(self, by_slack: Floats, x: Floats) -> Floats:
        """(k, l) each constraint's chance, from the (t, k) chances of a forecast's slacks."""
        spec, models = self.spec, self._models
        by_check = np.vstack([by_slack, np.ones(len(x))])[models.slack_rows]
        if not models.has_objectives:
            by_check[list(objective_limits(spec))] = np.nan
        chances = np.tile(self._unseen[:-1], (len(x), 1))
        for check, limit in enumerate(spec.limits):
            chances[:, limit.constraint] *= by_check[check]
        if (known := spec.known_constraints).any():
            formulas = spec.parsed_formulas.values(x)
            unknown = np.full(len(x), np.nan)
            numbers = np.transpose([formulas.get(c.name, unknown) for c in spec.constraints])
            chances[:, known] = ~(spec.breaches(numbers) | np.isnan(numbers))[:, known]
        return chances

    @cached_property
    def _models(self) -> Models:
        """Where the recommended designs come from models, those are used, so that the two agree."""
        whole = self.validated.whole
        if not (self.spec.passes_by_chance and whole.has_objectives):
            return whole
        fitted = fitted_surrogate(self.spec, self._results, self._reliability)
        return whole if fitted is None else Models(fitted[0])

    @cached_property
    def _fitted(self) -> Validated | str:
        """The models, or why there are none."""
        results = self._results
        if (count := count_designs(results.x[~results.crashed])) < FEWEST_DESIGNS:
            return f"models need results for {FEWEST_DESIGNS} designs, and this run has {count}"
        if not Surrogate(self.spec, settings_for(self.spec)).affordable:
            return "this problem has too many variables and objectives for models"
        try:
            return Validated(self.spec, results)
        except FloatingPointError:
            return "no models could be fitted to these results"

    def _doubts(self, x: Floats) -> list[list[str]]:
        if len(x) == 0:
            return []
        far = doubts.about_designs(self.validated, x)
        crashes = doubts.about_crashing(self.validated, x)
        general = doubts.about_models(self.validated)
        return [[*own, *crash, *general] for own, crash in zip(far, crashes, strict=True)]

    @cached_property
    def _unseen(self) -> Floats:
        """For each constraint and for running, the most that so many verdicts can vouch for."""
        verdicts = (~self._results.unanswered).sum(axis=0)
        verdicts[self.spec.known_constraints] = len(self._results)
        counts = np.append(verdicts, len(self._results))
        return (counts + _JEFFREYS) / (counts + 2 * _JEFFREYS)

    @cached_property
    def _row_by_design(self) -> dict[bytes, int]:
        """A result with values counts before a crash, and an early one before a late one."""
        results = self._results
        order = np.argsort(results.crashed, kind="stable")[::-1].tolist()
        x = results.x + 0.0  # This turns -0.0 into 0.0.
        return {x[row].tobytes(): row for row in order}

    def _rows_of(self, x: Floats) -> Ints:
        """The row that holds each design's one true result, or -1."""
        if self.spec.stochastic:
            return np.full(len(x), -1)
        rows = [self._row_by_design.get(design.tobytes(), -1) for design in x + 0.0]
        return np.array(rows, dtype=np.int64)

    def _estimates(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """(k, m, 3) each objective and the ends of its interval, and then the `chances`."""
        spec, models = self.spec, self._models
        forecast = self.validated.forecast(spec.space.encode(x), models)
        normals = np.array([[0.0], [-INTERVAL_DEVIATIONS], [INTERVAL_DEVIATIONS]])
        objectives = (models.surrogate.draws(forecast, normals) * spec.signs).swapaxes(1, 2)
        if not models.has_objectives:
            objectives[:] = np.nan
        chances, overall = (
            self._chances_as_built(x) if spec.has_tolerances else self.chances(forecast, x)
        )
        formulas = spec.parsed_formulas.values(x)
        for j in np.flatnonzero(known_objectives(spec)).tolist():
            objectives[:, j] = formulas[spec.objectives[j].name][:, None]
            overall[np.isnan(objectives[:, j, 0])] = 0.0
        return objectives, chances, overall


def predictor_of(spec: Spec, results: Evaluations, ids: Ints, reliability: float) -> Predictor:
    """A run's report and its summary ask in turn, and share one predictor."""
    verdicts = results.violated, results.unanswered
    arrays = results.x, results.objectives, *verdicts, results.constraint_values, ids
    key = (repr(spec), reliability, *(hashlib.sha256(array.tobytes()).digest() for array in arrays))
    if (found := _latest.get(key)) is None:
        found = Predictor(spec, results, ids, reliability)
        _latest.clear()
        _latest[key] = found
    return found


def _of_filling(names: list[str]) -> list[str]:
    if not names:
        return []
    return [f"It takes {listed(names[:MOST_NAMED], len(names))} from the baseline."]
