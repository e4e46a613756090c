"""The results that a surrogate has been given, and which of them a fit should use."""

from typing import ClassVar

import numpy as np

from eadmm.pareto.fronts import nondominated, spread
from eadmm.state import State, Stateful
from eadmm.surrogates.limits import objective_limits, own_limits
from eadmm.surrogates.observations import Observations
from eadmm.surrogates.warping import clip_finite
from eadmm_problems.core.arrays import Bools, Ints, thinned
from eadmm_problems.core.spec import Spec

_LATEST_TO_OTHERS = 2  # A fit that cannot hold all results takes so many late ones for each other.
_MOST_ADOPTED = 1000  # Results that are kept of a larger set that arrives at once.


class Memory(Stateful):
    """Results in the order of their arrival, with the three arrays of `Observations`.

    An *auxiliary* result comes from an earlier problem. It is fitted like a partial answer, and is
    never a whole one, since it may lack any value and may lie outside the space.
    """

    saved: ClassVar = {
        "points": "points",
        "objectives": "objectives",
        "violations": "violations",
        "auxiliary_rows": "_auxiliary_rows",
    }

    def __init__(self, spec: Spec, most_rows: int) -> None:
        self._stochastic = spec.stochastic
        self._most_rows = most_rows
        self._own_limits = own_limits(spec)
        self._objective_limits = objective_limits(spec)
        self.points = np.empty((0, spec.space.size))
        self.objectives = np.empty((0, len(spec.objectives)))
        self.violations = np.empty((0, len(spec.limits)))
        self._auxiliary_rows = np.empty(0, dtype=np.int64)

    def __len__(self) -> int:
        return len(self.points)

    def load(self, state: State, prefix: str = "") -> None:
        """The state of an earlier release has no auxiliary results."""
        super().load({f"{prefix}auxiliary_rows": np.empty(0, dtype=np.int64)} | state, prefix)

    def add(self, observations: Observations, *, auxiliary: bool = False) -> None:
        """Take in results."""
        points, objectives, violations = observations
        if auxiliary:
            rows = len(self) + np.arange(len(points))
            self._auxiliary_rows = np.append(self._auxiliary_rows, rows)
        self.points = np.vstack([self.points, points])
        self.objectives = np.vstack([self.objectives, clip_finite(objectives)])
        self.violations = np.vstack([self.violations, clip_finite(violations)])
        if len(points) > _MOST_ADOPTED:
            failed = np.append(self.latest_crashes, self.latest_partial_answers)
            kept = np.union1d(self._useful(_MOST_ADOPTED), failed)
            self._auxiliary_rows = np.flatnonzero(self.auxiliary[kept])
            self.points = self.points[kept]
            self.objectives = self.objectives[kept]
            self.violations = self.violations[kept]

    @property
    def auxiliary(self) -> Bools:
        """Which results are auxiliary."""
        marked = np.zeros(len(self), dtype=bool)
        marked[self._auxiliary_rows] = True
        return marked

    @property
    def whole(self) -> Ints:
        """The results that gave every objective, and are not auxiliary."""
        return np.flatnonzero(~(self.lacks_objective | self.auxiliary))

    @property
    def lacks_objective(self) -> Bools:
        """Which results are crashes or partial answers."""
        return np.asarray(np.isnan(self.objectives).any(axis=1))

    @property
    def crashed(self) -> Bools:
        """Which results lack an objective, for no reason that a limit's model could learn."""
        failed = self.violations > 0
        explained = np.asarray(failed[:, self._own_limits].any(axis=1))
        for place, limit in self._objective_limits.items():
            explained |= failed[:, place] & ~np.isnan(self.objectives[:, limit.objective])
        rows = self._auxiliary_rows  # One that gave any value has not crashed.
        given = ~np.isnan(np.hstack([self.objectives[rows], self.violations[rows]]))
        explained[rows] |= given.any(axis=1)
        return np.asarray(self.lacks_objective & ~explained)

    @property
    def latest_misses(self) -> Ints:
        """The latest results that crashed or failed a limit."""
        missed = np.where(self.auxiliary, self.crashed, self.lacks_objective)
        missed |= (self.violations > 0).any(axis=1)
        return np.flatnonzero(missed)[-self._most_rows :]

    @property
    def learnable_limits(self) -> Bools:
        """Which limits have ever passed, or given a number."""
        return np.asarray((self.violations < np.inf).any(axis=0))

    @property
    def latest_crashes(self) -> Ints:
        """The crashes that a fit uses."""
        return np.flatnonzero(self.crashed)[-self._most_rows :]

    @property
    def latest_partial_answers(self) -> Ints:
        """The partial answers and the auxiliary results that a fit uses."""
        incomplete = self.lacks_objective | self.auxiliary
        return np.flatnonzero(incomplete & ~self.crashed)[-self._most_rows :]

    @property
    def useful(self) -> Ints:
        """The whole answers that a fit uses."""
        return self._useful(self._most_rows)

    def passing(self, limits: Bools) -> Ints:
        """The whole answers that passed these limits."""
        rows = self.whole
        return rows[(self.violations[rows][:, limits] <= 0).all(axis=1)]

    def _useful(self, most: int) -> Ints:
        """All whole answers, or if there are too many, an even part of the front and the latest."""
        rows = self.whole
        if len(rows) <= most:
            return rows
        older = most // (1 + _LATEST_TO_OTHERS)
        if self._stochastic:  # The front would be the luckiest results.
            kept = thinned(rows[: older - most], older)
        else:
            failures = (self.violations[rows] > 0).sum(axis=1)
            best = rows[failures == failures.min()]
            front = best[nondominated(self.objectives[best])]
            kept = front[spread(self.objectives[front], older)]
        latest = np.setdiff1d(rows, kept)[len(kept) - most :]
        return np.union1d(kept, latest)
