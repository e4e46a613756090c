"""A stored run as the source of earlier results, and whether its simulator is still the same."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from eadmm.evaluation.base import CAUTION, CHANGED
from eadmm.evaluation.placement import Remote
from eadmm.run.carrying.matching import Matching
from eadmm.store.earlier import EarlierResults
from eadmm.store.reader import reading, run_folder
from eadmm.store.table import EvaluationTable
from eadmm_problems.adapters.program.problem import ProgramProblem
from eadmm_problems.core.arrays import Bools
from eadmm_problems.core.errors import InputError
from eadmm_problems.core.problem import Problem
from eadmm_problems.core.spec import Spec
from eadmm_problems.files.digests import has_changed
from eadmm_problems.registry import ENTRIES

# The reasons of crashes that came of reading or computing a result, and not of the simulation.
_BLAMES_A_RESULT = re.compile(r"formula|is NaN|is infinite|cannot read|answer is unusable")
_ONLY_REPORTING = ("margins",)  # Options that change how results are given, and no value.


@dataclass
class Carried:
    """Earlier results in today's columns, and what is to be said about them.

    Attributes:
        void: (k,) the rows that this simulator would not give. They only suggest designs.
        remarks: Sentences for the run's note.
        cautions: Those of the earlier run, which go on applying.
        doubtful: Whether one design should be simulated again, to confirm the results.
    """

    earlier: EarlierResults
    void: Bools
    remarks: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    doubtful: bool = False


def carried_from(path: Path, spec: Spec, problem: Problem | None) -> Carried:
    """All that a run has, known and auxiliary results too. The run is only read."""
    with reading(run_folder(path)) as run:
        old, code, table = run.spec, run.meta.get("code"), run.table()
    earlier = _everything(table)
    if not earlier:
        raise InputError(f"{path} has no results yet")
    fed = problem.program.inputs.names if isinstance(problem, ProgramProblem) else ()
    try:
        matching = Matching(old, earlier, spec, fed)
    except InputError as error:
        raise InputError(f"cannot start from {path}: {error}") from None
    carried = Carried(matching.matched, matching.other_inputs, matching.remarks)
    if waiting := len(table.pending()):
        carried.remarks.append(f"{waiting:,} more had no result yet.")
    if change := _declared_change(old, spec):
        carried.void[:] = True
        carried.remarks.append(f"No result is used, as {change}.")
        return carried
    _void_outdated_crashes(carried, old, spec)
    doubt = _doubt(old, code, spec, problem)
    if doubt:
        carried.remarks.append(f"{doubt}, and is taken to give the same results.")
    carried.doubtful = bool(doubt) or matching.assumes
    texts = [incident.text for incident in table.incidents if incident.kind in (CHANGED, CAUTION)]
    carried.cautions = [f"in {path}, {text}" for text in texts[-1:]]
    return carried


def _everything(table: EvaluationTable) -> EarlierResults:
    ids = np.flatnonzero(table.done)
    own = EarlierResults.exact(table.results(ids), table.seeds[ids])
    return EarlierResults.concatenate([table.auxiliary, EarlierResults.exact(*table.known), own])


def _declared_change(old: Spec, new: Spec) -> str | None:
    """How the two problems themselves say that their values differ, if they do."""
    if old.id != new.id and (old.id in ENTRIES or new.id in ENTRIES):
        return f"they are from {old.id}, which is another problem"
    if old.version != new.version:
        return f"they are from version {old.version} of the problem, and this is {new.version}"
    if old.stochastic and not new.stochastic:
        return "they depended on the seed, and this problem's do not"
    options = new.to_json()["options"]
    for key in {**old.options, **new.options}:
        before, now = old.options.get(key), options.get(key)
        if before != now and key not in _ONLY_REPORTING:
            return f"the option {key} was {before!r}, and is now {now!r}"
    return None


def _doubt(old: Spec, code: str | None, new: Spec, problem: Problem | None) -> str | None:
    """Why the simulator might not be the same, as the start of a sentence."""
    now = "" if problem is None else problem.code_digest()
    if has_changed(code, now):
        return "The simulator has other code or files"
    if not (code and now) and (code or now or old.id != new.id):
        return "The simulator cannot be compared with the earlier one"
    if problem is None or isinstance(problem, Remote):  # Its templates cannot be seen from here.
        for name in new.parsed_formulas.known:
            if old.formulas.get(name, new.formulas[name]) != new.formulas[name]:
                return f"The simulator may be given {name}, whose formula has changed"
    return None


def _void_outdated_crashes(carried: Carried, old: Spec, new: Spec) -> None:
    """A design may have failed only for want of a result that is no longer wanted."""
    same_formulas = all(new.formulas.get(name) == text for name, text in old.formulas.items())
    if same_formulas and set(old.needed) <= set(new.needed):
        return
    reasons = carried.earlier.results.reasons
    outdated = carried.earlier.crashed & [bool(_BLAMES_A_RESULT.search(text)) for text in reasons]
    if outdated.any():
        carried.void |= outdated
        carried.remarks.append(
            f"{outdated.sum():,} had failed over a result or a formula, which may have changed."
        )
