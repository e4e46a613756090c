"""Estimating from a run's results what its designs would give: on new seeds, or as built."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtr, stdtrit
from threadpoolctl import threadpool_limits

from eadmm.pareto.crowding import constrained_ranks
from eadmm.run.outcomes import outcomes_of
from eadmm.surrogates.as_built import as_built
from eadmm.surrogates.improvement import normal_draws
from eadmm.surrogates.known import known_objectives
from eadmm.surrogates.settings import ModelSettings
from eadmm.surrogates.surrogate import Forecast, Surrogate
from eadmm_problems.core.arrays import Floats, Ints, thinned
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.spec import Spec

TAILS = np.array([0.025, 0.975])  # The ends of a 95% interval.

_FEWEST_ROWS = 8  # With fewer results, models would only repeat their priors.
_LEARNING_ROWS = 180  # The hyperparameters are learned from at most so many results.
_MOST_ROWS = 400  # The final models hold at most so many results.
_SCREENED_ROWS = 3000  # The rest of the final models' results come from at most so many.
_FITS = 6  # Fits while the hyperparameters are learned.
_WORK = 15  # The effort of each of those fits, which is enough for all the updates it may have.
_CHANCE_DRAWS = 400  # Draws behind the interval of a chance of passing.
_DRAWS_PER_MODEL = 50  # Draws of the objectives from each plausible model.
_SCREENING_DRAWS = 16  # Draws of the scatter that say whether a result is worth holding.
_MODES = 6  # The further inputs of a deterministic simulator's models, for each series.
_CONFIDENCE = 0.85  # How sure the models must be that a design passes often enough as built.
_JEFFREYS = 0.5  # The passes, and the failures, that a count is taken to start with.


class Estimation(NamedTuple):
    """For some of a run's rows: expected minimised objectives, and the chance of passing.

    Each interval's last axis holds its two ends. `assured_chances` are those to choose by. As built
    they are lower than the expected ones, since choosing the best designs favours the overrated.
    """

    rows: Ints
    objectives: Floats
    objective_intervals: Floats
    chances: Floats
    chance_intervals: Floats
    assured_chances: Floats


def estimate(spec: Spec, results: Evaluations, designs: Ints, reliability: float) -> Estimation:
    """Estimates for rows that ran, or for a deterministic simulator, for rows that passed.

    `designs` gives each row a number that its repeats share.
    """
    wanted = np.flatnonzero(~results.failed if spec.stochastic else results.feasible)
    fitted = fitted_surrogate(spec, results, reliability)
    if fitted is None:
        return _without_models(spec, results, designs, wanted[-_SCREENED_ROWS:])
    surrogate, rows = fitted
    rows = np.intersect1d(rows, wanted)
    with threadpool_limits(1):  # More threads could change the rounding.
        if not spec.stochastic:
            passing = _passing_as_built(spec, surrogate, results.x[rows])
            return Estimation(rows, *_exact_objectives(spec, results[rows]), *passing)
        found = surrogate.cautious_forecast(spec.space.encode(results.x[rows]))
        ends = _objective_intervals(surrogate, found)
        if spec.has_tolerances:
            passing = _passing_as_built(spec, surrogate, results.x[rows])
        else:
            passing = _passing(found, len(rows))
    return Estimation(rows, surrogate.expected(found), ends, *passing)


def fitted_surrogate(
    spec: Spec, results: Evaluations, reliability: float
) -> tuple[Surrogate, Ints] | None:
    """The models behind the recommended designs and the rows that they hold, if there are any."""
    settings = ModelSettings(most_rows=_MOST_ROWS, modes=0 if spec.stochastic else _MODES)
    surrogate = Surrogate(spec, settings)
    ran = np.flatnonzero(~results.failed)
    if not surrogate.affordable or len(ran) < _FEWEST_ROWS:
        return None
    with threadpool_limits(1):
        rows = thinned(np.arange(len(results)), _LEARNING_ROWS)
        rows = np.union1d(rows, thinned(ran, _FEWEST_ROWS))
        if not spec.stochastic:  # Only a design that passed can be recommended.
            rows = np.union1d(rows, thinned(np.flatnonzero(results.feasible), _FEWEST_ROWS))
        surrogate.memory.add(outcomes_of(spec, results[rows], rows).observations)
        for _ in range(_FITS):
            surrogate.fit(_WORK)
        if len(rest := np.setdiff1d(np.arange(len(results)), rows)):
            rest = _best_first(spec, surrogate, results, rest, reliability)[
                : _MOST_ROWS - len(rows)
            ]
            surrogate.memory.add(outcomes_of(spec, results[rest], rest).observations)
            surrogate.fit(0)
    return surrogate, np.append(rows, rest)


def _best_first(
    spec: Spec, surrogate: Surrogate, results: Evaluations, rows: Ints, reliability: float
) -> Ints:
    """Some of the rows, in the order of what other results predict, and not of their own luck."""
    # A long search ends on the limits, so the designs that pass as built may be early ones.
    rows = thinned(rows, _SCREENED_ROWS) if spec.has_tolerances else rows[-_SCREENED_ROWS:]
    found = surrogate.cautious_forecast(spec.space.encode(results.x[rows]))
    chances = found.chances
    if spec.has_tolerances:
        chances = as_built(spec, surrogate, results.x[rows], _SCREENING_DRAWS).chances
    if not spec.stochastic:
        chances *= results.feasible[rows]
    ranks = constrained_ranks(surrogate.expected(found), np.maximum(reliability - chances, 0))
    return rows[np.argsort(ranks, kind="stable")]


def _exact_objectives(spec: Spec, results: Evaluations) -> tuple[Floats, Floats]:
    values = results.objectives * spec.signs
    return values, np.stack([values, values], axis=2)


def _passing_as_built(spec: Spec, surrogate: Surrogate, x: Floats) -> tuple[Floats, Floats, Floats]:
    built = as_built(spec, surrogate, x)
    quantiles = built.quantiles(np.append(TAILS, 1 - _CONFIDENCE))
    return built.chances, quantiles[:, :2], np.minimum(built.chances, quantiles[:, 2])


def _objective_intervals(surrogate: Surrogate, found: Forecast) -> Floats:
    """The likeliest models' intervals. With few results, they also span the plausible models'."""
    count = len(found.means)
    low, high = surrogate.draws(found, stdtrit(count / 2, TAILS)[:, None]).swapaxes(0, 1)
    if count <= _LEARNING_ROWS:
        draws = surrogate.plausible_draws(found, _DRAWS_PER_MODEL, np.random.default_rng(0))
        least, most = np.quantile(draws, TAILS, axis=1)
        low = np.minimum(low, least)
        high = np.maximum(high, most)
    return np.stack([low, high], axis=2)


def _passing(found: Forecast, count: int) -> tuple[Floats, Floats, Floats]:
    """The chances and their intervals, with room for a failure too rare for `count` results."""
    normals = normal_draws(_CHANCE_DRAWS, 1 + len(found.slacks), np.random.default_rng(0)).T
    unseen = betaincinv(count + _JEFFREYS, _JEFFREYS, ndtr(normals[0]))
    draws = np.outer(~found.ruled_out, unseen)
    by_limit = zip(found.slacks, found.slack_deviations, normals[1:], strict=True)
    for slacks, deviations, normal in by_limit:
        draws *= ndtr(slacks[:, None] + deviations[:, None] * normal)
    chances = found.chances * unseen.mean()
    return chances, np.quantile(draws, TAILS, axis=1).T, chances


def _without_models(spec: Spec, results: Evaluations, designs: Ints, rows: Ints) -> Estimation:
    """Results say nothing of a design's surroundings, so as built any chance is possible."""
    if not spec.has_tolerances:
        return _by_counting(spec, results, designs, rows)
    objectives = _exact_objectives(spec, results[rows])
    if spec.stochastic:
        objectives = _by_counting(spec, results, designs, rows)[1:3]
    intervals = np.tile([0.0, 1.0], (len(rows), 1))
    return Estimation(rows, *objectives, intervals.mean(axis=1), intervals, intervals[:, 0])


def _by_counting(spec: Spec, results: Evaluations, designs: Ints, rows: Ints) -> Estimation:
    """Each design from its own results alone. One result gives its objectives no interval."""
    values = results.objectives * spec.signs
    means, errors = np.empty((2, len(rows), values.shape[1]))
    for place, row in enumerate(rows):
        own = values[(designs == designs[row]) & ~results.failed]
        means[place] = own.mean(axis=0)
        errors[place] = np.inf
        if (count := len(own)) > 1:
            errors[place] = own.std(axis=0, ddof=1) * stdtrit(count - 1, TAILS[1]) / np.sqrt(count)
    known = known_objectives(spec)
    means[:, known] = values[rows][:, known]
    errors[:, known] = 0.0
    passed, failed = (
        _JEFFREYS + np.bincount(designs, outcome)[designs[rows], None]
        for outcome in (results.feasible, ~results.feasible)
    )
    ends = np.stack([means - errors, means + errors], axis=2)
    chances = (passed / (passed + failed))[:, 0]
    return Estimation(rows, means, ends, chances, betaincinv(passed, failed, TAILS), chances)
