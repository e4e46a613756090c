"""What a front would gain from more evaluations."""

import numpy as np

from eadmm.analysis.progress import merge_front
from eadmm.pareto.indicators import hypervolume
from eadmm.run.front import scaled
from eadmm.run.result import Records
from eadmm_problems.core.arrays import Floats

_WORTHWHILE = 0.01  # A share of the hypervolume.
_RECENT = 0.25  # The share of the run whose gain counts as recent.
_CANDIDATES, _SPREAD = 1500, (0.01, 0.3)  # Designs near the front, and the range of their steps.
_SAFE = 0.8  # A candidate's least chance of passing, by any fold.


def outlook(records: Records, *, whole: bool, held_back: bool) -> str:
    """The recent gain, and what the models expect nearby if they saw the `whole` run.

    `held_back` says whether some bounds or limits are known to bind.
    """
    spec, results = records.spec, records.results
    validated = records.predictor.validated
    goals = [score.good for score in validated.objective_scores]
    if len(records.front_rows) == 0 or not any(goals) or spec.stochastic:
        return ""
    recent = round(_RECENT * len(results))
    before = results[: len(results) - recent]
    gauge = _Gauge(records)
    gains = [max(0.0, 1 - gauge.share(before.objectives[before.feasible]))]
    text = f"The last {recent:,} evaluations brought {gains[0]:.1%} of the hypervolume."
    if whole and all(goals) and all(score.good for score in validated.constraint_scores if score):
        gains.append(gauge.gain(_expected(records)))
        text += f" The models expect designs near the front to add about {gains[1]:.1%}."
    if max(gains) >= _WORTHWHILE:
        return f"Probably. {text}"
    if held_back:
        return (
            "Probably only a little within today's bounds and limits, so first see whether those "
            f"that hold the front back can be eased. {text}"
        )
    return f"Probably only a little, unless a better region is still unseen. {text}"


class _Gauge:
    """Measures other fronts against a run's own."""

    def __init__(self, records: Records) -> None:
        self._spec, results = records.spec, records.results
        self._front = self._over = results.objectives[records.front_rows]
        if len(self._front) <= len(self._spec.objectives):  # Too few points to give a scale.
            self._over = results.objectives[results.feasible]
        self._whole = self._volume(self._front)

    def share(self, points: Floats) -> float:
        """The points' hypervolume, as a share of the front's."""
        return self._volume(points) / self._whole if self._whole else 1.0

    def gain(self, points: Floats) -> float:
        """The share by which the points would make the front's hypervolume grow."""
        return max(0.0, self.share(np.vstack([points, self._front])) - 1)

    def _volume(self, points: Floats) -> float:
        if len(points) == 0:
            return 0.0
        front = merge_front(self._spec, points[:0], points)
        return hypervolume(scaled(self._spec, front, self._over))


def _expected(records: Records) -> Floats:
    """The objectives of safe designs near the front, each by the most pessimistic fold."""
    spec, rng = records.spec, np.random.default_rng(0)
    front = spec.space.encode(records.results.x[records.front_rows])
    first, second = front[rng.integers(len(front), size=(2, _CANDIDATES))]
    shortest, longest = np.log(_SPREAD)
    steps = np.exp(rng.uniform(shortest, longest, (_CANDIDATES, 1))) * rng.normal(size=first.shape)
    points = spec.space.round(first + rng.random((_CANDIDATES, 1)) ** 3 * (second - first) + steps)
    safe = np.ones(len(points), dtype=bool)
    if spec.space.requirements:
        safe &= ~spec.space.requirements.broken(spec.space.decode(points)).any(axis=1)
    by_fold = []
    for models in records.predictor.validated.folds:
        forecast = models.surrogate.forecast(points)
        safe &= forecast.chances >= _SAFE
        by_fold.append(models.surrogate.expected(forecast))
    return np.max(by_fold, axis=0)[safe] * spec.signs
