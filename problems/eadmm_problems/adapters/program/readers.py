"""Finding one result in a solver's output, which may be far too large for memory."""

import math
import re
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import Literal, NamedTuple, TextIO

from eadmm_problems.core.errors import InputError, SimulationError
from eadmm_problems.core.options import Options
from eadmm_problems.files.encodings import encoding_of
from eadmm_problems.files.numbers import solver_number
from eadmm_problems.files.tables import match_columns, open_table
from eadmm_problems.files.words import truth_of
from eadmm_problems.files.workbooks import is_workbook

_WINDOW, _LONGEST_MATCH = 2**20, 2**16  # In characters.
_SHOWN = 100
_NUMERIC = re.compile(r"[-+(\u2212]?(\.?\d|nan\b|inf(inity)?\b)|\*+$", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(
    r"\d,\d.*\d[;\t ]+[-+]?\d|\d[;\t ]+[-+]?\d+,\d"
)  # With another separator.
_RULE = re.compile(r"[-=_+\s]*|\s*[(\[][^\d.+-].*")  # A line of dashes, or of units in brackets.


class ReaderOptions(Options):
    """One entry of a study's `[read]` table."""

    file: str | None = None
    pattern: str | None = None
    column: str | int | None = None
    contains: str | None = None
    lacks: str | None = None
    take: Literal["first", "last", "min", "max", "mean"] = "last"


class Reading(NamedTuple):
    """A value, and where it was found, in words."""

    value: float | bool
    where: str


class _Found(NamedTuple):
    value: float | bool
    line: int
    text: str


class Reader:
    """Reads the result `name`, as a flag or a number. Without a file it reads standard output."""

    def __init__(self, name: str, options: ReaderOptions, *, flag: bool, unit: str) -> None:
        self.name, self._options, self._flag, self._unit = name, options, flag, unit or None
        self.file = options.file and options.file.replace("\\", "/")
        self._label = self.file or "standard output"
        ways = [key for key in ("pattern", "column", "contains", "lacks") if getattr(options, key)]
        if len(ways) != 1:
            raise InputError("give exactly one of pattern, column, contains and lacks")
        place = PureWindowsPath(self.file or "")
        if place.anchor or ".." in place.parts:
            raise InputError(f"{self.file!r} must lie in the evaluation's own folder")
        if (phrase := options.contains or options.lacks) and not flag:
            raise InputError(f"{ways[0]} gives pass or fail, and this is a number; use a pattern")
        if flag and options.take == "mean":
            raise InputError("a flag has no mean; take min to need a pass every time")
        if isinstance(options.column, int) and options.column < 1:
            raise InputError("columns are counted from 1")
        try:
            self._pattern = re.compile(
                f"({re.escape(phrase)})" if phrase else options.pattern or "()", re.M
            )
        except (re.error, RecursionError, OverflowError) as error:
            raise InputError(f"the pattern is not valid: {error}") from None
        if self._pattern.groups != 1:
            raise InputError(
                "the pattern needs exactly one group, in round brackets, for the value"
            )

    def read(self, path: Path) -> Reading:
        """The result. If the file does not hold one, the design fails."""
        options = self._options
        try:
            if phrase := options.contains or options.lacks:
                for line, _, text in self._matches(path):
                    return Reading(bool(options.contains), self._place(line, text))
                return Reading(not options.contains, f"{self._label} has no {phrase!r}")
            return self._taken(self._in_column(path) if options.column else self._by_pattern(path))
        except InputError as error:
            cause = str(error).replace(str(path), self._label)
            raise SimulationError(f"cannot read {self.name}: {cause}") from None

    def _taken(self, values: Iterator[_Found]) -> Reading:
        take, chosen, count, total = self._options.take, None, 0, 0.0
        for found in values:
            count, total = count + 1, total + found.value
            broken = take != "last" and math.isnan(found.value)  # Nothing can be taken past a NaN.
            if chosen is None or broken or take in ("last", "mean"):
                chosen = found
            elif take in ("min", "max"):
                chosen = (min if take == "min" else max)(chosen, found, key=lambda f: f.value)
            if broken or take == "first":
                break
        if chosen is None:
            wanted = "row" if self._options.column else f"match for {self._pattern.pattern!r}"
            raise InputError(f"{self._label} has no {wanted}")
        if math.isnan(chosen.value):
            raise InputError(f"it is NaN or overflowed at {self._place(chosen.line, chosen.text)}")
        if take == "mean":
            return Reading(total / count, f"{self._label}, the mean of {count:,} values")
        among = f" (the {take} of {count:,})" if count > 1 else ""
        return Reading(chosen.value, self._place(chosen.line, chosen.text) + among)

    def _place(self, line: int, text: str) -> str:
        return f"{self._label}, line {line}: {' '.join(text.split())[:_SHOWN]}"

    def _by_pattern(self, path: Path) -> Iterator[_Found]:
        matches = self._matches(path)
        if self._options.take == "last":  # Only that one has to be a number.
            matches = iter(deque(matches, maxlen=1))
        return (_Found(self._value(value, line), line, text) for line, value, text in matches)

    def _matches(self, path: Path) -> Iterator[tuple[int, str, str]]:
        """Each match's line, group and whole text. Windows overlap, so a match may span lines."""
        with _open(path) as stream:
            text, line, start = "", 1, 0
            while True:
                text += (more := stream.read(_WINDOW))
                sure, counted = len(text) - _LONGEST_MATCH * bool(more), 0
                for match in self._pattern.finditer(text, start):
                    if match.start() >= sure and more:
                        break
                    at, start = max(match.start(1), match.start()), match.end()
                    line, counted = line + text.count("\n", counted, at), at
                    yield line, match[1] or "", match[0]
                if not more:
                    return
                start = max(start, sure)
                cut = max(
                    counted, start - _LONGEST_MATCH
                )  # What is kept lets ^ and lookbehind work.
                line, text, start = line + text.count("\n", counted, cut), text[cut:], start - cut

    def _in_column(self, path: Path) -> Iterator[_Found]:
        column = self._options.column
        if isinstance(column, int) or not (is_workbook(path) or self._is_separated(path)):
            yield from self._in_spaced_column(path)
            return
        with open_table(path, {str(column): self._unit}) as table:
            for line, cells in table.rows:
                cell = cells[table.columns[str(column)]]
                try:
                    table.check_width(cells)
                    value = table.number(cells, str(column)) if "," in cell else None
                except InputError as error:
                    raise InputError(f"{self._label}, line {line}: {error}") from None
                if value is not None or not (cell.strip() and _RULE.fullmatch(cell)):
                    yield _Found(self._value(cell, line) if value is None else value, line, cell)

    def _is_separated(self, path: Path) -> bool:
        """Whether the column's heading stands between commas, semicolons, tabs or bars."""
        name = re.escape(str(self._options.column))
        cell = re.compile(
            rf'(^|[,;\t|])[ "#]*{name} *([(\[][^,;\t|]*)?[ "]*([,;\t|]|$)', re.I | re.M
        )
        with _open(path) as stream:
            return cell.search(stream.read(_WINDOW)) is not None

    def _in_spaced_column(self, path: Path) -> Iterator[_Found]:
        """A table that is laid out with spaces, or one whose column is given by its number."""
        column, width = self._options.column, 0
        place = column - 1 if isinstance(column, int) else None
        with _open(path) as stream:
            for line, text in enumerate(stream, start=1):
                cells = [c for c in re.split(r"[\s,;]+(?![\s,;(\[])", text.strip(" \t\n#%")) if c]
                if place is None:
                    found = match_columns(cells, {str(column): self._unit}, {})
                    place, width = found.get(str(column)), len(cells)
                elif cells and text.lstrip()[0] not in "#%" and _starts_a_row(cells[0]):
                    width = width or len(cells)
                    if len(cells) != width or place >= width or _DECIMAL_COMMA.search(text):
                        raise InputError(f"{self._place(line, text)} is not a row of its table")
                    yield _Found(self._value(cells[place], line), line, text)
        if place is None:
            raise InputError(f"{self._label} has no column named {column}")

    def _value(self, text: str, line: int) -> float | bool:
        try:
            if not self._flag:
                return solver_number(text)
            if (passed := truth_of(text)) is None:
                raise InputError(f"{text[:60]!r} is not pass or fail")
        except InputError as error:
            raise InputError(f"{self._label}, line {line}: {error}") from None
        return passed


def _starts_a_row(cell: str) -> bool:
    """Titles, rules and repeated headings start with something else than a number."""
    return _NUMERIC.match(cell) is not None


@contextmanager
def _open(path: Path) -> Iterator[TextIO]:
    with path.open(encoding=encoding_of(path), errors="replace") as stream:
        yield stream
