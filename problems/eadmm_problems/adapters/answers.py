"""Reading what a user's simulator says about one design."""

import math
from collections.abc import Mapping
from numbers import Real as Number
from typing import Any

import numpy as np

from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.errors import AnswerError, InputError, SimulationError
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.spec import Spec
from eadmm_problems.files.numbers import solver_number
from eadmm_problems.files.words import has_run, truth_of


def read_answer(spec: Spec, x: Floats, answer: object) -> Evaluations:
    """Take True or a word for it for each flag that passed, and a number for everything else."""
    names = spec.names[len(spec.variables) :]
    if not isinstance(answer, Mapping):
        if len(names) > 1:
            expected = ", ".join(names)
            raise AnswerError(f"expected an answer with the keys {expected}, got {answer!r:.80}")
        answer = {names[0]: answer}
    _check_status({str(k).casefold(): v for k, v in answer.items() if k not in spec.names})
    given = {name: _plain(answer[_key(name, names, answer)]) for name in names}
    values = [_number("objective", o.name, given[o.name]) for o in spec.objectives]
    outputs = [_number("output", name, given[name]) for name in spec.outputs]
    numbers, flags, reason = np.full((1, len(spec.constraints)), np.nan), [], ""
    for j, constraint in enumerate(spec.constraints):
        name, value = constraint.name, given[constraint.name]
        unknown = value is None or (isinstance(value, float) and math.isnan(value))
        flags.append(not (constraint.numeric or unknown) and _violated(name, value))
        if constraint.numeric or unknown:
            numbers[0, j] = _number("constraint", name, value)
            if np.isnan(numbers[0, j]):
                reason = reason or f"constraint {name!r} is NaN"
    violated = spec.breaches(numbers) | np.array(flags, dtype=bool)
    return Evaluations.of(
        x, [values], violated, reasons=[reason], constraint_values=numbers, outputs=[outputs]
    )


def _check_status(extras: Mapping[str, Any]) -> None:
    """An answer that reports trouble is a failure, whatever numbers come with it."""
    status = _plain(extras.get("status"))
    words = [extras.get(key) for key in ("reason", "error", "message")]
    reason = next((text for text in words if isinstance(text, str) and text.strip()), "")
    ran = has_run("" if status is None else str(status))
    if ran is None:
        raise AnswerError(f'its status is {status!r:.80}, and not "ok" or "failed"')
    error = extras.get("error")
    erred = error is True or (isinstance(error, str) and has_run(error) is not True)
    if not ran or (
        erred and status is None and str(error).casefold() not in ("none", "no", "false")
    ):
        raise SimulationError(reason or "the simulator gave no reason")


def _key(name: str, names: list[str], answer: Mapping[Any, object]) -> Any:
    """The key with this name, or else the only one that differs in case or padding."""
    if name in answer:
        return name
    near = [k for k in answer if k not in names and str(k).strip().casefold() == name.casefold()]
    if len(near) != 1 or sum(other.casefold() == name.casefold() for other in names) > 1:
        raise AnswerError(f"the answer has no {name!r}, only {list(answer)!r:.200}")
    return near[0]


def _plain(value: Any) -> object:
    """The Python scalar inside a one-element array or tensor. A masked one has no value."""
    single = hasattr(value, "item") and math.prod(getattr(value, "shape", (0,))) == 1
    if single and np.ma.is_masked(value):
        return None
    return value.item() if single else value


def _number(kind: str, name: str, value: object) -> float:
    if value is None:  # JSON's way to say NaN.
        return np.nan
    if isinstance(value, str):
        try:
            return solver_number(value)
        except InputError:
            pass
    if (isinstance(value, bool) and kind != "output") or not isinstance(value, Number):
        raise AnswerError(f"{kind} {name!r} must be a number, got {value!r:.80}")
    return float(value)


def _violated(name: str, value: object) -> bool:
    # A float is refused, since a violation of 0.0 means passed, and a flag of 0 means failed.
    if isinstance(value, int | str) and (passed := truth_of(str(value))) is not None:
        return not passed
    hint = "; for a number, declare it with at_most or at_least" * isinstance(value, Number)
    raise AnswerError(
        f"constraint {name!r} must be true (passed) or false, got {value!r:.80}{hint}"
    )
