"""The results in a file of designs, as a warm start or a filled-in sheet has them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.errors import InputError, one_line
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.settling import answered
from eadmm_problems.core.spec import Constraint, Spec
from eadmm_problems.files.designs import DesignFile, DesignRow
from eadmm_problems.files.tables import Sheet
from eadmm_problems.files.words import has_run, truth_of

_NOT_YET = ("invalid", "pending", "waiting", "running", "todo", "skipped")
NO_CONSTRAINT_FAILS = "constraint that it fails"  # What an "infeasible" row may be missing.
_NO_REASON = "no reason was given"


@dataclass
class Outcome:
    """What one row says, with NaN for an empty cell, and 1 for the verdict "fail".

    `missing` names the results that it still lacks. It is empty if the design failed, or if a
    constraint did, which makes the row a partial answer. `blank` says that it has no result at all.
    """

    objectives: list[float] = field(default_factory=list)
    verdicts: list[float] = field(default_factory=list)
    numbers: list[float] = field(default_factory=list)
    outputs: list[float] = field(default_factory=list)
    reason: str = ""
    missing: list[str] = field(default_factory=list)
    blank: bool = False


NO_OUTCOME = Outcome(missing=["result"], blank=True)


class ResultFile(DesignFile):
    """A file of designs that may also have their results, and the `more` columns."""

    def __init__(self, path: Path | Sheet, spec: Spec, more: Sequence[str] = ()) -> None:
        units = {name: unit or None for name, unit in spec.units.items()}
        super().__init__(
            path, spec, dict.fromkeys([*spec.outputs, "status", "reason", *more]) | units
        )

    def outcome(self, row: DesignRow) -> Outcome:
        """Read a row's results. A cell without a single meaning raises `InputError`."""
        status = self.text(row, "status")
        if status.casefold() in _NOT_YET:
            return NO_OUTCOME
        if (ran := has_run(status)) is None:
            raise InputError(f"status is {status[:40]!r}; write failed, or ok, or nothing")
        if not ran:
            return self._failure(row)
        found = self._values(row)
        if found.reason:
            return found
        missing = self._missing(row)
        if not self._fails_a_constraint(found):
            found.missing = missing
            found.blank = bool(missing) and all(self.is_blank(row, n) for n in self._spec.needed)
            if not missing and status.casefold() == "infeasible" and not self._spec.formulas:
                found.missing = [NO_CONSTRAINT_FAILS]
        return found

    def evaluations(self, rows: Sequence[DesignRow], outcomes: Sequence[Outcome]) -> Evaluations:
        """Outcomes that lack nothing, as arrays."""
        x = np.reshape([row.x for row in rows], (len(rows), self._spec.space.size))
        reasons = [outcome.reason for outcome in outcomes]
        return answered(self._spec, x, *self._arrays(outcomes), reasons)

    def as_written(self, rows: Sequence[DesignRow], outcomes: Sequence[Outcome]) -> Evaluations:
        """Any outcomes as arrays. Nothing is worked out, and only a row with a reason is failed."""
        objectives, verdicts, numbers, outputs = self._arrays(outcomes)
        reasons = np.array([outcome.reason for outcome in outcomes], dtype=object)
        designs = [row.as_written or [] for row in rows]
        return Evaluations(
            np.reshape(np.array(designs, dtype=float), (len(rows), self._spec.space.size)),
            objectives,
            verdicts == 1,
            np.asarray(reasons != "", dtype=bool),
            reasons,
            constraint_values=numbers,
            outputs=outputs,
            unanswered=np.isnan(verdicts),
        )

    def _arrays(self, outcomes: Sequence[Outcome]) -> tuple[Floats, Floats, Floats, Floats]:
        """The objectives, verdicts, numbers and outputs."""
        spec = self._spec
        objectives = np.full((len(outcomes), len(spec.objectives)), np.nan)
        verdicts = np.full((len(outcomes), len(spec.constraints)), np.nan)
        numbers = verdicts.copy()
        outputs = np.full((len(outcomes), len(spec.outputs)), np.nan)
        for j, outcome in enumerate(outcomes):
            if outcome.objectives:
                objectives[j] = outcome.objectives
                verdicts[j] = outcome.verdicts
                numbers[j] = outcome.numbers
                outputs[j] = outcome.outputs
        return objectives, verdicts, numbers, outputs

    def _failure(self, row: DesignRow) -> Outcome:
        """A row whose status is "failed". Its cells count only if they make a partial answer."""
        reason = one_line(self.text(row, "reason"))
        try:
            found = self._values(row)
        except InputError:
            found = Outcome()
        if found.objectives and self._fails_a_constraint(found):
            return replace(found, reason=reason or ("" if self._missing(row) else _NO_REASON))
        return Outcome(reason=reason or _NO_REASON)

    def _values(self, row: DesignRow) -> Outcome:
        spec = self._spec
        found = Outcome([self._measured(row, objective.name) for objective in spec.objectives])
        for objective, value in zip(spec.objectives, found.objectives, strict=True):
            if not (self.is_blank(row, objective.name) or np.isfinite(value)):
                return Outcome(reason=f"an objective is {'NaN' if np.isnan(value) else 'infinite'}")
        found.outputs = [self._measured(row, name) for name in spec.outputs]
        for constraint in spec.constraints:
            flag, number = self._constraint(row, constraint)
            if flag is None and np.isnan(number) and not self.is_blank(row, constraint.name):
                return Outcome(reason=f"constraint {constraint.name!r} is NaN")
            found.verdicts.append(np.nan if flag is None else float(flag))
            found.numbers.append(number)
        return found

    def _missing(self, row: DesignRow) -> list[str]:
        """A formula's inputs are not needed if the row has the value of that formula."""
        spec = self._spec
        missing = []
        for name in (name for name in spec.units if self.is_blank(row, name)):
            inputs = spec.parsed_formulas.inputs_of(name) if name in spec.formulas else [name]
            missing += [result for result in inputs if self.is_blank(row, result)]
        return missing

    def _fails_a_constraint(self, found: Outcome) -> bool:
        return 1.0 in found.verdicts or bool(self._spec.breaches(np.array(found.numbers)).any())

    def _measured(self, row: DesignRow, name: str) -> float:
        return np.nan if self.is_blank(row, name) else self.number(row, name)

    def _constraint(self, row: DesignRow, constraint: Constraint) -> tuple[bool | None, float]:
        """Whether its cell says in words that it failed, or else its number."""
        text = self.text(row, constraint.name)
        if self.is_blank(row, constraint.name) or text.casefold() == "nan":
            return None, np.nan
        passed = truth_of(text)
        if constraint.numeric and (passed is None or not text.isalpha()):
            return None, self.number(row, constraint.name)
        if passed is None:
            raise InputError(f"{constraint.name} must be pass or fail, got {text[:40]!r}")
        return not passed, np.nan


def same_results(first: Evaluations, second: Evaluations, tolerance: float) -> bool:
    """Whether two evaluations say the same, up to a relative tolerance on their numbers."""
    for name in ("objectives", "constraint_values", "outputs"):
        pair = getattr(first, name), getattr(second, name)
        if not np.allclose(*pair, rtol=tolerance, atol=0, equal_nan=True):
            return False
    exact = ("violated", "unanswered", "reasons")
    return all(np.array_equal(getattr(first, name), getattr(second, name)) for name in exact)
