"""What a problem declares, as a page needs it."""

from typing import Any

from eadmm.analysis.answer_text import chance_heading
from eadmm.analysis.labels import constraint_labels
from eadmm.report.page import axis_of
from eadmm_problems.core.spec import Objective, Spec
from eadmm_problems.core.variables import Categorical, Integer, Ordered, Variable


def declared_json(spec: Spec) -> dict[str, Any]:
    """Its variables, objectives, constraints and formulas, as plain JSON."""
    return {
        "description": spec.description,
        "stochastic": spec.stochastic,
        "tolerances": spec.has_tolerances,
        "chance_heading": chance_heading(spec),
        "objectives": list(map(_objective, spec.objectives)),
        "variables": list(map(_variable, spec.variables)),
        "constraints": [
            {"name": c.name, "label": label, "text": c.description, "rule": c.rule, "unit": c.unit}
            for c, label in zip(spec.constraints, constraint_labels(spec), strict=True)
        ],
        "formulas": list(spec.formulas.items()),
        "requires": spec.requires,
        "outputs": spec.outputs,
    }


def _objective(objective: Objective) -> dict[str, Any]:
    limits = {"at least": objective.at_least, "at most": objective.at_most}
    return {
        "name": objective.name,
        "unit": objective.unit,
        "axis": axis_of(objective),
        "maximise": objective.maximise,
        "limits": [[side, value] for side, value in limits.items() if value is not None],
    }


def _variable(variable: Variable) -> dict[str, Any]:
    """A category has `choices`. Any other has its lowest and highest value, and what is between."""
    if isinstance(variable, Categorical):
        return {"name": variable.name, "choices": variable.choices}
    plain = {"name": variable.name, "unit": variable.unit}
    if isinstance(variable, Ordered):
        levels = variable.levels
        return {**plain, "low": levels[0], "high": levels[-1], "levels": levels}
    high = variable.high if variable.step is None else float(variable.stepped_values()[-1])
    step = variable.step or (1 if isinstance(variable, Integer) else None)
    return {**plain, "low": variable.low, "high": high, "step": step, "log": variable.log}
