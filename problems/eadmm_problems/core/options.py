"""Checking the settings that users give, with one-line errors."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from eadmm_problems.core.errors import InputError, unknown

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails


class Options(BaseModel):
    """Base for a set of options. Text, as typed on a command line, is converted."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class Margins(Options):
    """The one option of a problem whose constraints are flags unless numbers are asked for."""

    margins: bool = Field(False, description="give constraints as numbers, not as pass or fail")


InputFile = Annotated[Path, AfterValidator(lambda path: path.expanduser().resolve())]
T = TypeVar("T", bound=Options)


def parse_options(model: type[T], given: Mapping[str, Any], owner: str) -> T:
    """Build `model` from what the user gave for `owner`, which errors name."""
    prefix = f"{owner}: " if owner else ""
    for key in given:
        if key not in model.model_fields:
            raise InputError(f"{prefix}{unknown('option', key, model.model_fields)}")
    try:
        return model(**given)
    except ValidationError as error:
        raise InputError(f"{prefix}{_explain(error.errors()[0])}") from None


def _explain(fault: "ErrorDetails") -> str:
    name, *inner = fault["loc"]
    if any(isinstance(part, str) for part in inner):  # In a table, which may be one of a list.
        name = f"{name}" + "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in inner)
    if fault["type"] == "extra_forbidden":
        return f"there is no option {name}"
    if fault["type"] == "missing":
        return f"option {name} is required"
    message = fault["msg"].removeprefix("Value error, ")
    return f"option {name} is {fault['input']!r:.80}: {message[0].lower()}{message[1:]}"


def check_whole(name: str, value: object, *, least: int, most: int = 2**63 - 1) -> int:
    """Return `value` as an int if it is a whole number in range."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, got {value!r}")
    if int(value) > most:
        raise InputError(f"{name} must be at most {most:,}, got {value!r}")
    return int(value)


def check_timeout(seconds: object) -> float | None:
    """Return a time-out as a float, or None for no limit."""
    if seconds is None:
        return None
    if not isinstance(seconds, Real) or not 0 < float(seconds) < math.inf:
        raise InputError(f"timeout must be a positive number of seconds, got {seconds!r}")
    return float(seconds)


def check_patience(seconds: object) -> float | None:
    """Return a time to wait as a float, or None for the default."""
    if seconds is not None and not (isinstance(seconds, Real) and float(seconds) >= 0):
        raise InputError(f"patience must be zero or more seconds, got {seconds!r}")
    return None if seconds is None else min(float(seconds), 1e9)
