"""Input files with `{{name}}` or `{{name:10.4f}}` where a design's values go.

Only those placeholders change. The encoding, the line ends and every other byte stay as they are.
"""

import codecs
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from eadmm_problems.adapters.program.placeholders import Placeholders, Values
from eadmm_problems.core.errors import InputError, unknown
from eadmm_problems.core.variables import (
    Categorical,
    Integer,
    Ordered,
    Real,
    Variable,
    natural_value,
)
from eadmm_problems.files.encodings import encoding_of

MOST_BYTES = 100 * 2**20
DIGITS = 10  # With a sign, a point and an exponent, they fill the 16 columns of a Nastran field.

_LONGEST_NUMBER = 20  # CalculiX and Abaqus read only so many characters of a number.
_MOST_WIDTH = 1000
_COARSEST = 0.01  # A format may round a value by this share of its range, or of a level's gap.
_COARSEST_AS_BUILT = 0.05  # A format may round a value by at most this share of its tolerance.
_TRIALS = 38  # With a prime number of steps, the values between two bounds are not round.
_RANGE_DIGITS = 6  # A formula's value keeps the digits that resolve its range to this many.
_SURE_DIGITS = 15  # Beyond these, a computed value has only round-off.
_PLACEHOLDER = re.compile(r"\\\{\{|\{\{(?!\{)([^{}\r\n]*)(\}\})?")
_FORMAT = re.compile(r"(?:.?[<>=^])?[-+ ]?#?0?(\d*)(?:\.(\d+))?[dDeEfFgGs]?", re.ASCII)
_FORTRAN = re.compile(r"(ES|[AIFEDG])(\d+)(\.\d+)?", re.ASCII | re.IGNORECASE)
_FROM_FORTRAN = {
    "A": "<{}s",
    "I": "{}d",
    "F": "#{}f",
    "E": "{}E",
    "ES": "{}E",
    "D": "{}D",
    "G": "#{}G",
}


@dataclass(frozen=True)
class _Field:
    name: str
    form: str
    width: int
    line: int
    digits: int | None = None  # For a formula, the significant digits that it has with no format.

    def text(self, value: float | int | str) -> str:
        if self.digits is not None:
            value = self._computed(float(value))
        if isinstance(value, bool):
            value = int(value) if self.form.endswith("d") else str(value).lower()
        if isinstance(value, float) and not self.form:
            return _plain_number(value)
        written = format(value, re.sub("D$", "E", self.form))
        written = written.replace("E", "D") if self.form.endswith("D") else written
        if 0 < self.width < len(written):
            raise InputError(
                f"{self.name} would be {written!r}, which is too wide for {self.width} columns"
            )
        return written

    def _computed(self, value: float) -> float | int:
        """A formula's value, as the kind of number that the format takes."""
        if math.isnan(value):
            raise InputError(f"the formula for {self.name} is undefined for this design")
        short = float(f"{value:.{self.digits}g}") + 0.0  # Adding zero drops the sign of -0.0.
        if not self.form.endswith("d"):
            return value if self.form else short
        if not short.is_integer():
            raise InputError(f"{self.name} would be {short!r}, and its format needs a whole number")
        return round(value)


class Template:
    """Text with placeholders, checked against the variables' ranges. Errors name it as `where`."""

    def __init__(self, text: str, placeholders: Placeholders, where: str) -> None:
        self._where, self._parts = where, list[str | _Field]()
        position, line = 0, 1
        for match in _PLACEHOLDER.finditer(text):
            self._parts.append(before := text[position : match.start()])
            position, line = match.end(), line + len(re.findall(r"\r\n?|\n", before))
            try:
                self._parts.append(_parsed(match, line, placeholders))
            except InputError as error:
                raise InputError(f"{where}, line {line}: {error}") from None
        self._parts.append(text[position:])

    @property
    def names(self) -> set[str]:
        """The names that it holds."""
        return {part.name for part in self._parts if isinstance(part, _Field)}

    @property
    def bare_names(self) -> set[str]:
        """The names that it holds with no format."""
        return {part.name for part in self._parts if isinstance(part, _Field) and not part.form}

    @property
    def lines(self) -> list[int]:
        """The lines that have a placeholder, counted from 1."""
        return sorted({part.line for part in self._parts if isinstance(part, _Field)})

    def fill(self, values: Values) -> str:
        """The text for one design."""
        return "".join(p if isinstance(p, str) else self._text(p, values) for p in self._parts)

    def _text(self, field: _Field, values: Values) -> str:
        try:
            return field.text(values[field.name])
        except InputError as error:
            raise InputError(f"{self._where}, line {field.line}: {error}") from None


class TemplateFile(Template):
    """A template that is written back in the encoding that it was read in."""

    def __init__(self, path: Path, placeholders: Placeholders) -> None:
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"{path} is over {MOST_BYTES >> 20} MiB; put its fixed part in `copy`")
        content, self._encoding = path.read_bytes(), encoding_of(path).removesuffix("-sig")
        if self._encoding in ("utf-16", "utf-32"):  # A mark is then kept as one more character.
            self._encoding += "-le" if content.startswith(codecs.BOM_LE) else "-be"
        try:
            super().__init__(content.decode(self._encoding), placeholders, str(path))
            for variable in (v for v in placeholders.variables.values() if v.name in self.names):
                "".join(map(str, getattr(variable, "choices", ()))).encode(self._encoding)
        except UnicodeError as error:
            raise InputError(f"{path} and its values do not fit its encoding: {error}") from None

    def encoded(self, values: Values) -> bytes:
        """The file for one design."""
        return self.fill(values).encode(self._encoding)


