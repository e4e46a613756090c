"""Models of a run's results, which are tested and calibrated on designs that they have not seen.

A search crowds its designs together, and a Gaussian process is then too sure of itself. So the
designs are dealt into folds, and each fold is predicted by models that are fitted without it. Each
model's deviations are then widened until they would have been right for those predictions.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri
from threadpoolctl import threadpool_limits

from eadmm.pareto.fronts import spread
from eadmm.run.front import front_rows
from eadmm.run.outcomes import outcomes_of
from eadmm.surrogates.observations import Observations
from eadmm.surrogates.settings import ModelSettings
from eadmm.surrogates.surrogate import Forecast, Surrogate
from eadmm_problems.core.arrays import Bools, Floats, Ints, thinned
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.spec import Spec

FOLDS = 3
FEWEST_DESIGNS = 8  # With fewer, models would only repeat their priors.
ENOUGH_DESIGNS = 20  # Fewer held-out errors cannot show how large the worst 5% are.
FEWEST_OF_EACH = 5  # Passes, and failures, without which a constraint's model gets no score.
COVERAGE = 0.95
INTERVAL_DEVIATIONS = float(ndtri((1 + COVERAGE) / 2))

_EVEN_ROWS = 150  # The models of a longer run learn from an even sample of this size,
_FRONT_ROWS = 60  # and from at most so many designs of its front.
_MODES = 6  # The further inputs of a deterministic simulator's models, for each series.
_WORK = 15  # The effort of a fit, which is enough for all the updates that it may have.
_GOOD_CORRELATION = 0.7  # The least rank correlation of a good model of an objective.
_GOOD_SEPARATION = 0.8  # The least area under the ROC curve of a good model of a constraint.
_BEYOND_CHANCE = 3.7  # Standard deviations, which pure noise reaches once in 10,000 tries.
_WIDENINGS = np.geomspace(1, 32, 21)  # The factors that are tried for a limit's deviations.
_STRAYS = 0.01  # No verdict counts as less likely, so that one surprise cannot blur every chance.
_NORMALS = np.sinh(np.linspace(-6, 6, 241))  # A held-out error is measured on this grid.
_SURE = 1e6  # The slack of a limit that has no model, since it has never failed.


class Score(NamedTuple):
    """How well a model predicted the designs that it had not seen.

    Attributes:
        value: The rank correlation of predicted and true values. For a constraint it is the chance
            of ranking a failing design above a passing one, which is the area under the ROC curve.
        high: Whether that is high enough to rely on.
        good: Whether it is also too high to be luck.
    """

    value: float
    high: bool
    good: bool


class Models:
    """A fitted surrogate. A *check* is one of `Spec.limits`, or lastly that the simulation runs.

    Attributes:
        has_objectives: Whether there were enough whole answers to model the objectives.
        slack_rows: For each check, its row of a forecast's slacks, or -1 if it has no model.
    """

    def __init__(self, surrogate: Surrogate, *, has_objectives: bool = True) -> None:
        self.surrogate = surrogate
        self.has_objectives = has_objectives
        self.slack_rows = surrogate.slack_rows

    def slacks(self, forecast: Forecast) -> tuple[Floats, Floats]:
        """(checks, k) the slacks and their deviations, as in `Forecast`."""
        unmodelled = np.ones((1, len(forecast.means)))
        slacks = np.vstack([forecast.slacks, _SURE * unmodelled])
        deviations = np.vstack([forecast.slack_deviations, unmodelled])
        return slacks[self.slack_rows], deviations[self.slack_rows]


class Validated:
    """The models of a run, and those of each fold.

    Attributes:
        rows: The run's rows that the models learned from.
        sample: Their results.
        points: Their designs, in the unit cube.
        violations: (checks, rows) how far each is over each limit; NaN if it has no verdict.
        constraint_of: For each check, its constraint. Crashing counts as one more.
        whole, folds: The models of all those rows, and those that each lack a fold.
        objective_scores: One for each objective, or none if they have no models.
        objective_errors: Each objective's median error on the designs that were held out.
        constraint_scores: One for each constraint, and one for crashing. It is None for one that
            is known beforehand, or has seldom failed or seldom passed.
    """

    def __init__(self, spec: Spec, results: Evaluations) -> None:
        self.spec = spec
        rows = _sample(spec, results)
        self.rows = rows[np.argsort(results.failed[rows], kind="stable")]  # As in `Observations`.
        self.sample = results[self.rows]
        self.constraint_of = np.array(
            [*(limit.constraint for limit in spec.limits), len(spec.constraints)]
        )
        observations = outcomes_of(spec, self.sample, self.rows).observations
        self.points = observations.points
        crashes = np.where(self.sample.crashed, np.inf, -np.inf)
        self.violations = np.vstack([observations.violations.T, crashes])
        self._fold_of = _folds(self.sample)
        has_objectives = count_designs(self.sample.x[~self.sample.failed]) >= FEWEST_DESIGNS

        def fitted(rows: Bools) -> Models:
            surrogate = Surrogate(spec, settings_for(spec))
            surrogate.memory.add(Observations(*(array[rows] for array in observations)))
            if not has_objectives:  # A surrogate needs some, before it learns any limit.
                surrogate.memory.objectives[~surrogate.memory.crashed] = 0.0
            surrogate.fit(_WORK)
            return Models(surrogate, has_objectives=has_objectives)

        with threadpool_limits(1), np.errstate(all="ignore"):  # Threads could change the rounding.
            self.whole = fitted(self._fold_of >= 0)
            self.folds = [fitted(self._fold_of != fold) for fold in range(FOLDS)]
            held_out = [m.surrogate.cautious_forecast(self.points) for m in self.folds]
            self._test_objectives(held_out, observations.objectives)
            self._test_limits(held_out)

    def forecast(self, points: Floats, models: Models) -> Forecast:
        """What some models of the whole run expect, with the objectives' deviations calibrated.

        Those of the slacks are calibrated too, if the models are `whole`.
        """
        forecast = models.surrogate.cautious_forecast(points)
        deviations = self._deviations(models.surrogate, forecast) * self._objective_widenings
        if models is self.whole:
            forecast.slack_deviations[:] *= self._slack_widenings[:, None]
        return forecast._replace(deviations=deviations)

    def failures(self, constraint: int) -> tuple[Bools, Bools]:
        """Which of the rows have a verdict on a constraint, and which of those failed it."""
        violations = self.violations[self.constraint_of == constraint]
        judged = ~np.isnan(violations).any(axis=0)
        return np.asarray(judged), np.asarray((violations[:, judged] > 0).any(axis=0))

    def _deviations(self, surrogate: Surrogate, forecast: Forecast) -> Floats:
        """A deterministic simulator's "noise" is what its model cannot follow, so it counts."""
        if self.spec.stochastic:
            return forecast.deviations
        return np.sqrt(forecast.deviations**2 + surrogate.noise_variances(forecast))

    def _of_own_fold(self, by_fold: list[Floats]) -> Floats:
        """For each row, on the first axis, what the models that had not seen it gave."""
        return np.array(by_fold)[self._fold_of, np.arange(len(self.rows))]

    def _test_objectives(self, held_out: list[Forecast], objectives: Floats) -> None:
        self.objective_scores: list[Score] = []
        self.objective_errors = np.full(objectives.shape[1], np.inf)
        self._objective_widenings = np.ones(objectives.shape[1])
        if not self.whole.has_objectives:
            return
        by_fold = []
        for models, forecast in zip(self.folds, held_out, strict=True):
            variances = forecast.deviations**2 + models.surrogate.noise_variances(forecast)
            of_results = forecast._replace(deviations=np.sqrt(variances))
            by_fold.append(models.surrogate.draws(of_results, _NORMALS[:, None]))
        whole = ~self.sample.failed
        quantiles = self._of_own_fold(by_fold)[whole].transpose(2, 0, 1)
        for j, values in enumerate(objectives[whole].T):
            centres = quantiles[j, :, len(_NORMALS) // 2]
            self.objective_scores.append(_correlation(centres, values))
            self.objective_errors[j] = np.median(np.abs(centres - values))
            pairs = zip(values, quantiles[j], strict=True)
            errors = np.abs([np.interp(value, grid, _NORMALS) for value, grid in pairs])
            largest = np.quantile(errors, COVERAGE, method="weibull")
            self._objective_widenings[j] = max(1.0, largest / INTERVAL_DEVIATIONS)

    def _test_limits(self, held_out: list[Forecast]) -> None:
        """Each limit's widening is the one under which its verdicts are likeliest.

        They count as the folds predicted them, and again as the whole run's model has them. That
        model may be far less sure than the folds', and must not be made to doubt what it has seen.
        """
        pairs = zip(self.folds, held_out, strict=True)
        found = [np.transpose(models.slacks(forecast)) for models, forecast in pairs]
        slacks, deviations = self._of_own_fold(found).T
        seen = self.whole.surrogate.cautious_forecast(self.points)
        self._slack_widenings = np.ones(len(seen.slacks))
        for row in range(len(seen.slacks)):
            checks = np.flatnonzero(self.whole.slack_rows == row)
            worst = np.tile(self.violations[checks].max(axis=0), 2)
            both = np.append(slacks[checks[0]], seen.slacks[row])
            both_deviations = np.append(deviations[checks[0]], seen.slack_deviations[row])
            z = np.where(worst > 0, -both, both) / np.hypot(
                1, np.outer(_WIDENINGS, both_deviations)
            )
            likelihoods = np.log(_STRAYS + ndtr(z[:, ~np.isnan(worst)])).sum(axis=1)
            self._slack_widenings[row] = _WIDENINGS[likelihoods.argmax()]

        log_chances = log_ndtr(slacks / np.hypot(1, deviations))
        self.constraint_scores: list[Score | None] = []
        for j, known in enumerate([*self.spec.known_constraints, False]):
            judged, fails = self.failures(j)
            risks = -log_chances[self.constraint_of == j].sum(axis=0)[judged]
            varied = min(fails.sum(), (~fails).sum()) >= FEWEST_OF_EACH
            self.constraint_scores.append(
                _separation(risks, fails) if varied and not known else None
            )


def settings_for(spec: Spec) -> ModelSettings:
    """The settings of the models. Among noise, further inputs would only fit luck."""
    return ModelSettings(modes=0 if spec.stochastic else _MODES)


def count_designs(x: Floats) -> int:
    """How many different designs there are, as far as an even sample of a long run shows."""
    return len(np.unique(thinned(x, _EVEN_ROWS), axis=0))


def _sample(spec: Spec, results: Evaluations) -> Ints:
    """All rows of a short run. A long one gives some of each kind, however rare that is."""
    rows = np.arange(len(results))
    if len(rows) <= _EVEN_ROWS + _FRONT_ROWS:
        return rows
    kinds = ~results.failed, ~results.crashed
    parts = [thinned(rows[kind], _EVEN_ROWS) for kind in kinds if kind.mean() < 1 / 2]
    if not spec.stochastic:  # The front of a stochastic problem holds the luckiest results.
        front = front_rows(spec, results)
        parts.append(front[spread(results.objectives[front] * spec.signs, _FRONT_ROWS)])
    kept = thinned(np.unique(np.concatenate([rows[:0], *parts])), _EVEN_ROWS)
    return np.union1d(kept, thinned(rows, _EVEN_ROWS + _FRONT_ROWS - len(kept)))


def _folds(results: Evaluations) -> Ints:
    """Each row's fold. Every fold gets its share of the whole answers, and of the partial ones.

    Repeats of a design share a fold, or it would predict itself.
    """
    _, first, designs = np.unique(results.x, axis=0, return_index=True, return_inverse=True)
    shuffled = np.random.default_rng(0).permutation(len(first))
    order = np.lexsort([shuffled, results.crashed[first], results.failed[first]])
    return (np.argsort(order) % FOLDS)[designs.ravel()]


def _ranks(values: Floats) -> Floats:
    """Equal values share their mean rank."""
    _, groups, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts - 1) / 2)[groups]


def _correlation(predicted: Floats, true: Floats) -> Score:
    value = 0.0
    if np.ptp(predicted) and np.ptp(true):
        value = float(np.corrcoef(_ranks(predicted), _ranks(true))[0, 1])
    high = value >= _GOOD_CORRELATION
    return Score(value, high, high and bool(value * np.sqrt(len(true) - 1) >= _BEYOND_CHANCE))


def _separation(risks: Floats, fails: Bools) -> Score:
    value = float((_ranks(risks)[fails].mean() - (fails.sum() + 1) / 2) / (~fails).sum())
    pairs = fails.sum() * (~fails).sum()
    deviations = (value - 0.5) * np.sqrt(12 * pairs / (len(fails) + 1))
    high = value >= _GOOD_SEPARATION
    return Score(value, high, high and bool(deviations >= _BEYOND_CHANCE))
