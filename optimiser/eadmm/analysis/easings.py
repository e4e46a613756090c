"""The ways in which a problem could be eased: by how much, and how that is said."""

from dataclasses import dataclass

import numpy as np

from eadmm.analysis.labels import constraint_labels
from eadmm.analysis.response import Prices, Question, Response
from eadmm.run.validation import Validated
from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.space import Space
from eadmm_problems.core.variables import Categorical

_EASING = 0.1  # A share of a variable's range, or of a limit's value.
_LEAST_SHARE = 0.5  # A positive lower bound keeps at least this share of its value.
_LEAST_FRACTION = 0.1  # A smaller easing must still gain this share of what a usual one must.
_ON_BOUND = 0.01  # A design that is within this share of the range counts as lying on a bound.
_NEAR_BOUND = 0.1  # A bound can bind only if some design of the front is within this share.
_EARLY = 0.2  # The share of a run's results that count as early.
_TAILS = (0.025, 0.975)  # The quantiles between which a constraint's values are said to spread.


@dataclass(frozen=True, kw_only=True)
class _Option:
    """As in `Easing`. `label` names it within a sentence, and `words` begin one on its gain."""

    kind: str
    name: str
    old: float | None
    new: float | None
    label: str
    words: str


@dataclass(frozen=True, kw_only=True)
class BoundOption(_Option):
    """Moving the lower (side 0) or upper (side 1) bound of a variable, by `change` of its range."""

    side: int
    column: int
    change: float
    discrete: bool

    @property
    def fraction(self) -> float:
        """The easing beside a usual one. It is small for a lower bound that is near 0."""
        return float(np.clip(abs(self.change) / _EASING, _LEAST_FRACTION, 1))

    def price(self, prices: Prices) -> float:
        """The gain for each unit of `size`."""
        return float(prices.bounds[self.side, self.column])

    def size(self, response: Response) -> float:
        """The easing, on the scale of its price."""
        return abs(self.change)

    def eased(self, question: Question, response: Response) -> Question:
        """The same question of the eased problem. A discrete variable must take its new value."""
        bounds = np.array([question.low, question.high])
        bounds[self.side, self.column] += self.change
        if self.discrete:
            bounds[1 - self.side, self.column] = bounds[self.side, self.column]
        return question._replace(low=bounds[0], high=bounds[1])


@dataclass(frozen=True, kw_only=True)
class LimitOption(_Option):
    """Moving one of `Spec.limits`, or dropping a flag. It has the methods of `BoundOption`."""

    check: int
    fraction: float = 1.0

    def price(self, prices: Prices) -> float:
        return float(prices.violations[self.check])

    def size(self, response: Response) -> float:
        if self.old is None or self.new is None:
            return np.inf
        return response.allowance(self.check, abs(self.new - self.old))

    def eased(self, question: Question, response: Response) -> Question:
        allowances = question.allowances.copy()
        allowances[self.check] = self.size(response)
        return question._replace(allowances=allowances)


Option = BoundOption | LimitOption


def options_of(validated: Validated, front: Floats) -> list[Option]:
    """The bounds that some designs of the front lie near, and the limits with sound models."""
    space = validated.spec.space
    points = np.where(space.conditions.inactive(front), np.nan, space.encode(front))
    options: list[Option | None] = [
        _bound(space, side, column, np.abs(points[:, column] - space.ends[side, column]))
        for column in range(space.size)
        for side in (0, 1)
    ]
    options += [_limit(validated, check) for check in range(len(validated.spec.limits))]
    return [option for option in options if option]


def _bound(space: Space, side: int, column: int, distances: Floats) -> BoundOption | None:
    """A category has no bounds, and a variable with two values is a switch."""
    variable = space.variables[column]
    if isinstance(variable, Categorical) or space.counts[column] <= 2:
        return None
    if not (distances <= _NEAR_BOUND).any():
        return None
    values = space.decode(space.ends[[side]])
    old = float(f"{values[0, column]:.12g}")
    new = _eased_bound(space, side, column, old)
    if new is None:
        return None
    values[0, column] = new
    kind = ("lower bound", "upper bound")[side]
    label = f"the {kind} of {variable.name}"
    words = f"Easing {label} {_from_to(old, new, variable.unit)}"
    if (count := np.count_nonzero(distances <= _ON_BOUND)) > 1:
        words = (
            f"{count:,} of the {len(distances):,} designs of the front lie on {label}. "
            f"Easing it {_from_to(old, new, variable.unit)}"
        )
    return BoundOption(
        kind=kind,
        name=variable.name,
        old=old,
        new=new,
        label=label,
        words=words,
        side=side,
        column=column,
        change=float(space.locate(values)[0, column] - space.ends[side, column]),
        discrete=bool(space.discrete[column]),
    )


def _eased_bound(space: Space, side: int, column: int, old: float) -> float | None:
    """A round value, or one that is some whole steps away. None if no such size can exist."""
    outwards = 2 * side - 1
    discrete = space.discrete[column]
    in_steps = discrete and not getattr(space.variables[column], "log", False)
    count = space.counts[column]
    moved = space.ends[[side]]
    moved[0, column] += outwards * (max(1, round(_EASING * count)) / count if in_steps else _EASING)
    change = abs(space.relax(moved)[0, column] - old)
    if getattr(space.variables[column], "log", False):
        change = min(change, _LEAST_SHARE * old)
    if not in_steps:
        change = float(f"{change:.1g}")
        change = max(1, round(change)) if discrete else change
    new = old + outwards * change
    if discrete and new <= 0 <= old:
        return None
    return float(f"{new if discrete or old <= 0 else max(new, _LEAST_SHARE * old):.12g}")


def _limit(validated: Validated, check: int) -> LimitOption | None:
    spec = validated.spec
    j, sign, bound = spec.limits[check]
    constraint = spec.constraints[j]
    rows = validated.whole.slack_rows
    has_own_model = rows[check] >= 0 and np.count_nonzero(rows == rows[check]) == 1
    score = validated.constraint_scores[j]
    if not spec.known_constraints[j] and (not has_own_model or (score and not score.high)):
        return None
    name = constraint.name
    violations = validated.violations[check]
    numbers = violations[np.isfinite(violations)]
    if len(numbers) == 0 or np.ptp(numbers) == 0:
        label = constraint_labels(spec)[j]
        words = f"Not having to pass {label}"
        return LimitOption(
            kind="flag", name=name, label=label, words=words, check=check, old=None, new=None
        )
    new = bound + sign * float(f"{_EASING * _size_of_limit(bound, numbers):.2g}")
    label = f"the limit on {name}"
    words = f"Easing {label} {_from_to(bound, new, constraint.unit)}"
    return LimitOption(
        kind="limit", name=name, old=bound, new=new, label=label, words=words, check=check
    )


def _size_of_limit(bound: float, violations: Floats) -> float:
    """Its value, unless that is 0, or far from 0 beside how much the results vary.

    It is then the results' usual distance from it. A search ends on its limits, so the early
    results may show that better.
    """
    if 0 < _EASING * abs(bound) <= np.ptp(np.quantile(violations, _TAILS)):
        return abs(bound)
    distances = np.abs(violations[violations != 0])
    early = distances[: 1 + int(_EARLY * len(distances))]
    return float(max(np.median(distances), np.median(early)))


def _from_to(old: float, new: float, unit: str) -> str:
    return f"from {old:.10g} to {new:.10g} {unit}".strip()