def placeholder_in(content: bytes, names: Sequence[str]) -> str | None:
    """The first placeholder for one of the names, in the bytes of a file that is no template."""
    text = content.replace(b"\0", b"").decode(errors="replace")  # The NULs are those of UTF-16.
    choice = "|".join(map(re.escape, names))
    match = re.search(rf"\{{\{{ *({choice}) *(:[^{{}}\n]*)?\}}\}}", text, re.IGNORECASE)
    return match[0] if match else None


def _plain_number(value: float) -> str:
    """The shortest text for a value. It has a point, since Fortran may imply one if it has not."""
    text = np.format_float_scientific(value, trim="0") if "e" in repr(value) else repr(value)
    decimals = _LONGEST_NUMBER
    while len(text) > _LONGEST_NUMBER:  # Only a bound or a level can be so long.
        decimals -= 1
        text = f"{value:.{decimals}e}"
    return text


def _parsed(match: re.Match[str], line: int, placeholders: Placeholders) -> str | _Field:
    if match[1] is None:
        return "{{"
    names = placeholders.names
    inside = match[1].strip()
    name, _, form = (inside, "", "") if inside in names else inside.partition(":")
    near = [known for known in names if known.casefold() == name.strip().casefold()]
    if not near and not re.match(r"[^\W\d]", inside):
        return match[0]  # Such as a matrix in braces.
    if not match[2]:
        raise InputError(f"{match[0][:40]!r} is not closed by two braces")
    if (name := name.strip()) not in names and len(near) != 1:
        raise InputError(f"{unknown('variable', name[:60], names)} (\\{{{{ writes two braces)")
    if fortran := _FORTRAN.fullmatch(form := form.strip()):
        form = _FROM_FORTRAN[fortran[1].upper()].format(fortran[2] + (fortran[3] or ""))
    shape = _FORMAT.fullmatch(form)
    if not shape or max(int(digits[:9] or 0) for digits in shape.groups("")) > _MOST_WIDTH:
        raise InputError(f"{form[:40]!r} is not a format, such as 10.4f, 12.5e, 5d or F10.4")
    field = _Field(name if name in names else near[0], form, int(shape[1] or 0), line)
    if field.name not in placeholders.variables:
        values = placeholders.trial_values(field.name)
        field = _formula_field(field, values)
        _check_as_built(field, values, placeholders.tolerance_of(field.name))
        return field
    variable = placeholders.variables[field.name]
    _check(field, variable)
    if isinstance(variable, Real) and (tolerance := variable.tolerance):
        built = np.linspace(variable.low - tolerance, variable.high + tolerance, _TRIALS)
        errors = np.linspace(-tolerance, tolerance, _TRIALS)
        _check_as_built(field, [*built.tolist(), *(variable.high + errors).tolist()], tolerance)
    return field


def _check_as_built(field: _Field, values: Sequence[float], tolerance: float) -> None:
    """Refuse a format that would round the scatter within a tolerance away."""
    try:
        for value in values if tolerance else ():
            _check_number(field, value, _COARSEST_AS_BUILT * tolerance)
    except InputError as error:
        raise InputError(f"as built, {error}") from None


def _formula_field(field: _Field, values: Sequence[float]) -> _Field:
    """The field with the digits that a formula with such values needs, if its format suits them."""
    size = max(map(abs, values), default=0.0)
    span = max(values, default=0.0) - min(values, default=0.0)
    shared = math.ceil(math.log10(size / span)) if 0 < span < size else 0  # Leading digits.
    field = replace(field, digits=min(max(DIGITS, shared + _RANGE_DIGITS), _SURE_DIGITS))
    for value in values:
        _check_number(field, value, _COARSEST * (span or size))
    return field


def _check(field: _Field, variable: Variable) -> None:
    """Refuse a format that some value would overflow, or that would lose the design."""
    if isinstance(variable, Categorical):
        values, slack = [float(index) for index in range(len(variable.choices))], [0.0]
    elif isinstance(variable, Ordered):
        values = list(variable.levels)
        gaps = [b - a for a, b in pairwise(values)] or [abs(values[0])]
        slack = [min(gaps) * _COARSEST] * len(values)
    else:
        low, high = variable.low, variable.high
        values = [low, high]
        if not isinstance(variable, Integer):  # Many values between the bounds, with all digits.
            between = (np.geomspace if variable.log else np.linspace)(low, high, _TRIALS)
            values += between[1:-1].tolist()
        slack = [_COARSEST * (v if variable.log else (high - low) or abs(v)) for v in values]
    for place, value in enumerate(values):
        natural = natural_value(variable, value)
        if isinstance(variable, Categorical):
            _written(field, natural)
        else:
            _check_number(field, natural, slack[place])


def _check_number(field: _Field, value: float | int | str, slack: float) -> None:
    written = _written(field, value)
    number = re.search(r"[-+]? *[\d.]+([eE][-+]?\d+)?", written.replace("D", "E"))
    if not number or abs(float(number[0].replace(" ", "")) - float(value)) > slack:
        raise InputError(f"{field.name} = {value:g} would become {written!r}; give more digits")


def _written(field: _Field, value: float | int | str) -> str:
    try:
        return field.text(value)
    except InputError:
        raise
    except ValueError:
        raise InputError(f"the format {field.form!r} does not suit {field.name}") from None
