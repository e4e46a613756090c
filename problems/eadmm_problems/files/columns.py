"""How results appear as the columns of a table."""

import re
from collections.abc import Iterator

import numpy as np

from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.spec import Spec
from eadmm_problems.core.variables import Real, natural_value

Cell = float | int | str | None

_PLAIN_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")


def as_text(cell: Cell) -> Cell:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not isinstance(cell, str) or _PLAIN_NUMBER.fullmatch(cell.strip()):
        return cell
    risky = cell.startswith(("\t", "\r")) or cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky else cell


def as_label(text: str) -> str:
    """As `as_text`, but also guarding what would otherwise be read back as another text."""
    guarded = text[:1].isspace() or as_text(text.lstrip("'")) != text.lstrip("'")
    return f"'{text}" if guarded else text


def outcome_names(spec: Spec) -> list[str]:
    """The headings of the cells that `outcome_cells` yields."""
    return ["status", *spec.names[len(spec.variables) :], "reason"]


def outcome_cells(results: Evaluations) -> Iterator[list[Cell]]:
    """For each design: its status, objectives, constraints, outputs and reason.

    A constraint is its number, or "pass" or "fail" if it has no finite one.
    """
    verdicts = np.where(results.violated, "fail", "pass").astype(object)
    numbered = np.isfinite(results.constraint_values)
    verdicts[numbered] = results.constraint_values[numbered]
    outputs = results.outputs.astype(object)
    outputs[~np.isfinite(results.outputs)] = None
    columns = (results.status, results.objectives, np.hstack([verdicts, outputs]), results.reasons)
    for status, values, others, reason in zip(*(c.tolist() for c in columns), strict=True):
        if status == "failed":
            yield [status, *[None] * (len(values) + len(others)), reason]
        else:
            yield [status, *values, *others, None]


def design_cells(spec: Spec, x: Floats) -> list[tuple[Cell, ...]]:
    """For each design, the natural value of every variable."""
    columns = []
    for variable, values in zip(spec.variables, x.T.tolist(), strict=True):
        if isinstance(variable, Real):
            columns.append(values)
        else:
            meaning = {value: natural_value(variable, value) for value in set(values)}
            columns.append([meaning[value] for value in values])
    return list(zip(*columns, strict=True))
