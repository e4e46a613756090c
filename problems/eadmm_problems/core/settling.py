"""From what a simulator said to finished results: formulas, limits and partial answers.

Every answer passes through here, whether it came from a function, a file or a server.
"""

from dataclasses import replace
from itertools import compress

import numpy as np

from eadmm_problems.core.arrays import Bools, Floats
from eadmm_problems.core.errors import InputError
from eadmm_problems.core.prose import listed
from eadmm_problems.core.results import LEFT_OUT, Evaluations
from eadmm_problems.core.spec import Spec


def conformed(spec: Spec, results: Evaluations) -> Evaluations:
    """Results with exactly a spec's columns, and with flags that agree with their numbers.

    The columns of the objectives' limits may be left out, and so may all flags if every
    constraint has a number.
    """
    results = widened(spec, results)
    numbers = results.constraint_values
    given = ~np.isnan(numbers)
    if given.any():
        _refuse(spec, given & ~spec.numeric, "has no limit, so it takes a flag and not a number")
        contradicted = given & ~results.unanswered & (results.violated != spec.breaches(numbers))
        _refuse(spec, contradicted & ~spec.computed, "has a flag that contradicts its number")
    if spec.formulas or spec.computed.any() or (results.failed.any() and _left_out(results).any()):
        return _settled(spec, results)
    return results


def answered(
    spec: Spec,
    x: Floats,
    objectives: Floats,
    verdicts: Floats,
    numbers: Floats,
    outputs: Floats,
    reasons: list[str],
) -> Evaluations:
    """Finished results, from arrays in which NaN stands for what was left out.

    Args:
        verdicts: (k, l), 1 where a constraint failed and 0 where it passed. Its number will do.
        reasons: Why a row failed, or "". Such a row keeps what it says only if a constraint failed.
    """
    unanswered = np.isnan(verdicts) & np.isnan(numbers)
    violated = np.where(np.isnan(verdicts), spec.breaches(numbers), verdicts == 1)
    lacking = np.isnan(objectives).any(axis=1) | unanswered.any(axis=1)
    why = np.array(reasons, dtype=object)
    bare = (why != "") & ~violated.any(axis=1)
    why[lacking & (why == "")] = LEFT_OUT
    results = Evaluations(
        x,
        objectives,
        violated,
        np.asarray(why != "", dtype=bool),
        why,
        constraint_values=numbers,
        outputs=outputs,
        unanswered=unanswered,
    )
    return conformed(spec, results.emptied(bare))


def widened(spec: Spec, results: Evaluations) -> Evaluations:
    """The same results, with the columns that they may leave out."""
    flags = results.violated
    numbers = results.constraint_values
    from_numbers = flags.shape[1] == 0 < numbers.shape[1]
    width = numbers.shape[1]
    own = len(spec.own_constraints)
    wrong_width = width not in (own, len(spec.constraints))
    if results.objectives.shape[1] != len(spec.objectives) or wrong_width:
        raise InputError(
            f"expected {len(spec.objectives)} objectives and {own} constraints, "
            f"got {results.objectives.shape[1]} and {width}"
        )
    if not from_numbers and flags.shape[1] != width:
        raise InputError(
            f"expected {len(spec.objectives)} objectives and {own} constraints, "
            f"got {len(spec.objectives)} and {flags.shape[1]}"
        )
    if results.outputs.shape[1] not in (0, len(spec.outputs)):
        raise InputError(f"expected {len(spec.outputs)} outputs, got {results.outputs.shape[1]}")
    if results.outputs.shape[1] < len(spec.outputs):
        results = replace(results, outputs=np.full((len(results), len(spec.outputs)), np.nan))
    if width == len(spec.constraints) and not from_numbers:
        return results

    added = (0, 0), (0, len(spec.constraints) - width)
    numbers = np.pad(numbers, added, constant_values=np.nan)
    if from_numbers:
        violated = spec.breaches(numbers)
        unanswered = np.isnan(numbers)
        lacking = unanswered & ~spec.computed & ~results.failed[:, None]
        _refuse(spec, lacking, "has neither a flag nor a number")
    else:
        violated = np.pad(flags, added)
        unanswered = np.pad(results.unanswered, added, constant_values=True)
    return replace(results, violated=violated, constraint_values=numbers, unanswered=unanswered)


