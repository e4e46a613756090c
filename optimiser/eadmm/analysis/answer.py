"""What a run found: how its best designs compare with the baseline, and which to look at first."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from eadmm.analysis.baseline import Reference, reference_of
from eadmm.analysis.nearness import Nearness, nearness
from eadmm.pareto.dominance import normalised
from eadmm.run.front import best_rows
from eadmm.run.recommended import Recommended
from eadmm.run.result import Records, Result
from eadmm_problems.core.arrays import Bools, Floats, Ints
from eadmm_problems.core.prose import listed
from eadmm_problems.core.spec import Objective, Spec

SHOWN = 150  # At most so many evenly spread designs are offered to choose among.


class Gain(NamedTuple):
    """The most that one objective improves on the baseline, at no loss in any other.

    Attributes:
        objective: Its place among the objectives.
        place: The place of the design that gives it, among the recommended ones.
        amount: The improvement, in the objective's unit. It is above 0.
        share: That as a share of the baseline's value. It is None unless that value is above 0,
            and the design's is not below 0.
        certain: Whether the 95% intervals of the two values lie apart, as exact values do.
    """

    objective: int
    place: int
    amount: float
    share: float | None
    certain: bool


@dataclass(frozen=True, eq=False)
class Answer:
    """A run's recommended designs, which are its front if its results are exact, and their merits.

    Attributes:
        baseline: What they are compared with. It is None if the baseline has no objectives.
        better: For each design, whether it is better than the baseline in every objective.
        gains: One for each objective that has any.
        knee: The place of the design with the best sum of objectives, scaled over the designs.
        roles: The few designs to look at first, by place, each with the reasons for it. The first
            is the one to suggest.
        offered: The places of those, and of up to `SHOWN` more that are evenly spread.
    """

    spec: Spec
    designs: Recommended
    baseline: Reference | None
    better: Bools
    gains: list[Gain]
    knee: int | None
    roles: dict[int, list[str]]
    offered: Ints


def answer_of(result: Result, records: Records) -> Answer:
    """Compare the recommended designs with the baseline. Unreliable ones are never said to win."""
    spec, designs = result.spec, result.recommended
    baseline = reference_of(result, records)
    better: Bools = np.zeros(len(designs), dtype=bool)
    if not designs.reliable:
        roles = {place: ["among the likeliest to pass"] for place in range(len(designs))}
        return Answer(spec, designs, baseline, better, [], None, roles, np.arange(len(designs)))
    points = designs.objectives * spec.signs
    some = best_rows(spec, designs.objectives, SHOWN)
    knee = int(some[np.argmin(normalised(points[some]).sum(axis=1))])
    gains = []
    if baseline is not None:
        better = np.asarray((points < baseline.objectives * spec.signs).all(axis=1))
        gains = _gains(spec, designs, baseline)
    roles = _roles(spec, points, baseline, gains, knee)
    return Answer(
        spec, designs, baseline, better, gains, knee, roles, np.union1d(some, list(roles))
    )


def nearness_of(result: Result, records: Records) -> Nearness | None:
    """How near the offered designs are to failing, unless they have a chance of passing already."""
    if result.spec.passes_by_chance:
        return None
    return nearness(records, records.front_rows[answer_of(result, records).offered])


def answer_json(answer: Answer) -> dict[str, Any]:
    """The answer as plain JSON, with ids in place of places."""
    spec, designs, baseline = answer.spec, answer.designs, answer.baseline
    ids = designs.ids.tolist()
    return {
        "among": "recommended" if spec.passes_by_chance else "front",
        "baseline": None if baseline is None else baseline.to_json(),
        "better": designs.ids[answer.better].tolist(),
        "gains": [
            {
                "objective": spec.objectives[gain.objective].name,
                "id": ids[gain.place],
                "amount": gain.amount if math.isfinite(gain.amount) else None,
                "share": gain.share,
                "certain": gain.certain,
            }
            for gain in answer.gains
        ],
        "knee": None if answer.knee is None else ids[answer.knee],
        "designs": [
            {"id": ids[place], "roles": roles, "objectives": designs.objectives[place].tolist()}
            for place, roles in answer.roles.items()
        ],
    }


def share_of(value: float, baseline: float) -> float | None:
    """The size of a change as a share of the baseline, where a share has a meaning."""
    share = abs(value - baseline) / baseline if baseline > 0 and value >= 0 else math.nan
    return share if math.isfinite(share) else None


def _gains(spec: Spec, designs: Recommended, baseline: Reference) -> list[Gain]:
    points, today = designs.objectives * spec.signs, baseline.objectives * spec.signs
    no_loss = np.flatnonzero((points <= today).all(axis=1))
    gains = []
    for j, start in enumerate(baseline.objectives.tolist()):
        improving: Ints = no_loss[points[no_loss, j] < today[j]]
        if len(improving) == 0:
            continue
        place = int(improving[np.argmin(points[improving, j])])
        value = float(designs.objectives[place, j])
        low, high = designs.objective_intervals[place, j]
        apart = bool(high < baseline.intervals[j, 0] or low > baseline.intervals[j, 1])
        gains.append(Gain(j, place, abs(value - start), share_of(value, start), apart))
    return gains


def _roles(
    spec: Spec, points: Floats, baseline: Reference | None, gains: list[Gain], knee: int
) -> dict[int, list[str]]:
    """With gains on the baseline, the designs that give them. Otherwise, the knee and the ends."""
    if len(spec.objectives) == 1:
        return {knee: [f"the {_best(spec.objectives[0])}"]}
    if len(points) == 1:
        return {0: ["the best in every objective"]}
    roles = defaultdict(list)
    if baseline is not None:
        today = baseline.objectives * spec.signs
        scaled = normalised(np.vstack([points, today]))
        # Each design's worst change from the baseline, which is below 0 if it gains in everything.
        worst = (scaled[:-1] - scaled[-1]).max(axis=1)
        place = int(np.argmin(worst))
        if (points[place] < today).all():
            roles[place].append("the most even gain")
        elif not gains and not baseline.passes:
            roles[place].append("the smallest loss")
    if gains:
        bests = [(gain.place, spec.objectives[gain.objective]) for gain in gains]
    else:
        bests = list(zip(points.argmin(axis=0).tolist(), spec.objectives, strict=True))
        if len(points) > len(spec.objectives):
            roles[knee].append("the knee")
    for place in dict.fromkeys(place for place, _ in bests):
        names = listed([_best(objective) for other, objective in bests if other == place])
        roles[place].append(f"the {names} at no loss" if gains else f"the {names}")
    if len(roles) == 1 and len(gains) == len(spec.objectives):
        return {gains[0].place: ["the best gain in every objective"]}
    return dict(roles)


def _best(objective: Objective) -> str:
    return f"{'highest' if objective.maximise else 'lowest'} {objective.name}"
