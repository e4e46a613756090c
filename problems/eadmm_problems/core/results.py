"""What evaluations return."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eadmm_problems.core.arrays import Bools, Floats, Ints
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
    """

    x: Floats
    objectives: Floats
    violated: Bools
    failed: Bools
    reasons: NDArray[Any]

    @classmethod
    def of(
        cls,
        x: ArrayLike,
        objectives: ArrayLike,
        violated: ArrayLike | None = None,
        *,
        reasons: Sequence[str] | None = None,
    ) -> "Evaluations":
        """Build results from arrays. A row with a reason or a non-finite objective is failed."""
        designs = np.asarray(x, dtype=float)
        values = np.array(objectives, dtype=float)
        flags = np.zeros((len(designs), 0), dtype=bool) if violated is None else np.array(violated)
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
        return cls(designs, values, flags, failed, why)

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
        return cls.of(x, values, flags, reasons=[reason] * len(x))

    @classmethod
    def concatenate(cls, parts: Sequence["Evaluations"]) -> "Evaluations":
        """Join results of one problem.

        Args:
            parts: One or more sets of results.

        Returns:
            All their rows, in order.
        """
        return cls(*map(np.concatenate, zip(*(part._columns for part in parts), strict=True)))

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
        return self.x, self.objectives, self.violated, self.failed, self.reasons

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: int | slice | Ints | Bools | Sequence[int]) -> "Evaluations":
        """Select rows. A single index keeps the arrays two-dimensional."""
        chosen: Any = [rows] if isinstance(rows, int | np.integer) else rows
        return Evaluations(*(column[chosen] for column in self._columns))

    def __repr__(self) -> str:
        feasible, failed = self.feasible.sum(), self.failed.sum()
        return f"<Evaluations: {len(self)} designs, {feasible} feasible, {failed} failed>"
