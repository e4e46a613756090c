"""Every way in which the default picks a design. The table is at the end.

Each design's strategy is drawn from those that apply, in proportion to their weights.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eadmm.algorithms.guided.acquisition import HOPELESS, Acquisition, Criterion
from eadmm.algorithms.guided.draws import latin_hypercube
from eadmm.algorithms.guided.region import Region
from eadmm.algorithms.guided.repeats import repeat_values
from eadmm.algorithms.guided.search import maximise
from eadmm.algorithms.guided.situation import Situation
from eadmm_problems.core.arrays import Floats, Ints

# Designs, and for those that evolution has bred, their arms. A strategy may give too few.
Picks = tuple[Floats, Ints | None]


class Strategy(NamedTuple):
    """A named way to pick designs.

    Attributes:
        applies: Its condition.
        weight: Its weight among the strategies that apply.
        pick: Gives at most so many designs.
        competes: Whether its weight also follows its recent gains.
    """

    name: str
    applies: Callable[[Situation], bool]
    weight: Callable[[Situation], float]
    pick: Callable[[Situation, int], Picks]
    competes: bool = False


def _sample(now: Situation, count: int) -> Picks:
    """A Latin hypercube. If the user gave a design, each point goes part of the way from it."""
    space = now.task.spec.space
    points = latin_hypercube(count, now.series, space.size, now.rng)
    if len(now.given):
        centres = now.rng.choice(now.given, count)
        shares = now.rng.random((count, 1))
        if not now.starting:  # Far points have had their chance in the first sample.
            shares **= 2
        ranks = now.rng.random(points.shape).argsort(axis=1)
        # Half go a share of the way in every variable, and half the whole way in a few.
        weights = np.where(now.rng.random((count, 1)) < 0.5, shares, ranks < space.size**shares - 1)
        points = centres + weights * (points - centres)
    return space.snap(points), None


def _heuristic(now: Situation, count: int) -> Picks:
    return now.heuristic.propose(count, now.rng), None


def _breed(now: Situation, count: int) -> Picks:
    return now.evolution.offspring(count, now.budget, now.novelty, now.rng)


def _one_at_a_time(pick: Callable[[Situation], Floats | None]) -> Callable[[Situation, int], Picks]:
    """Picks that each allow for the ones before. They end early if one gives None."""

    def picks(now: Situation, count: int) -> Picks:
        first = len(now.chosen)
        while len(now.chosen) < first + count and (point := pick(now)) is not None:
            now.chosen.append(point)
        return np.reshape(now.chosen[first:], (-1, now.task.spec.space.size)), None

    return picks


def _best(
    now: Situation, acquisition: Acquisition, least: float = 0.0, *, near: bool = False
) -> Floats | None:
    """The best new design, anywhere or `near` the front, if its value is above the least."""
    near = near and "region" not in now.parameters.without
    size = now.region_size if near else now.task.spec.space.size
    region = Region(now.standing.points[now.standing.front], size)
    point, log_value = maximise(acquisition, region, now)
    return point if log_value > (np.log(least) if least else -np.inf) else None


def _improvement(now: Situation) -> Acquisition:
    return now.acquisition(Criterion(least_chance=now.parameters.acquisition.least_chance))


@_one_at_a_time
def _improve(now: Situation) -> Floats | None:
    """The design in the trust region that is expected to add most to the front."""
    if (offer := now.offer) is not None:
        now.offer = None
        return offer
    return _best(now, _improvement(now), HOPELESS, near=not now.behind_front)


@_one_at_a_time
def _explore(now: Situation) -> Floats | None:
    """A bold pick, in case the front lies elsewhere. It may be one that is expected to fail."""
    parameters = now.parameters.acquisition
    # The gradient of the uncertainty leads only to the corners of the space.
    criterion = Criterion(
        parameters.bold_deviations, parameters.explore_exponent, avoids_misses=True, ascends=False
    )
    return _best(now, now.acquisition(criterion))


@_one_at_a_time
def _climb(now: Situation) -> Floats | None:
    """A much better value of one objective, or any better value of a guide.

    On some problems only a good design passes. On others the objectives lead away from all that do.
    """
    parameters = now.parameters.acquisition
    criterion = Criterion(parameters.bold_deviations, parameters.climb_exponent)
    guides = now.standing.guides()
    if guides.any():
        return _best(now, now.acquisition(criterion, axes=guides))
    return _best(now, now.acquisition(criterion, axes=~guides), parameters.least_climb)


@_one_at_a_time
def _seek(now: Situation) -> Floats | None:
    """The design that is likeliest to pass."""
    criterion = Criterion(deviation_scale=0.0, avoids_misses=True)
    return _best(now, now.acquisition(criterion, aim=now.reliability))


@_one_at_a_time
def _drift(now: Situation) -> Floats:
    """Any earlier design that passed the other limits, improved by a few random redraws.

    A flag that has never passed may do so anywhere between random designs and the best. A
    population hurries through that range, and its members share their ancestors' flaws.
    """
    parameters = now.parameters.search
    space = now.task.spec.space
    acquisition = now.acquisition(Criterion(deviation_scale=now.smallness**2))
    point = now.rng.choice(now.standing.points[now.standing.chances >= now.standing.chances.mean()])
    shape = (parameters.candidates // parameters.drift_rounds, space.size)
    rate = 1 / min(parameters.drift_rounds, space.size)
    if now.rng.random() < rate:  # Without new starts, a few lines of descent would take over.
        point = now.rng.random(space.size)
    for _ in range(1 + now.rng.integers(parameters.drift_rounds)):
        children = space.snap(np.where(now.rng.random(shape) < rate, now.rng.random(shape), point))
        point = children[acquisition.log_values(children).argmax()]
    return point


@_one_at_a_time
def _repeat(now: Situation) -> Floats | None:
    """An earlier design again, on a new seed, unless a new design is worth more.

    Late in a run a repeat counts for more, since a new design can no longer be settled.
    """
    acquisition = _improvement(now)
    values = repeat_values(now, acquisition.improvement)
    if now.found:
        factor = now.parameters.acquisition.last_repeat_factor * now.progress**2
        now.offer = _best(now, acquisition, max(factor * values.max(), HOPELESS), near=True)
    return now.standing.points[values.argmax()] if now.offer is None else None


def _has_front(now: Situation) -> bool:
    """Whether there is a front to improve, if only at a lowered aim."""
    return now.modelled and (now.found or (now.passed and bool(now.standing.acceptable.any())))


def _searching(now: Situation) -> bool:
    return now.modelled and not now.found and not now.stuck


def _sampling_weight(now: Situation) -> float:
    """Where the user's own design fails, a small change to it may well pass."""
    shares = now.parameters.shares
    return shares.leading_weight if len(now.given) and not now.starting else shares.rare_weight


