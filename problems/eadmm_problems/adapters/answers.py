"""Reading what a user's simulator says about one design."""

import math
from collections.abc import Mapping
from numbers import Real as Number
from typing import Any

import numpy as np

from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.errors import AnswerError
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.spec import Spec


def read_answer(spec: Spec, x: Floats, answer: object) -> Evaluations:
    """Take True or "pass" for each flag that passed, and a number for everything else."""
    if not isinstance(answer, Mapping):
        if len(spec.objectives) > 1 or spec.constraints or spec.outputs:
            expected = ", ".join(spec.names[len(spec.variables) :])
            raise AnswerError(f"expected an answer with the keys {expected}, got {answer!r:.80}")
        answer = {spec.objectives[0].name: answer}
    for name in spec.names[len(spec.variables) :]:
        if name not in answer:
            raise AnswerError(f"the answer has no {name!r}, only {list(answer)!r:.200}")
    values = [_number("objective", o.name, answer[o.name]) for o in spec.objectives]
    outputs = [_number("output", name, answer[name]) for name in spec.outputs]
    numbers, flags, reason = np.full((1, len(spec.constraints)), np.nan), [], ""
    for j, constraint in enumerate(spec.constraints):
        name = constraint.name
        flags.append(not constraint.numeric and _violated(name, answer[name]))
        if constraint.numeric:
            numbers[0, j] = _number("constraint", name, answer[name])
            if np.isnan(numbers[0, j]):
                reason = reason or f"constraint {name!r} is NaN"
    violated = spec.breaches(numbers) | np.array(flags, dtype=bool)
    return Evaluations.of(
        x, [values], violated, reasons=[reason], constraint_values=numbers, outputs=[outputs]
    )


def _plain(value: Any) -> object:
    """The Python scalar inside a one-element array or tensor."""
    single = hasattr(value, "item") and math.prod(getattr(value, "shape", (0,))) == 1
    return value.item() if single else value


def _number(kind: str, name: str, given: object) -> float:
    value = _plain(given)
    if value is None:  # JSON's way to say NaN.
        return np.nan
    if (isinstance(value, bool) and kind != "output") or not isinstance(value, Number):
        raise AnswerError(f"{kind} {name!r} must be a number, got {value!r:.80}")
    return float(value)


def _violated(name: str, given: object) -> bool:
    value = _plain(given)
    if isinstance(value, bool):
        return not value
    if isinstance(value, str) and value.lower() in ("pass", "fail"):
        return value.lower() == "fail"
    # A number is refused, because simulators disagree on whether 0 means passed.
    hint = "; for a number, declare it with at_most or at_least" * isinstance(value, Number)
    raise AnswerError(
        f"constraint {name!r} must be true (passed) or false, got {value!r:.80}{hint}"
    )
