"""The four kinds of design variable."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from numbers import Real as Number

import numpy as np

from eadmm_problems.core.errors import InputError

_LARGEST_INTEGER = 2**40  # Beyond this, a trip through the unit interval could change the value.


def _number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Number) or not math.isfinite(value):
        raise InputError(f"variable {name!r}: expected a finite number, got {value!r}")
    return float(value)


@dataclass(frozen=True)
class _Range:
    name: str
    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    unit: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", _number(self.name, self.low))
        object.__setattr__(self, "high", _number(self.name, self.high))
        if not 0 <= self.high - self.low < math.inf:
            raise InputError(
                f"variable {self.name!r}: low ({self.low:g}) must not be above high ({self.high:g})"
            )
        if self.log and self.low <= 0:
            raise InputError(f"variable {self.name!r}: a log scale needs low > 0, got {self.low:g}")


@dataclass(frozen=True)
class Real(_Range):
    """A variable that takes any number in a range.

    Args:
        name: What functions, programs and files call it.
        low, high: The bounds, both included. Equal ones make a constant.
        log: Whether to search on a log scale, which suits a range of several powers of ten.
        unit: Shown with its values.

    Raises:
        InputError: `low` is above `high`, or is not positive on a log scale.
    """


@dataclass(frozen=True)
class Integer(_Range):
    """A variable that takes any whole number in a range.

    Args:
        name: What functions, programs and files call it.
        low, high: The bounds, both included. Equal ones make a constant.
        log: Whether to search on a log scale, which suits a range of several powers of ten.
        unit: Shown with its values.

    Raises:
        InputError: As for `Real`, or a bound is not a whole number within ±2^40.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        for bound in (self.low, self.high):
            if bound != round(bound) or abs(bound) > _LARGEST_INTEGER:
                raise InputError(
                    f"variable {self.name!r}: bounds must be whole numbers within ±2^40, "
                    f"got {bound:g}"
                )


@dataclass(frozen=True)
class Ordered:
    """A variable that takes one of a rising list of numbers, such as the diameters in a catalogue.

    Args:
        name: What functions, programs and files call it.
        levels: The numbers. A design holds the number itself.
        unit: Shown with its values.

    Raises:
        InputError: The levels are not finite and rising.
    """

    name: str
    levels: Sequence[float]
    _: KW_ONLY
    unit: str = ""

    def __post_init__(self) -> None:
        levels = tuple(_number(self.name, level) for level in self.levels)
        if not levels or any(a >= b for a, b in pairwise(levels)):
            raise InputError(f"variable {self.name!r}: expected rising levels, got {list(levels)}")
        object.__setattr__(self, "levels", levels)


@dataclass(frozen=True)
class Categorical:
    """A variable that takes one of several names with no order, such as a material.

    Args:
        name: What functions, programs and files call it.
        choices: The names, or True and False. A design array holds the index of its choice, from 0.

    Raises:
        InputError: The choices are not different names, or booleans.
    """

    name: str
    choices: Sequence[str] | Sequence[bool]

    def __post_init__(self) -> None:
        choices = tuple(bool(c) if isinstance(c, np.bool_) else c for c in self.choices)
        named = not isinstance(self.choices, str) and all(isinstance(c, str) and c for c in choices)
        boolean = all(isinstance(c, bool) for c in choices)
        if not (named or boolean) or len(set(choices)) < max(1, len(choices)):
            raise InputError(
                f"variable {self.name!r}: expected different names, or True and False, as choices, "
                f"got {self.choices!r}"
            )
        object.__setattr__(self, "choices", choices)


Variable = Real | Integer | Ordered | Categorical

KINDS: dict[str, type[Variable]] = {
    "real": Real,
    "integer": Integer,
    "ordered": Ordered,
    "categorical": Categorical,
}


def kind_of(variable: Variable) -> str:
    """The name under which files and messages list this kind of variable."""
    return type(variable).__name__.lower()


def domain_of(variable: Variable) -> str:
    """The values that a variable takes, in words."""
    if isinstance(variable, Categorical):
        return "one of " + ", ".join(map(str, variable.choices))
    unit = f" {variable.unit}" if variable.unit else ""
    if isinstance(variable, Ordered):
        return "one of " + ", ".join(f"{level:.10g}" for level in variable.levels) + unit
    noun = "a whole number" if isinstance(variable, Integer) else "a number"
    return f"{noun} from {variable.low:.13g} to {variable.high:.13g}{unit}"


def natural_value(variable: Variable, value: float) -> float | int | str:
    """What an entry of a design array means: a category's name, an integer or a float."""
    if isinstance(variable, Categorical):
        return variable.choices[int(value)]
    if isinstance(variable, Integer):
        return int(value)
    if isinstance(variable, Ordered) and all(level == int(level) for level in variable.levels):
        return int(value)
    return float(value)