def _breeding_weight(now: Situation) -> float:
    """It grows as results pile up, and is 1 at once where the models have failed.

    They have if the trust region is at its least, or if they offer not even a repeat.
    """
    if now.as_built:  # Evolution knows nothing of tolerances.
        return 0.0
    declined = "improve" in now.declined
    shrunk = now.region_size <= now.parameters.search.least_region < now.task.spec.space.size
    if not now.modelled or ((declined or shrunk) and not now.task.spec.stochastic):
        return 1.0
    return float(np.interp(now.spent, now.parameters.shares.handover, (0, 1)))


def _climbing_weight(now: Situation) -> float:
    return now.parameters.shares.leading_weight if now.standing.guides().any() else 1.0


def _repeating_weight(now: Situation) -> float:
    """While nothing is reliable, the end of the budget goes to telling which design is best."""
    shares = now.parameters.shares
    return shares.leading_weight * (1.0 if now.found else now.progress**shares.repeat_power)


TABLE = (
    Strategy(
        "sample",
        applies=lambda now: now.starting or not now.passed,
        weight=_sampling_weight,
        pick=_sample,
    ),
    Strategy(
        "heuristic",
        applies=lambda now: now.heuristic.available,
        weight=lambda now: now.parameters.shares.leading_weight,
        pick=_heuristic,
        competes=True,
    ),
    Strategy(
        "breed",
        applies=lambda now: not now.starting,
        weight=_breeding_weight,
        pick=_breed,
        competes=True,
    ),
    Strategy("improve", applies=_has_front, weight=lambda _: 1.0, pick=_improve, competes=True),
    Strategy(
        "explore",
        applies=_has_front,
        weight=lambda now: now.parameters.shares.rare_weight * now.smallness**2,
        pick=_explore,
    ),
    Strategy("climb", applies=_searching, weight=_climbing_weight, pick=_climb),
    Strategy("seek", applies=_searching, weight=lambda _: 1.0, pick=_seek),
    Strategy(
        "drift",
        applies=lambda now: now.stuck,
        weight=lambda now: now.parameters.shares.leading_weight,
        pick=_drift,
    ),
    Strategy(
        "repeat",
        applies=lambda now: now.modelled and now.task.spec.stochastic,
        weight=_repeating_weight,
        pick=_repeat,
    ),
)
