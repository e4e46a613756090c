"""The reasons to distrust a prediction, in sentences."""

import numpy as np

from eadmm.run.given_designs import MOST_NAMED
from eadmm.run.validation import ENOUGH_DESIGNS, Validated, count_designs
from eadmm.surrogates.known import known_objectives
from eadmm_problems.core.arrays import Bools, Floats
from eadmm_problems.core.prose import listed

_FAR = 0.2  # From the nearest design, as the root mean square of shares of the variables' ranges.
_FAR_IN_ONE = 0.3  # Likewise, in any one numeric variable.
_NOTABLE_RISK = 0.1  # A lower chance of a crash is not remarked on.
_SUREST = 0.99  # No higher chance is stated.
_BEYOND = 0.1  # Outside all values that were tried, as a share of one variable's range.


def about_models(validated: Validated) -> list[str]:
    """What holds for every design."""
    spec = validated.spec
    sentences = []
    if (count := count_designs(validated.sample.x[~validated.sample.crashed])) < ENOUGH_DESIGNS:
        sentences.append(f"The run has results for only {count} designs, so this is rough.")
    if not validated.whole.has_objectives:
        sentences.append("Too few designs gave a whole answer for any model of the objectives.")
    objectives = zip(
        spec.objectives, known_objectives(spec), validated.objective_scores, strict=False
    )
    poor = [goal.name for goal, known, score in objectives if not (known or score.high)]
    names = [*(constraint.name for constraint in spec.constraints), "crashes"]
    scores = zip(names, validated.constraint_scores, strict=True)
    poor += [name for name, score in scores if score and not score.high and name not in poor]
    if poor:
        some = listed(poor[:MOST_NAMED], len(poor))
        sentences.append(f"The models predicted {some} poorly for designs that they had not seen.")
    rows = validated.whole.slack_rows
    if len(set(rows[rows >= 0])) < np.count_nonzero(rows >= 0):
        sentences.append("So many constraints must share models that each chance is a group's.")
    return sentences


def about_designs(validated: Validated, x: Floats) -> list[list[str]]:
    """For each design, whether it is far from those that the models learned from."""
    space = validated.spec.space
    tried = validated.points
    tried_active = ~space.conditions.inactive(validated.sample.x)
    lowest = tried.min(axis=0, where=tried_active, initial=np.inf)
    highest = tried.max(axis=0, where=tried_active, initial=-np.inf)
    found = []
    for point, inactive in zip(space.encode(x), space.conditions.inactive(x), strict=True):
        gaps = np.where(space.categorical, point != tried, np.abs(point - tried))
        beyond = np.maximum(lowest - point, point - highest) > _BEYOND
        unmatched = np.where(tried_active, gaps, 1.0).min(axis=0) > 0
        untried = np.where(space.categorical, unmatched, beyond) & ~inactive
        found.append(_of_distance(validated, untried, gaps))
    return found


def about_crashing(validated: Validated, x: Floats) -> list[list[str]]:
    """For each design, whether it may break the simulation, which no constraint's chance shows."""
    row = validated.whole.slack_rows[-1]
    if row < 0:
        return [[] for _ in x]
    forecast = validated.forecast(validated.spec.space.encode(x), validated.whole)
    return [
        [f"The simulation itself may fail, with a chance of {min(risk, _SUREST):.0%}."]
        * (risk > _NOTABLE_RISK)
        for risk in (1 - np.exp(forecast.log_chances[row])).tolist()
    ]


def _of_distance(validated: Validated, untried: Bools, gaps: Floats) -> list[str]:
    """`gaps` is (tried designs, n): how far each is from this one, as shares of the ranges."""
    if untried.any():
        names = [validated.spec.variables[j].name for j in np.flatnonzero(untried).tolist()]
        some = listed(names[:MOST_NAMED], len(names))
        return [f"It is far from anything tried, since no design had such a value of {some}."]
    distances = np.sqrt((gaps**2).mean(axis=1))
    if (distance := distances.min()) > _FAR:
        return [
            "It is far from anything tried. Even the nearest design differs by "
            f"{distance:.0%} of a variable's range, on average."
        ]
    # Among many variables, one large change hardly moves that average.
    space = validated.spec.space
    similar = gaps[distances <= _FAR] * (~space.categorical & (space.counts > 2))
    closest = similar[similar.max(axis=1).argmin()]
    if closest.max() > _FAR_IN_ONE:
        name = space.variables[int(closest.argmax())].name
        return [
            f"It is far from anything tried, since no similar design had such a value of {name}."
        ]
    return []
