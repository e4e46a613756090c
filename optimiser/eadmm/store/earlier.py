"""Results from before a run, which need not be whole, nor lie in its design space."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eadmm_problems.core.arrays import Bools, Ints
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.spec import Spec


@dataclass(frozen=True, eq=False)
class EarlierResults:
    """k results in a problem's columns. It has a length, and rows can be selected.

    Attributes:
        results: Any value may be NaN and any constraint unanswered, so their `feasible` and
            `crashed` mean nothing. A row is `failed` only if its own evaluation was.
        seeds: (k,) their seeds, or -1.
        approximate: (k,) True where the simulator would not give just these values today.
    """

    results: Evaluations
    seeds: Ints
    approximate: Bools

    @classmethod
    def exact(cls, results: Evaluations, seeds: Ints) -> "EarlierResults":
        """Results of which none is approximate."""
        return cls(results, seeds, np.zeros(len(results), dtype=bool))

    @classmethod
    def none(cls, spec: Spec) -> "EarlierResults":
        """No results."""
        x = np.empty((0, len(spec.variables)))
        return cls.exact(Evaluations.failures(spec, x, ""), np.empty(0, dtype=np.int64))

    @classmethod
    def concatenate(cls, parts: Sequence["EarlierResults"]) -> "EarlierResults":
        """All their rows, in order."""
        return cls(
            Evaluations.concatenate([part.results for part in parts]),
            np.concatenate([part.seeds for part in parts]),
            np.concatenate([part.approximate for part in parts]),
        )

    @property
    def crashed(self) -> Bools:
        """(k,), True where the evaluation failed, and said nothing."""
        results = self.results
        numbers = np.hstack([results.objectives, results.constraint_values, results.outputs])
        blank = np.isnan(numbers).all(axis=1) & results.unanswered.all(axis=1)
        return np.asarray(results.failed & blank)

    def __len__(self) -> int:
        return len(self.seeds)

    def __getitem__(self, rows: Bools) -> "EarlierResults":
        return EarlierResults(self.results[rows], self.seeds[rows], self.approximate[rows])
