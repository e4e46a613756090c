"""A file of designs, as CSV or JSON Lines, read a row at a time."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from eadmm_problems.core.errors import InputError
from eadmm_problems.core.problem import MAX_SEED
from eadmm_problems.core.spec import Spec
from eadmm_problems.core.variables import Categorical, domain_of
from eadmm_problems.files.numbers import parse_number
from eadmm_problems.files.tables import match_columns, open_table
from eadmm_problems.files.text import open_text

JSON_LINES = (".jsonl", ".ndjson")
_MAX_KEYS = 100_000
_ROWS_AT_ONCE = 200


@dataclass(slots=True)
class DesignRow:
    """One row: its `cells` under the file's headings, and a valid design `x` or else a `fault`."""

    line: int
    cells: list[Any]
    fault: str = ""
    x: Any = None
    seed: int | None = None


class DesignFile:
    """Finds the problem's variables among a file's columns, and counts its rows.

    `columns` has the position of each variable, of `seed`, and of the `optional` names present.
    """

    def __init__(self, path: Path, spec: Spec, optional: Sequence[str] = ()) -> None:
        self.path, self._spec = path, spec
        self._required = {v.name: getattr(v, "unit", "") or None for v in spec.variables}
        self._optional = ("seed", *optional)
        with open_text(path) as stream:
            braced = stream.read(4096).lstrip().startswith("{")
        self.is_json = braced or path.suffix.lower() in JSON_LINES
        if self.is_json:
            self.mark: str | None = "."
            self._survey_json()
        else:
            with open_table(path, self._required, self._optional) as table:
                self.headings, self.columns, self.mark = table.headings, table.columns, table.mark
                self.count = sum(1 for _ in table.rows)
        self.positions = [self.columns[variable.name] for variable in spec.variables]
        numeric = not spec.space.categorical.any()
        self._quick = numeric and self.mark == "." and not self.is_json

    def rows(self, start: int = 0, stop: int | None = None) -> Iterator[DesignRow]:
        """The rows in a range, counted from 0 without blank ones."""
        source = islice(self._json_rows() if self.is_json else self._table_rows(), start, stop)
        while block := list(islice(source, _ROWS_AT_ONCE)):
            for row in block:
                try:
                    self._parse(row)
                except InputError as error:
                    row.fault = str(error)
            if parsed := [row for row in block if not row.fault]:
                x, faults = self._spec.space.screen(np.array([row.x for row in parsed]))
                for index, row in enumerate(parsed):
                    row.x, row.fault = x[index], faults.get(index, "")
            yield from block

    def number(self, row: DesignRow, name: str) -> float:
        """The number in a named column."""
        cell = row.cells[self.columns[name]]
        try:
            if isinstance(cell, int | float) and not isinstance(cell, bool):
                return float(cell)
            return parse_number("" if cell is None else str(cell), self.mark)
        except (InputError, OverflowError) as error:
            raise InputError(f"{name}: {error}") from None

    def text(self, row: DesignRow, name: str) -> str:
        """What a named column holds, without padding; empty if the file has no such column."""
        cell = row.cells[self.columns[name]] if name in self.columns else None
        return "" if cell is None else str(cell).strip()

    def _parse(self, row: DesignRow) -> None:
        if row.fault:
            return
        if self.text(row, "seed"):
            seed = self.number(row, "seed")
            if not (0 <= seed <= MAX_SEED and seed == int(seed)):
                raise InputError(f"seed must be a whole number from 0 to {MAX_SEED}, got {seed:g}")
            row.seed = int(seed)
        if self._quick:
            try:
                row.x = [float(row.cells[position]) for position in self.positions]
                return
            except ValueError:
                pass
        row.x = [
            _choice(v, self.text(row, v.name))
            if isinstance(v, Categorical)
            else self.number(row, v.name)
            for v in self._spec.variables
        ]

    def _table_rows(self) -> Iterator[DesignRow]:
        with open_table(self.path, self._required, self._optional) as table:
            for line, cells in table.rows:
                row = DesignRow(line, cells[: len(table.headings)])
                try:
                    table.check_width(cells)
                except InputError as error:
                    row.fault = str(error)
                yield row

    def _json_rows(self) -> Iterator[DesignRow]:
        for line, record, fault in self._records():
            yield DesignRow(line, [record.get(key) for key in self.headings], fault)

    def _records(self) -> Iterator[tuple[int, dict[str, Any], str]]:
        with open_text(self.path) as stream:
            for line, text in enumerate(stream, start=1):
                if not text.strip(" \t\n\x1a"):
                    continue
                try:
                    record = json.loads(text.strip("\x1a"))
                except (ValueError, RecursionError) as error:
                    yield line, {}, f"it is not JSON ({getattr(error, 'msg', 'too large')})"
                else:
                    valid = isinstance(record, dict)
                    yield line, record if valid else {}, "" if valid else "it is not a JSON object"

    def _survey_json(self) -> None:
        keys: dict[str, Any] = {}
        self.count = 0
        for line, record, _ in self._records():
            keys.update(record)
            self.count += 1
            if len(keys) > _MAX_KEYS:
                raise InputError(f"{self.path}, line {line}: over {_MAX_KEYS:,} different keys")
        if not keys:
            raise InputError(f"{self.path}: expected one JSON object on each line")
        self.headings = list(keys)
        wanted = dict.fromkeys(self._optional) | self._required
        try:
            self.columns = match_columns(self.headings, wanted, self._required)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None


def _choice(variable: Categorical, text: str) -> float:
    if text in variable.choices:
        return variable.choices.index(text)
    plain = text.removeprefix("'").casefold()
    matches = [i for i, choice in enumerate(variable.choices) if choice.casefold() == plain]
    if len(matches) != 1:
        raise InputError(f"{variable.name} is {text[:60]!r}, expected {domain_of(variable)}")
    return matches[0]
