"""Starting a run from designs that the user already has."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.core.errors import InputError, one_line
from eadmm_problems.core.results import Evaluations, conformed
from eadmm_problems.core.spec import Constraint, Spec
from eadmm_problems.files.designs import DesignFile, DesignRow

InitialDesigns = Evaluations | ArrayLike | str | Path

MAX_ROWS = 1_000_000


@dataclass(frozen=True)
class Initial:
    """Designs with results (`known`), and designs to evaluate first. A seed of -1 is not given."""

    known: Evaluations
    known_seeds: Ints
    x: Floats
    seeds: Ints


def read_initial(spec: Spec, given: InitialDesigns, budget: int) -> Initial:
    """Check results, an array of designs, or a file of both."""
    none = np.empty((0, spec.space.size))
    if isinstance(given, str | Path):
        initial = _from_file(spec, Path(given))
    elif isinstance(given, Evaluations):
        try:
            given = conformed(spec, given)
        except InputError as error:
            raise InputError(
                f"the initial results have other objectives or constraints: {error}"
            ) from None
        known = Evaluations.of(
            spec.space.check(given.x),
            given.objectives,
            given.violated,
            reasons=list(given.reasons),
            constraint_values=given.constraint_values,
            outputs=given.outputs,
        )
        initial = Initial(known, np.full(len(known), -1), none, np.full(0, -1))
    else:
        x = spec.space.check(given)
        initial = Initial(
            Evaluations.failures(spec, none, ""), np.full(0, -1), x, np.full(len(x), -1)
        )
    if not spec.stochastic:  # A repeat would waste an evaluation.
        firsts = np.unique(np.vstack([initial.known.x, initial.x]), axis=0, return_index=True)[1]
        rows = np.sort(firsts[firsts >= len(initial.known)]) - len(initial.known)
        initial = Initial(initial.known, initial.known_seeds, initial.x[rows], initial.seeds[rows])
    if len(initial.x) > budget:
        raise InputError(
            f"{len(initial.x):,} initial designs need evaluating; the budget is {budget:,}"
        )
    return initial


def _from_file(spec: Spec, path: Path) -> Initial:
    needed = [o.name for o in spec.objectives] + [c.name for c in spec.constraints]
    source = DesignFile(path, spec, [*needed, *spec.outputs, "status", "reason"])
    if not 0 < source.count <= MAX_ROWS:
        raise InputError(f"{path}: expected 1 to {MAX_ROWS:,} designs, got {source.count:,}")
    rows = list(source.rows())
    values = np.zeros((len(rows), len(spec.objectives)))
    flags = np.zeros((len(rows), len(spec.constraints)), dtype=bool)
    numbers, outputs = np.full(flags.shape, np.nan), np.full((len(rows), len(spec.outputs)), np.nan)
    reasons, known = [""] * len(rows), np.ones(len(rows), dtype=bool)
    for index, row in enumerate(rows):
        try:
            if row.fault:
                raise InputError(row.fault)
            if source.text(row, "status").lower() == "failed":
                reasons[index] = one_line(source.text(row, "reason")) or "no reason was given"
            elif any(source.text(row, name) for name in needed):
                for name in (name for name in needed if not source.text(row, name)):
                    raise InputError(
                        f"it has some results but no {name}; give all of them, or none"
                    )
                values[index] = [source.number(row, o.name) for o in spec.objectives]
                for j, constraint in enumerate(spec.constraints):
                    flags[index, j], numbers[index, j] = _constraint(constraint, source, row)
                outputs[index] = [
                    source.number(row, name) if source.text(row, name) else np.nan
                    for name in spec.outputs
                ]
            else:
                known[index] = False
        except InputError as error:
            raise InputError(f"{path}, line {row.line}: {error}") from None
    x = np.array([row.x for row in rows])
    seeds = np.array([-1 if row.seed is None else row.seed for row in rows])
    flags |= spec.breaches(numbers)
    results = Evaluations.of(
        x, values, flags, reasons=reasons, constraint_values=numbers, outputs=outputs
    )
    return Initial(results[known], seeds[known], x[~known], seeds[~known])


def _constraint(constraint: Constraint, source: DesignFile, row: DesignRow) -> tuple[bool, float]:
    """Whether its cell says that it failed, and its number. Either can stand in for the other."""
    verdict = source.text(row, constraint.name).lower()
    if verdict in ("pass", "fail"):
        return verdict == "fail", np.nan
    if not constraint.numeric:
        raise InputError(f"{constraint.name} must be pass or fail, got {verdict[:40]!r}")
    if np.isnan(number := source.number(row, constraint.name)):
        raise InputError(f"{constraint.name} is NaN; give a number, or the status failed")
    return False, number
