"""Judging earlier results anew, under a problem's bounds, requirements, formulas and limits."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from eadmm.run.carrying.points import within_reach
from eadmm.store.earlier import EarlierResults
from eadmm_problems.core.arrays import Bools, Floats, Ints
from eadmm_problems.core.prose import listed
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.settling import answered, computed_values
from eadmm_problems.core.spec import Spec

SAME_RESULT = 1e-5  # Two results of one design may differ by this share, as if rounded.


@dataclass(frozen=True)
class Judgement:
    """What k earlier results are worth now. A row that is neither known nor auxiliary is left out.

    Attributes:
        earlier: The results, with today's formulas and limits.
        settled: The same as finished results. Only the known rows mean anything.
        known: (k,) which count like any other result.
        auxiliary: (k,) which only teach the models.
        faults: By row, why a design lies outside the space.
        lacking: For each result that some rows lack, (k,) which they are.
    """

    earlier: EarlierResults
    settled: Evaluations
    known: Bools
    auxiliary: Bools
    faults: dict[int, str]
    lacking: dict[str, Bools]


def judge(spec: Spec, earlier: EarlierResults) -> Judgement:
    """A result is known if its design is valid, and it is whole, a partial answer or a crash."""
    x, faults = _screened(spec, earlier.results.x)
    crashed = earlier.crashed
    results = _recomputed(spec, replace(earlier.results, x=x), ~crashed)
    lacking = {name: rows & ~crashed for name, rows in _lacking(spec, results).items()}
    lacking = {name: rows for name, rows in lacking.items() if rows.any()}
    settled = _settled(spec, results, earlier.results.objectives)
    for row in np.flatnonzero(settled.partial & ~results.failed).tolist():
        if names := [name for name, rows in lacking.items() if rows[row]]:
            failed = [c.name for c in compress(spec.constraints, settled.violated[row])]
            settled.reasons[row] = f"{listed(failed)} failed, and {names[0]} was not given"

    # Settling takes a row that lacks a result for a crash, unless a failed limit excuses that.
    incomplete = np.any([results.failed, *lacking.values()], axis=0)
    unexcused = settled.crashed & ~crashed & incomplete
    outside = np.isin(np.arange(len(x)), list(faults))
    known = ~(outside | unexcused | earlier.approximate)
    if spec.baseline_design is not None:  # Every design is compared with it, so it must be whole.
        known &= ~((x == spec.baseline_design).all(axis=1) & settled.partial & ~results.failed)
    auxiliary = ~known & within_reach(spec.space, x)
    return Judgement(replace(earlier, results=results), settled, known, auxiliary, faults, lacking)


def disagreements(spec: Spec, judgement: Judgement) -> list[tuple[int, int]]:
    """The pairs of known rows that give one design of a deterministic problem two results."""
    results = judgement.settled
    ran = np.flatnonzero(judgement.known & ~results.failed)
    if spec.stochastic or len(ran) < 2:
        return []
    _, firsts, groups = np.unique(results.x[ran], axis=0, return_index=True, return_inverse=True)
    originals: Ints = ran[firsts[groups.ravel()]]
    differ = differences(results[originals], results[ran]).any(axis=1)
    return list(zip(originals[differ].tolist(), ran[differ].tolist(), strict=True))


def differences(first: Evaluations, second: Evaluations) -> Bools:
    """(k, m + l), True where both give an objective or a constraint, and not the same."""
    pairs = [np.hstack([each.objectives, each.constraint_values]) for each in (first, second)]
    differ = ~np.isclose(pairs[0], pairs[1], rtol=SAME_RESULT, atol=0) & ~np.isnan(pairs).any(
        axis=0
    )
    verdicts = (first.violated != second.violated) & ~(first.unanswered | second.unanswered)
    differ[:, first.objectives.shape[1] :] |= verdicts
    return np.asarray(differ)


def _screened(spec: Spec, x: Floats) -> tuple[Floats, dict[int, str]]:
    """The valid designs lose their round-off, and the others stay where they are."""
    screened, faults = spec.space.screen(x)
    rows = list(faults)
    screened[rows] = np.where(spec.space.conditions.inactive(x[rows]), screened[rows], x[rows])
    return screened, faults


def _recomputed(spec: Spec, results: Evaluations, rows: Bools) -> Evaluations:
    """Work the formulas of some rows out again. A number then decides its constraint's verdict."""
    objectives, numbers, outputs = computed_values(spec, results, rows)
    by_number = ~np.isnan(numbers)
    undefined = ~by_number & ~np.isnan(results.constraint_values)
    return replace(
        results,
        objectives=objectives,
        violated=np.where(by_number, spec.breaches(numbers), results.violated & ~undefined),
        constraint_values=numbers,
        outputs=outputs,
        unanswered=(results.unanswered | undefined) & ~by_number,
    )


def _lacking(spec: Spec, results: Evaluations) -> dict[str, Bools]:
    """For each result of the simulator, the rows that need it and do not have it."""
    values = spec.by_name(results.objectives, results.constraint_values, results.outputs)
    absent = {name: np.isnan(column) for name, column in values.items()}
    blank = absent | {c.name: results.unanswered[:, j] for j, c in enumerate(spec.own_constraints)}
    lacking: dict[str, Bools] = {}
    for name in spec.units:
        if name not in spec.formulas:
            lacking[name] = lacking.get(name, False) | blank[name]
            continue
        for source in spec.parsed_formulas.inputs_of(name):
            lacking[source] = lacking.get(source, False) | (blank[name] & absent[source])
    return lacking


def _settled(spec: Spec, results: Evaluations, given_objectives: Floats) -> Evaluations:
    """As finished results. A partial answer gains no objective, as it would not in a run."""
    left_out = results.failed[:, None] & np.isnan(given_objectives)
    return answered(
        spec,
        results.x,
        np.where(left_out, np.nan, results.objectives),
        np.where(results.unanswered, np.nan, results.violated),
        results.constraint_values,
        results.outputs,
        results.reasons.tolist(),
    )
