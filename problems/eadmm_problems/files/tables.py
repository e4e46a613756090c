"""Streaming a table, however it was saved: any encoding, separator or decimal mark."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from eadmm_problems.core.errors import InputError
from eadmm_problems.files.numbers import decimal_mark, parse_number
from eadmm_problems.files.text import open_text

_SEPARATORS = ",;\t|"
_PREAMBLE = 50  # The heading is looked for in this many lines.
_SAMPLE = 1000  # The decimal mark is judged from this many rows.
_WITH_UNIT = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")

Row = tuple[int, list[str]]  # The line on which a row starts, and its cells.


@dataclass(frozen=True)
class Table:
    """An open table. `columns` gives the position of each wanted name that it has."""

    headings: list[str]
    columns: dict[str, int]
    mark: str | None
    rows: Iterator[Row]

    def check_width(self, cells: Sequence[str]) -> None:
        """Refuse a row whose cells have slipped, as unquoted decimal commas make them."""
        if any(cell.strip() for cell in cells[len(self.headings) :]):
            raise InputError(f"the row has {len(cells)} cells under {len(self.headings)} headings")

    def number(self, cells: Sequence[str], name: str) -> float:
        """The number in a named column."""
        try:
            return parse_number(cells[self.columns[name]], self.mark)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None


@contextmanager
def open_table(
    path: Path, required: Mapping[str, str | None], optional: Sequence[str] = ()
) -> Iterator[Table]:
    """Open a table that has the `required` columns, skipping title lines and blank rows.

    A heading may add the unit that `required` gives, in brackets; any unit if that is None.
    """
    wanted = dict.fromkeys(optional) | dict(required)
    with open_text(path, newline="") as stream:
        head = list(islice(stream, _PREAMBLE))
        skipped, separator = _find_heading(path, head, required)
        rows = _rows(path, chain(head[skipped:], stream), separator, skipped)
        line, headings = next(rows)
        while headings and not headings[-1].strip():
            headings.pop()
        headings = [heading.strip() for heading in headings]
        try:
            columns = match_columns(headings, wanted, required)
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
        padded = (
            (line, cells + [""] * (len(headings) - len(cells)))
            for line, cells in rows
            if [cell.strip() for cell in cells[:2]] != headings[:2]
            or [cell.strip() for cell in cells] != headings  # Joined files repeat the heading.
        )
        sample = list(islice(padded, _SAMPLE))
        cells = {row[column] for _, row in sample for column in columns.values()}
        mark = decimal_mark(cells)
        if mark is None and separator != ";" and not any("," in cell for cell in cells):
            mark = "."
        yield Table(headings, columns, mark, chain(sample, padded))


def match_columns(
    headings: Sequence[str], wanted: Mapping[str, str | None], required: Mapping[str, object]
) -> dict[str, int]:
    """Find each name among the headings: exactly, or else ignoring case, spacing and a unit."""
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for position, heading in enumerate(headings):
        exact.setdefault(heading, []).append(position)
        if heading not in wanted:
            for key in _keys(heading):
                loose.setdefault(key, []).append(position)
    columns = {}
    for name, unit in wanted.items():
        found = exact.get(name) or loose.get(_fold(name), [])
        if len(found) > 1:
            raise InputError(f"columns {found[0] + 1} and {found[1] + 1} are both {name!r}")
        if found:
            columns[name], heading = found[0], headings[found[0]]
            given = _WITH_UNIT.fullmatch(heading) if _fold(heading) != _fold(name) else None
            if given and unit and _fold(given[2]) != _fold(unit):
                raise InputError(f"{name} must be in {unit}, but its heading is {heading!r}")
    if missing := [name for name in required if name not in columns]:
        more = f" (and {len(missing) - 3} more)" if len(missing) > 3 else ""
        raise InputError(f"there is no column named {', '.join(missing[:3])}{more}")
    return columns


def _fold(text: str) -> str:
    return re.sub(r"[\s_-]+", "_", text.strip().lstrip("'#").strip().casefold())


def _keys(heading: str) -> set[str]:
    with_unit = _WITH_UNIT.fullmatch(heading.strip())
    return {_fold(heading), _fold(with_unit[1] if with_unit else heading)}


def _find_heading(path: Path, lines: list[str], names: Mapping[str, object]) -> tuple[int, str]:
    """The first line, and the separator, that show the most of the names."""
    wanted, best, where = set(map(_fold, names)), (0, 0), (0, ",")
    for number, line in enumerate(lines):
        for separator in _SEPARATORS:
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            except csv.Error:
                continue
            score = len(wanted & {key for cell in cells for key in _keys(cell)}), len(cells)
            if score[0] > best[0] or (score > best and number == where[0] and score[0]):
                best, where = score, (number, separator)
        if best[0] == len(wanted):
            break
    if best[0] == 0:
        expected = ", ".join(list(names)[:3]) + (", ..." if len(names) > 3 else "")
        cause = f"no heading row in the first {_PREAMBLE} lines" if lines else "the file is empty"
        raise InputError(f"{path}: {cause}; expected the columns {expected}")
    return where


def _rows(path: Path, lines: Iterator[str], separator: str, before: int) -> Iterator[Row]:
    ended = False

    def watched() -> Iterator[str]:
        nonlocal ended
        yield from lines
        ended = True

    reader = csv.reader(watched(), delimiter=separator, skipinitialspace=True)
    start = before + 1
    try:
        for cells in reader:
            if ended:  # The reader ran out of lines in the middle of a row.
                raise csv.Error("a quote is never closed")
            if any(cell.strip(" \t\x1a\u00a0") for cell in cells):
                yield start, cells
            start = before + reader.line_num + 1
    except csv.Error as error:
        cause = "a cell is too long; is a quote never closed?" if "limit" in str(error) else error
        raise InputError(f"{path}, line {start}: {cause}") from None
