"""The recommended designs in words, for the summary and the report."""

import math
from typing import Any

import numpy as np

from eadmm.pareto.fronts import spread
from eadmm.run.recommended import Recommended
from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.core.spec import Spec


def advice(found: Recommended) -> str:
    """What the recommended designs are, in a sentence."""
    level = f"{100 * found.reliability:.4g}% of the time" + " as built" * found.as_built
    if not found:
        lacking = "passed" if found.as_built else "gave a result"
        return f"No evaluation {lacking}, so nothing can be recommended."
    if not found.reliable:
        return f"No design is expected to pass {level}. These are the likeliest to pass."
    designs = "1 design is" if len(found) == 1 else f"{len(found):,} designs are"
    exact = found.as_built and (found.objective_intervals == found.objectives[:, :, None]).all()
    best = "best" if exact else "best on average"
    return f"{designs} recommended: the {best} of those that should pass {level}."


def some_of(spec: Spec, found: Recommended, count: int) -> Ints:
    """The places of at most `count` recommended designs that show their whole range."""
    if not found.reliable:
        return np.arange(min(count, len(found)))
    return spread(found.objectives * spec.signs, count)


def advice_table(spec: Spec, found: Recommended, count: int) -> tuple[list[str], list[list[str]]]:
    """Headings and at most `count` rows. Each estimate has its 95% interval in brackets."""
    headings = ["id", "chance of passing" + " as built" * found.as_built]
    headings += ["passed"] * spec.stochastic
    mean = "mean " * spec.stochastic
    headings += [mean + o.name + f" ({o.unit})" * bool(o.unit) for o in spec.objectives]
    return headings, [
        [
            str(found.ids[row]),
            "{:.0%} ({:.0%} to {:.0%})".format(
                math.floor(100 * found.pass_probability[row]) / 100, *found.pass_intervals[row]
            ),
            *[f"{found.passes[row]} of {found.evaluations[row]}"] * spec.stochastic,
            *map(with_interval, found.objectives[row], *found.objective_intervals[row].T),
        ]
        for row in some_of(spec, found, count)
    ]


def advice_json(spec: Spec, found: Recommended) -> list[dict[str, Any]]:
    """Each design as plain JSON. An inactive variable is None, as is an unknown interval."""
    return [
        {
            "id": int(found.ids[row]),
            "design": active_design(spec, found.x[row]),
            "pass_probability": float(found.pass_probability[row]),
            "pass_interval": found.pass_intervals[row].tolist(),
            "evaluations": int(found.evaluations[row]),
            "passes": int(found.passes[row]),
            "objectives": found.objectives[row].tolist(),
            "objective_intervals": [
                ends.tolist() if np.isfinite(ends).all() else None
                for ends in found.objective_intervals[row]
            ],
        }
        for row in range(len(found))
    ]


def active_design(spec: Spec, x: Floats) -> dict[str, Any]:
    """One design by name, with None for each inactive variable."""
    (inactive,) = spec.space.conditions.inactive(x[None])
    pairs = zip(spec.named(x).items(), inactive, strict=True)
    return {name: None if unused else value for (name, value), unused in pairs}


def with_interval(value: float, low: float, high: float) -> str:
    """As many digits as the interval's width supports."""
    if not 0 < high - low < math.inf:
        return f"{value:.6g}"
    size = max(abs(low), abs(high))
    digits = min(12, max(3, 2 + math.ceil(math.log10(size / (high - low)))))
    return f"{value:.{digits}g} ({low:.{digits}g} to {high:.{digits}g})"
