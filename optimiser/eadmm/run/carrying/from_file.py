"""A file, a table or `Evaluations` as the source of earlier results, and of bare designs."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from eadmm.store.earlier import EarlierResults
from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.core.errors import InputError
from eadmm_problems.core.results import LEFT_OUT, Evaluations
from eadmm_problems.core.settling import widened
from eadmm_problems.core.spec import Spec
from eadmm_problems.files.designs import DesignFile, DesignRow
from eadmm_problems.files.outcomes import NO_CONSTRAINT_FAILS, NO_OUTCOME, ResultFile
from eadmm_problems.files.tables import Sheet, match_columns
from eadmm_problems.files.workbooks import cell_text

log = logging.getLogger("eadmm")

MAX_ROWS = 1_000_000


@dataclass(frozen=True)
class Rows:
    """What a file holds.

    Attributes:
        earlier: Its rows that have results.
        lines: (k,) the line of each of those.
        x, seeds: Its valid designs without results. A seed of -1 is not given.
        skipped: For each other row, its line and its fault.
    """

    earlier: EarlierResults
    lines: Ints
    x: Floats
    seeds: Ints
    skipped: list[str]


def rows_of(spec: Spec, path: Path | Sheet) -> Rows:
    """Read a file of designs, of which some may have results."""
    source = _open(spec, path)
    if not 0 < source.count <= MAX_ROWS:
        raise InputError(f"{path}: expected 1 to {MAX_ROWS:,} designs, got {source.count:,}")
    evaluated, outcomes, bare, skipped = [], [], [], []
    for row in source.rows():
        try:
            if row.fault and not row.legible:
                raise InputError(row.fault)
            outcome = NO_OUTCOME
            if isinstance(source, ResultFile) and row.as_written is not None:
                outcome = source.outcome(row)
        except InputError as error:
            raise InputError(f"{path}, line {row.line}: {error}") from None
        if not outcome.blank:
            evaluated.append(row)
            outcomes.append(outcome)
        elif row.fault:
            skipped.append(f"line {row.line}: {row.fault}")
        else:
            bare.append(row)
    earlier = EarlierResults.none(spec)
    if isinstance(source, ResultFile):
        # Such a row may fail a check that the file has no column for.
        approximate = np.array([NO_CONSTRAINT_FAILS in o.missing for o in outcomes], dtype=bool)
        earlier = EarlierResults(
            source.as_written(evaluated, outcomes), _seeds(evaluated), approximate
        )
    lines = np.array([row.line for row in evaluated], dtype=np.int64)
    x = np.reshape([row.x for row in bare], (len(bare), spec.space.size))
    return Rows(earlier, lines, x, _seeds(bare), skipped)


def earlier_results(spec: Spec, given: Evaluations) -> EarlierResults:
    """Results whose columns have no names, and so must be the problem's own."""
    try:
        given = widened(spec, given)
        if not np.isnan(given.constraint_values[:, ~spec.numeric]).all():
            raise InputError("they have a number for a constraint that has no limit")
    except InputError as error:
        raise InputError(
            f"the initial results have other objectives or constraints: {error}"
        ) from None
    if given.x.shape[1] != spec.space.size:
        raise InputError(f"a design needs {spec.space.size} values, got {given.x.shape[1]}")
    failed = given.failed & (given.reasons != LEFT_OUT)
    reasons = np.where(failed, given.reasons, "").astype(object)
    given = replace(given, failed=failed, reasons=reasons).emptied(failed & given.crashed)
    return EarlierResults.exact(given, np.full(len(given), -1))


def note_earlier_version(spec: Spec, source: object) -> None:
    """Warn that some results are not used."""
    log.warning(
        "%s: these results lack variables that version %d of %s has, so they are from an earlier "
        "version. They are not used, and their designs are evaluated again",
        source,
        spec.version,
        spec.id,
    )


def _open(spec: Spec, path: Path | Sheet) -> DesignFile:
    """The file with its results, or only its designs if it is for an earlier version."""
    if not spec.defaults or not (designs := DesignFile(path, spec)).defaulted:
        return ResultFile(path, spec)
    if match_columns(designs.headings, dict.fromkeys(spec.units), {}):
        note_earlier_version(spec, path)
    return designs


def _seeds(rows: list[DesignRow]) -> Ints:
    return np.array([-1 if row.seed is None else row.seed for row in rows], dtype=np.int64)


def sheet_of(frame: Any) -> Sheet:
    """A pandas table as text. NaN is how pandas leaves a cell empty."""
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = [list(map(str, frame.columns)), *([cell_text(c) for c in row] for row in cells)]
    return Sheet("the initial table", rows)


def has_names(spec: Spec, frame: Any) -> bool:
    """Whether a pandas table has a column that is named after a variable."""
    labels = {str(label).strip().casefold() for label in frame.columns}
    return any(variable.name.casefold() in labels for variable in spec.variables)
