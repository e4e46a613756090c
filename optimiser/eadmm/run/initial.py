"""Starting a run from designs and results that the user already has."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from eadmm.run.carrying.auxiliary import promising_designs
from eadmm.run.carrying.from_file import (
    earlier_results,
    has_names,
    note_earlier_version,
    rows_of,
    sheet_of,
)
from eadmm.run.carrying.from_run import carried_from
from eadmm.run.carrying.judging import Judgement, disagreements, judge
from eadmm.run.carrying.note import sentences_on
from eadmm.run.front import best_rows
from eadmm.store import schema
from eadmm.store.earlier import EarlierResults
from eadmm_problems.adapters.by_hand import ByHand
from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.core.errors import InputError
from eadmm_problems.core.labelled import is_frame
from eadmm_problems.core.problem import Problem
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.spec import Spec
from eadmm_problems.files.tables import Sheet

InitialDesigns = Evaluations | ArrayLike | str | Path

_BUDGET_PER_PROMISING = 5  # One design in so many may go to the best auxiliary results.
_SHOWN = 3  # Skipped rows that the note quotes.


@dataclass(frozen=True)
class Initial:
    """What a run starts with. A seed of -1 is not given.

    Attributes:
        known: The results that count like the run's own.
        auxiliary: Those that only teach the models.
        x, seeds: The designs to evaluate first.
        promising: Designs to evaluate after those, as far as the budget allows.
        note: Sentences on what was carried over. There are none if a file was taken as it is.
        cautions: Reasons to distrust the results.
    """

    known: EarlierResults
    auxiliary: EarlierResults
    x: Floats
    seeds: Ints
    promising: Floats
    note: Sequence[str] = ()
    cautions: Sequence[str] = ()


def read_initial(
    spec: Spec, given: InitialDesigns | None, budget: int, problem: Problem | None = None
) -> Initial:
    """Check a run, results, an array of designs, or a file of both. The baseline comes first."""
    initial = _read(spec, given, budget, problem)
    if spec.baseline_design is not None:
        x = np.vstack([spec.baseline_design, initial.x])
        initial = replace(initial, x=x, seeds=np.insert(initial.seeds, 0, -1))
    initial = _without_repeats(spec, initial)
    if len(initial.x) > budget:
        raise InputError(
            f"{len(initial.x):,} initial designs need evaluating; the budget is {budget:,}"
        )
    x = np.vstack([initial.x, initial.promising])
    seeds = np.append(initial.seeds, np.full(len(initial.promising), -1))
    extended = _without_repeats(spec, replace(initial, x=x, seeds=seeds))
    note = list(initial.note)
    if added := min(budget, len(extended.x)) - len(initial.x):
        note.append(
            f"The run starts with {added:,} of the best designs, or the nearest valid ones."
        )
    return replace(initial, x=extended.x[:budget], seeds=extended.seeds[:budget], note=note)


def _read(
    spec: Spec, given: InitialDesigns | None, budget: int, problem: Problem | None
) -> Initial:
    if given is None:
        return _unevaluated(spec, np.empty((0, spec.space.size)))
    if isinstance(given, str | Path):
        path = Path(given)
        is_run = path.is_dir() or path.name == schema.FILE
        return _from_run(spec, path, budget, problem) if is_run else _from_file(spec, path, budget)
    if is_frame(given) and has_names(spec, given):
        return _from_file(spec, sheet_of(given), budget)
    if not isinstance(given, Evaluations):
        return _unevaluated(spec, spec.space.check(given))
    if spec.space.lacks_defaults(given.x.shape[1]):
        note_earlier_version(spec, "the initial results")
        return _unevaluated(spec, spec.space.check(given.x))
    earlier = earlier_results(spec, given)
    return _from_rows(spec, earlier, "`initial`", "row", np.arange(len(earlier)), budget)


def _unevaluated(spec: Spec, x: Floats) -> Initial:
    none = EarlierResults.none(spec)
    return Initial(none, none, x, np.full(len(x), -1), x[:0])


def _from_run(spec: Spec, path: Path, budget: int, problem: Problem | None) -> Initial:
    carried = carried_from(path, spec, problem)
    remarks = carried.remarks
    earlier = replace(carried.earlier, approximate=carried.earlier.approximate | carried.void)
    judgement = judge(spec, earlier)
    if pairs := disagreements(spec, judgement):
        designs = np.unique(judgement.settled.x, axis=0, return_inverse=True)[1].ravel()
        disputed = np.isin(designs, designs[np.ravel(pairs)])
        judgement = judge(spec, replace(earlier, approximate=earlier.approximate | disputed))
        remarks.append(f"{disputed.sum():,} give one design different results, so are approximate.")
    _refuse_if_useless(judgement, str(path), ())

    # A void result may still suggest a design.
    initial = _started(spec, judgement, budget)
    judgement = replace(judgement, auxiliary=judgement.auxiliary & ~carried.void)
    control = None
    has_room = budget > (spec.baseline is not None)
    if carried.doubtful and has_room and not (spec.stochastic or isinstance(problem, ByHand)):
        control = _control_row(spec, judgement)
    if control is not None:
        is_control = np.arange(len(earlier)) == control
        known, auxiliary = judgement.known & ~is_control, judgement.auxiliary | is_control
        judgement = replace(judgement, known=known, auxiliary=auxiliary)
        initial = replace(initial, x=judgement.settled.x[is_control], seeds=np.full(1, -1))
        remarks.append("As a check, one design is evaluated again, and so is not among the known.")
    return replace(
        initial,
        known=_known(judgement),
        auxiliary=judgement.earlier[judgement.auxiliary],
        note=[*sentences_on(judgement, str(path), ()), *remarks],
        cautions=carried.cautions,
    )


def _control_row(spec: Spec, judgement: Judgement) -> int | None:
    """A known result to confirm by a simulation: the middle of the front, if there is a front."""
    results = judgement.settled
    whole = judgement.known & ~results.failed
    _, designs, counts = np.unique(results.x, axis=0, return_inverse=True, return_counts=True)
    whole &= counts[designs.ravel()] == 1  # Otherwise its copy would answer for it.
    if len(rows := np.flatnonzero(whole & results.feasible)):
        rows = rows[best_rows(spec, results.objectives[rows], len(rows))]
    else:
        rows = np.flatnonzero(whole)
    return int(rows[len(rows) // 2]) if len(rows) else None


def _from_file(spec: Spec, path: Path | Sheet, budget: int) -> Initial:
    rows = rows_of(spec, path)
    if not (len(rows.x) or rows.earlier):
        raise InputError(f"{path} has no row that can be used; {rows.skipped[0]}")
    initial = _from_rows(
        spec, rows.earlier, str(path), "line", rows.lines, budget, has_designs=len(rows.x) > 0
    )
    note = list(initial.note)
    if rows.skipped:
        examples = "; ".join(rows.skipped[:_SHOWN]) + "; ..." * (len(rows.skipped) > _SHOWN)
        note.append(f"Rows of {path} with no valid design: {len(rows.skipped):,} ({examples}).")
    return replace(initial, x=rows.x, seeds=rows.seeds, note=note)


def _from_rows(
    spec: Spec,
    earlier: EarlierResults,
    source: str,
    noun: str,
    numbers: Ints,
    budget: int,
    *,
    has_designs: bool = False,
) -> Initial:
    """Results that the user can edit. Messages name each row by a `noun` and its number."""
    if not earlier:
        return _unevaluated(spec, earlier.results.x)
    judgement = judge(spec, earlier)
    for first, second in disagreements(spec, judgement):
        raise InputError(
            f"{source}: {noun}s {numbers[first]} and {numbers[second]} have one design with "
            "different results; remove the wrong one, or declare the problem stochastic if its "
            "results scatter"
        )
    initial = _started(spec, judgement, budget)
    given, now = earlier.results, judgement.earlier.results
    verdict_changed = ((given.violated != now.violated) & ~given.unanswered).any()
    if judgement.known.all() and not verdict_changed:
        return initial
    labels = [f"{noun} {number}" for number in numbers.tolist()]
    if not has_designs:
        _refuse_if_useless(judgement, source, labels)
    note = sentences_on(judgement, source, labels)
    if count := np.count_nonzero(earlier.approximate):
        note.append(f"{count:,} are marked infeasible but fail no constraint, so are approximate.")
    return replace(initial, note=note)


def _refuse_if_useless(judgement: Judgement, source: str, labels: Sequence[str]) -> None:
    if not (judgement.known | judgement.auxiliary).any():
        row, fault = next(iter(judgement.faults.items()))
        where = f"{labels[row]}: " if labels else "in one, "
        raise InputError(f"{source} has no row that can be used; {where}{fault}")


def _known(judgement: Judgement) -> EarlierResults:
    return replace(judgement.earlier, results=judgement.settled)[judgement.known]


def _started(spec: Spec, judgement: Judgement, budget: int) -> Initial:
    known, auxiliary = _known(judgement), judgement.earlier[judgement.auxiliary]
    most = max(1, budget // _BUDGET_PER_PROMISING)
    promising = promising_designs(spec, auxiliary, known.results, most)
    return Initial(known, auxiliary, promising[:0], np.full(0, -1), promising)


def _without_repeats(spec: Spec, initial: Initial) -> Initial:
    """A repeat of a known or an earlier design would waste an evaluation."""
    if spec.stochastic or len(initial.x) == 0:
        return initial
    known = initial.known.results.x
    firsts = np.unique(np.vstack([known, initial.x]), axis=0, return_index=True)[1]
    rows = np.sort(firsts[firsts >= len(known)]) - len(known)
    return replace(initial, x=initial.x[rows], seeds=initial.seeds[rows])
