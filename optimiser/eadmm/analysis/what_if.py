"""Predictions as plain JSON, as the rows of a file, and in words."""

import math
from typing import Any

from eadmm.analysis.advice import active_design, with_interval
from eadmm.analysis.labels import constraint_labels
from eadmm.run.prediction import Prediction
from eadmm_problems.core.spec import Spec
from eadmm_problems.files.columns import Cell, design_cells


def prediction_json(spec: Spec, found: Prediction) -> list[dict[str, Any]]:
    """Each design as plain JSON. An inactive variable is None, as is a number that is unknown."""
    names = [constraint.name for constraint in spec.constraints]
    return [
        {
            "design": active_design(spec, found.x[row]),
            "objectives": list(map(_known, found.objectives[row])),
            "objective_intervals": [
                ends.tolist() if all(map(math.isfinite, ends)) else None
                for ends in found.objective_intervals[row]
            ],
            "pass_probability": _known(found.pass_probability[row]),
            "constraint_probabilities": dict(
                zip(names, map(_known, found.constraint_probabilities[row]), strict=True)
            ),
            "evaluated": bool(found.evaluated[row]),
            "warnings": list(found.warnings[row]),
        }
        for row in range(len(found))
    ]


def prediction_cells(spec: Spec, found: Prediction) -> tuple[list[str], list[list[Cell]]]:
    """Headings, and a row for each design.

    No heading is a result's own name, so `--initial` can never take an estimate for a result.
    """
    headings = [variable.name for variable in spec.variables]
    for objective in spec.objectives:
        headings += [f"{word} {objective.name}" for word in ("predicted", "lowest", "highest")]
    headings += [_chance_label(spec), *(f"chance of passing {c.name}" for c in spec.constraints)]
    rows = []
    for row, design in enumerate(design_cells(spec, found.x)):
        pairs = zip(found.objectives[row], found.objective_intervals[row], strict=True)
        numbers = [number for value, ends in pairs for number in (value, *ends)]
        numbers += [found.pass_probability[row], *found.constraint_probabilities[row]]
        evaluated = "yes" if found.evaluated[row] else "no"
        rows.append([*design, *map(_known, numbers), evaluated, " ".join(found.warnings[row])])
    return [*headings, "evaluated", "warnings"], rows


def prediction_in_words(spec: Spec, found: Prediction, row: int) -> dict[str, str]:
    """One design's objectives, overall chance and constraints' chances, by their labels."""
    words = {}
    pairs = zip(found.objectives[row], found.objective_intervals[row], strict=True)
    for objective, (value, ends) in zip(spec.objectives, pairs, strict=True):
        label = objective.name + f" ({objective.unit})" * bool(objective.unit)
        words[label] = with_interval(value, *ends) if math.isfinite(value) else "unknown"
    words[_chance_label(spec)] = percentage(found.pass_probability[row])
    chances = zip(constraint_labels(spec), found.constraint_probabilities[row], strict=True)
    return words | {f"chance of passing {label}": percentage(chance) for label, chance in chances}


def percentage(chance: float) -> str:
    """A chance, rounded down, so that only a certainty is 100%."""
    return f"{math.floor(100 * chance)}%" if math.isfinite(chance) else "unknown"


def _chance_label(spec: Spec) -> str:
    return "chance of passing" + " as built" * spec.has_tolerances


def _known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
