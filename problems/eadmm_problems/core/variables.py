"""The four kinds of design variable."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from itertools import pairwise
from numbers import Real as Number

import numpy as np
from numpy.typing import NDArray

from eadmm_problems.core.errors import InputError

MAX_STEPS = 1_000_000  # In the range of a variable that has a step.

_ROUND_OFF = 1e-12  # A range that is short of a whole step by this share still holds it.
_LARGEST_INTEGER = 2**40  # Beyond this, a trip through the unit interval could change the value.


def _number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Number) or not math.isfinite(value):
        raise InputError(f"variable {name!r}: expected a finite number, got {value!r}")
    return float(value)


def _check_when(name: str, when: object) -> None:
    if when is not None and not isinstance(when, str):
        raise InputError(f"variable {name!r}: when is text, such as 'n > 2'; got {when!r:.80}")


@dataclass(frozen=True)
class _Range:
    name: str
    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    unit: str = ""
    step: float | None = None
    when: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", _number(self.name, self.low))
        object.__setattr__(self, "high", _number(self.name, self.high))
        if not 0 <= self.high - self.low < math.inf:
            raise InputError(
                f"variable {self.name!r}: low ({self.low:g}) must not be above high ({self.high:g})"
            )
        if self.log and self.low <= 0:
            raise InputError(f"variable {self.name!r}: a log scale needs low > 0, got {self.low:g}")
        _check_when(self.name, self.when)
        if self.step is None:
            return
        object.__setattr__(self, "step", step := _number(self.name, self.step))
        if step <= 0 or self.log:
            cause = "cannot go with a log scale" if self.log else f"must be above 0, got {step:g}"
            raise InputError(f"variable {self.name!r}: a step {cause}")
        if self.low < self.high and not 1 <= self._whole_steps <= MAX_STEPS:
            raise InputError(
                f"variable {self.name!r}: its range must hold 1 to {MAX_STEPS:,} steps of {step:g}"
            )

    @property
    def _whole_steps(self) -> int:
        steps = (self.high - self.low) / (self.step or 1) * (1 + _ROUND_OFF)
        return int(min(steps, MAX_STEPS + 1))

    def stepped_values(self) -> NDArray[np.float64]:
        """All values that its `step` allows, with no more decimals than it and `low` have."""
        step = self.step or 1.0
        exponents = (Decimal(repr(number)).as_tuple().exponent for number in (self.low, step))
        decimals = max(0, *(-int(exponent) for exponent in exponents))
        values = self.low + step * np.arange(self._whole_steps + 1)
        return np.asarray(np.clip(np.round(values, decimals), self.low, self.high) + 0.0, float)


@dataclass(frozen=True)
class Real(_Range):
    """A variable that takes any number in a range.

    Args:
        name: What functions, programs and files call it.
        low, high: The bounds, both included. Equal ones make a constant.
        log: Whether to search on a log scale, which suits a range of several powers of ten.
        unit: Shown with its values.
        step: If given, it takes only `low` plus whole multiples of this, such as sizes on sale.
        when: A condition on other variables, such as `'section == "tube"'`. Where it is false,
            this variable does not matter, and has its lowest value.
        tolerance: As built, it lies anywhere within plus or minus this of a design's value, even
            off a step or beyond a bound. Recommended designs must then pass as built. 0 is none.

    Raises:
        InputError: `low` is above `high`, or not positive on a log scale, or `step` or `tolerance`
            does not fit.
    """

    _: KW_ONLY
    tolerance: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tolerance is None:
            return
        tolerance = _number(self.name, self.tolerance)
        object.__setattr__(self, "tolerance", tolerance or None)
        if cause := self._fault_of(tolerance):
            raise InputError(f"variable {self.name!r}: its tolerance ({tolerance:g}) {cause}")

    def _fault_of(self, tolerance: float) -> str:
        if tolerance < 0:
            return "must not be negative"
        if tolerance > self.high - self.low:
            return "is wider than its range, so no evaluation would show its effect"
        if self.log and tolerance >= self.low:
            return f"must be below low ({self.low:g}), as a log scale has only positive values"
        return ""


@dataclass(frozen=True)
class Integer(_Range):
    """A variable that takes any whole number in a range.

    Args:
        name: What functions, programs and files call it.
        low, high: The bounds, both included. Equal ones make a constant.
        log: Whether to search on a log scale, which suits a range of several powers of ten.
        unit: Shown with its values.
        step, when: As for `Real`.

    Raises:
        InputError: As for `Real`, or the step or a bound is not a whole number within ±2^40.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        for bound in (self.low, self.high, self.step or 1):
            if bound != round(bound) or abs(bound) > _LARGEST_INTEGER:
                raise InputError(
                    f"variable {self.name!r}: its step and bounds must be whole numbers within "
                    f"±2^40, got {bound:g}"
                )


@dataclass(frozen=True)
class Ordered:
    """A variable that takes one of a rising list of numbers, such as the diameters in a catalogue.

    Args:
        name: What functions, programs and files call it.
        levels: The numbers. A design holds the number itself.
        unit: Shown with its values.
        when: As for `Real`.

    Raises:
        InputError: The levels are not finite and rising.
    """

    name: str
    levels: Sequence[float]
    _: KW_ONLY
    unit: str = ""
    when: str | None = None

    def __post_init__(self) -> None:
        _check_when(self.name, self.when)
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
        when: As for `Real`. Where it is false, this variable has its first choice.

    Raises:
        InputError: The choices are not different names, or booleans.
    """

    name: str
    choices: Sequence[str] | Sequence[bool]
    _: KW_ONLY
    when: str | None = None

    def __post_init__(self) -> None:
        _check_when(self.name, self.when)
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


def tolerance_of(variable: Variable) -> float:
    """How far off a variable may be as built. It is 0 for one without a tolerance."""
    return (variable.tolerance or 0.0) if isinstance(variable, Real) else 0.0


def domain_of(variable: Variable) -> str:
    """The values that a variable takes, in words."""
    if isinstance(variable, Categorical):
        return "one of " + ", ".join(map(str, variable.choices))
    unit = f" {variable.unit}" if variable.unit else ""
    if isinstance(variable, Ordered):
        return "one of " + ", ".join(f"{level:.10g}" for level in variable.levels) + unit
    noun = "a whole number" if isinstance(variable, Integer) else "a number"
    steps = "" if variable.step is None else f", in steps of {variable.step:.13g}"
    return f"{noun} from {variable.low:.13g} to {variable.high:.13g}{unit}{steps}"


def natural_value(variable: Variable, value: float) -> float | int | str:
    """What an entry of a design array means: a category's name, an integer or a float."""
    if isinstance(variable, Categorical):
        return variable.choices[int(value)]
    if isinstance(variable, Integer):
        return int(value)
    if isinstance(variable, Ordered) and all(level == int(level) for level in variable.levels):
        return int(value)
    return float(value)


def written_value(variable: Variable, value: float) -> float | int | str:
    """As `natural_value`, but as a person writes it: 420 where the step is 10, and not 420.0."""
    if isinstance(variable, Real) and variable.step is not None and value == int(value):
        return int(value)
    return natural_value(variable, value)