def _settled(spec: Spec, results: Evaluations) -> Evaluations:
    """Compute what can be, and then decide which rows are whole, partial or bare failures."""
    left_out = _left_out(results)
    open_rows = left_out | ~results.failed
    objectives, numbers, outputs = computed_values(spec, results, open_rows | results.partial)
    by_number = ~np.isnan(numbers)
    violated = np.where(by_number, spec.breaches(numbers), results.violated)
    unanswered = results.unanswered & ~by_number
    whole = open_rows & np.isfinite(objectives).all(axis=1) & ~unanswered.any(axis=1)
    settled = replace(
        results,
        objectives=np.where(whole[:, None], objectives, results.objectives),
        violated=violated,
        failed=~whole,
        reasons=np.where(open_rows, "", results.reasons).astype(object),
        constraint_values=numbers,
        outputs=outputs,
        unanswered=unanswered,
    )
    for row in np.flatnonzero(open_rows & ~whole).tolist():
        settled.reasons[row] = _why_not_whole(spec, settled[row], objectives[row])
    # A limit that is known beforehand excuses nothing: the simulator never heard of it.
    excused = (violated & ~spec.known_constraints).any(axis=1)
    return settled.emptied(settled.failed & ~excused)


def computed_values(spec: Spec, results: Evaluations, rows: Bools) -> tuple[Floats, Floats, Floats]:
    """The objectives, numbers and outputs. A given value stays if it cannot be computed."""
    parts = results.objectives.copy(), results.constraint_values.copy(), results.outputs.copy()
    columns = spec.by_name(*parts)
    given = {name: _finite(column) for name, column in columns.items()}
    for name, values in spec.parsed_formulas.values(results.x, given).items():
        if name in columns:
            inputs = [given[result] for result in spec.parsed_formulas.inputs_of(name)]
            computable = rows & ~np.isnan(np.reshape(inputs, (len(inputs), len(rows)))).any(axis=0)
            columns[name][computable] = values[computable]
    objectives, numbers, outputs = parts
    for j in range(len(spec.own_constraints), len(spec.constraints)):
        numbers[rows, j] = _finite(columns[spec.constraints[j].name])[rows]
    return objectives, numbers, outputs


def _why_not_whole(spec: Spec, result: Evaluations, objectives: Floats) -> str:
    columns = spec.by_name(objectives[None], result.constraint_values, result.outputs)
    lacking = [o.name for o in spec.objectives if not np.isfinite(columns[o.name][0])]
    lacking += [c.name for c in compress(spec.constraints, result.unanswered[0])]
    absent = {
        name: [r for r in spec.parsed_formulas.inputs_of(name) if not np.isfinite(columns[r][0])]
        for name in lacking
        if name in spec.formulas
    }
    for name, inputs in absent.items():
        if not inputs:
            return f"the formula for {name} is undefined for this design"
    excusing = result.violated[0] & ~spec.known_constraints
    if failed := [constraint.name for constraint in compress(spec.constraints, excusing)]:
        return f"stopped early, as {listed(failed)} failed"
    if lacking[0] in absent:
        return f"the formula for {lacking[0]} needs {absent[lacking[0]][0]}, which has no value"
    if not np.isfinite(objectives).all():
        return "an objective is NaN"
    return f"constraint {lacking[0]!r} is NaN"


def _left_out(results: Evaluations) -> Bools:
    return np.asarray(results.reasons == LEFT_OUT, dtype=bool)


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def _refuse(spec: Spec, faulty: Bools, fault: str) -> None:
    for row, column in np.argwhere(faulty)[:1]:
        raise InputError(f"result {row}: constraint {spec.constraints[column].name!r} {fault}")
