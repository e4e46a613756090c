"""Starting a run from designs that the user already has."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.core.errors import InputError, one_line
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.spec import Spec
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
        shapes = given.objectives.shape[1], given.violated.shape[1]
        if shapes != (len(spec.objectives), len(spec.constraints)):
            raise InputError("the initial results have other objectives or constraints")
        known = Evaluations.of(
            spec.space.check(given.x), given.objectives, given.violated, reasons=list(given.reasons)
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
    outputs = spec.names[len(spec.variables) :]
    source = DesignFile(path, spec, [*outputs, "status", "reason"])
    if not 0 < source.count <= MAX_ROWS:
        raise InputError(f"{path}: expected 1 to {MAX_ROWS:,} designs, got {source.count:,}")
    rows = list(source.rows())
    values = np.zeros((len(rows), len(spec.objectives)))
    flags = np.zeros((len(rows), len(spec.constraints)), dtype=bool)
    reasons, known = [""] * len(rows), np.ones(len(rows), dtype=bool)
    for index, row in enumerate(rows):
        try:
            if row.fault:
                raise InputError(row.fault)
            if source.text(row, "status").lower() == "failed":
                reasons[index] = one_line(source.text(row, "reason")) or "no reason was given"
            elif any(source.text(row, name) for name in outputs):
                values[index], flags[index] = _results(spec, source, row)
            else:
                known[index] = False
        except InputError as error:
            raise InputError(f"{path}, line {row.line}: {error}") from None
    x = np.array([row.x for row in rows])
    seeds = np.array([-1 if row.seed is None else row.seed for row in rows])
    results = Evaluations.of(x, values, flags, reasons=reasons)
    return Initial(results[known], seeds[known], x[~known], seeds[~known])


def _results(spec: Spec, source: DesignFile, row: DesignRow) -> tuple[list[float], list[bool]]:
    for name in spec.names[len(spec.variables) :]:
        if not source.text(row, name):
            raise InputError(f"it has some results but no {name}; give all of them, or none")
    verdicts = {c.name: source.text(row, c.name).lower() for c in spec.constraints}
    for name, verdict in verdicts.items():
        if verdict not in ("pass", "fail"):
            raise InputError(f"{name} must be pass or fail, got {verdict[:40]!r}")
    values = [source.number(row, objective.name) for objective in spec.objectives]
    return values, [verdict == "fail" for verdict in verdicts.values()]
