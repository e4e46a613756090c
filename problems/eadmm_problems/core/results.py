"""What evaluations return."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eadmm_problems.core.arrays import Bools, Floats, Ints, unmasked
from eadmm_problems.core.errors import InputError
from eadmm_problems.core.spec import Spec


@dataclass(frozen=True, eq=False)
class Evaluations:
    """k evaluated designs, one a row.

    Attributes:
        x: (k, n) designs in natural units.
        objectives: (k, m) values in natural units and signs; NaN where the evaluation failed.
        violated: (k, l), True where that constraint failed; all False where the evaluation did.
        failed: (k,), True where the design broke the simulation.
        reasons: (k,) text that says why; empty for the others.
        constraint_values: (k, l) numbers in natural units; NaN for a flag, and where it failed.
        outputs: (k, o) values of the spec's `outputs`; NaN where there is none.
    """

    x: Floats
    objectives: Floats
    violated: Bools
    failed: Bools
    reasons: NDArray[Any]
    _: KW_ONLY
    constraint_values: Floats = None  # type: ignore[assignment]
    outputs: Floats = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if self.constraint_values is None:
            object.__setattr__(self, "constraint_values", np.full(np.shape(self.violated), np.nan))
        if self.outputs is None:
            object.__setattr__(self, "outputs", np.empty((len(self.x), 0)))

    @classmethod
    def of(
        cls,
        x: ArrayLike,
        objectives: ArrayLike,
        violated: ArrayLike | None = None,
        *,
        reasons: Sequence[str] | None = None,
        constraint_values: ArrayLike | None = None,
        outputs: ArrayLike | None = None,
    ) -> "Evaluations":
        """Build results from your own arrays, each with one row for each design.

        Args:
            x: The designs, in natural units.
            objectives: Their values. A row with a NaN or an infinity is a failed evaluation.
            violated: True where a constraint failed. It can be left out if every constraint is a
                number, and `Study.tell` then works it out.
            reasons: Text that says why a row failed, and "" for the others.
            constraint_values: A column for each constraint, with NaN for a flag.
            outputs: A column for each of the spec's `outputs`.

        Returns:
            The results.

        Raises:
            InputError: The shapes disagree, or `violated` holds something but True and False.
        """
        designs = np.asarray(x, dtype=float)
        if np.iscomplexobj(objectives := unmasked(objectives)):
            raise InputError("objectives must be real numbers, got complex ones")
        values = np.array(objectives, dtype=float)
        numbers = _optional("constraint_values", constraint_values, len(designs))
        recorded = _optional("outputs", outputs, len(designs))
        flags = (
            np.zeros((len(designs), 0), dtype=bool)
            if violated is None
            else np.array(unmasked(violated))
        )
        if any(a.ndim != 2 or len(a) != len(designs) for a in (designs, values, flags)):
            raise InputError(
                "x, objectives and violated need one row per design, got shapes "
                f"{designs.shape}, {values.shape} and {flags.shape}"
            )
        if flags.dtype != bool and not np.isin(flags, (0, 1)).all():
            raise InputError("violated must hold only True (that constraint failed) and False")
        if reasons is not None and len(reasons) != len(designs):
            raise InputError(f"expected {len(designs)} reasons, got {len(reasons)}")
        flags = flags.astype(bool, copy=False)
        why = np.empty(len(designs), dtype=object)
        why[:] = "" if reasons is None else reasons
        failed = np.asarray(~np.isfinite(values).all(axis=1))
        if reasons is not None:
            failed |= why != ""
        for row in np.flatnonzero(failed):
            kind = "NaN" if np.isnan(values[row]).any() else "infinite"
            why[row] = why[row] or f"an objective is {kind}"
            values[row], flags[row] = np.nan, False
        for extra in (numbers, recorded):
            if extra is not None:
                extra[failed] = np.nan
        return cls(designs, values, flags, failed, why, constraint_values=numbers, outputs=recorded)

    @classmethod
    def failures(cls, spec: Spec, x: Floats, reason: str) -> "Evaluations":
        """Results for designs that all failed for one reason.

        Args:
            spec: The problem's spec.
            x: (k, n) designs.
            reason: Why they failed.

        Returns:
            k failed rows.
        """
        values = np.zeros((len(x), len(spec.objectives)))
        flags = np.zeros((len(x), len(spec.constraints)), dtype=bool)
        outputs = np.zeros((len(x), len(spec.outputs)))
        return cls.of(x, values, flags, reasons=[reason] * len(x), outputs=outputs)

    @classmethod
    def concatenate(cls, parts: Sequence["Evaluations"]) -> "Evaluations":
        """Join results of one problem.

        Args:
            parts: One or more sets of results.

        Returns:
            All their rows, in order.
        """
        columns = zip(*(part._columns for part in parts), strict=True)
        *plain, numbers, outputs = map(np.concatenate, columns)
        return cls(*plain, constraint_values=numbers, outputs=outputs)

    @property
    def feasible(self) -> Bools:
        """(k,), True where the simulation ran and every constraint passed."""
        return np.asarray(~(self.failed | self.violated.any(axis=1)))

    @property
    def status(self) -> NDArray[np.str_]:
        """(k,) of "feasible", "infeasible" or "failed"."""
        return np.where(self.failed, "failed", np.where(self.feasible, "feasible", "infeasible"))

    @property
    def _columns(self) -> tuple[NDArray[Any], ...]:
        plain = self.x, self.objectives, self.violated, self.failed, self.reasons
        return *plain, self.constraint_values, self.outputs

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: int | slice | Ints | Bools | Sequence[int]) -> "Evaluations":
        """Select rows. A single index keeps the arrays two-dimensional."""
        chosen: Any = [rows] if isinstance(rows, int | np.integer) else rows
        *plain, numbers, outputs = (column[chosen] for column in self._columns)
        return Evaluations(*plain, constraint_values=numbers, outputs=outputs)

    def __repr__(self) -> str:
        feasible, failed = self.feasible.sum(), self.failed.sum()
        return f"<Evaluations: {len(self)} designs, {feasible} feasible, {failed} failed>"


def conformed(spec: Spec, results: Evaluations) -> Evaluations:
    """Results with exactly a spec's columns, and with flags that agree with their numbers."""
    flags, numbers, outputs = results.violated, results.constraint_values, results.outputs
    expected = len(spec.objectives), len(spec.constraints)
    from_numbers = flags.shape[1] == 0 < numbers.shape[1]
    given = results.objectives.shape[1], numbers.shape[1] if from_numbers else flags.shape[1]
    if given != expected or numbers.shape[1] != expected[1]:
        raise InputError(
            f"expected {expected[0]} objectives and {expected[1]} constraints, "
            f"got {given[0]} and {given[1] if given != expected else numbers.shape[1]}"
        )
    if outputs.shape[1] not in (0, len(spec.outputs)):
        raise InputError(f"expected {len(spec.outputs)} outputs, got {outputs.shape[1]}")
    if outputs.shape[1] < len(spec.outputs):
        results = replace(results, outputs=np.full((len(results), len(spec.outputs)), np.nan))
    known = ~np.isnan(numbers)
    if not (from_numbers or known.any()):
        return results
    breaches = spec.breaches(numbers)
    _refuse(spec, known & ~spec.numeric, "has no limit, so it takes a flag and not a number")
    if from_numbers:
        _refuse(spec, ~known & ~results.failed[:, None], "has neither a flag nor a number")
        return replace(results, violated=breaches)
    _refuse(spec, known & (flags != breaches), "has a flag that contradicts its number")
    return results


def _refuse(spec: Spec, faulty: Bools, fault: str) -> None:
    for row, column in np.argwhere(faulty)[:1]:
        raise InputError(f"result {row}: constraint {spec.constraints[column].name!r} {fault}")


def _optional(name: str, given: ArrayLike | None, count: int) -> Any:
    if given is None:
        return None
    values = np.array(unmasked(given), dtype=float)
    if values.ndim != 2 or len(values) != count:
        raise InputError(f"{name} needs one row per design, got shape {values.shape}")
    return values
