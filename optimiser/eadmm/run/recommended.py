"""The designs to use: those that are best in expectation, and likely to pass again."""

import copy
import hashlib
from dataclasses import dataclass

import numpy as np

from eadmm.pareto.fronts import nondominated
from eadmm.run.front import front_rows
from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.spec import Spec

_LIKELIEST = 3  # So many are given if none is reliable.
_PER_CENT = 100  # Intervals of a probability are widened to whole per cents.

_latest: dict[object, "Recommended"] = {}


@dataclass(frozen=True, eq=False, kw_only=True)
class Recommended:
    """k designs to choose among, best first in the first objective. It has a length.

    For a deterministic problem without tolerances they are the front, with a probability of 1 and
    intervals of no width. If no design is reliable, they are the likeliest few, in that order.

    Attributes:
        ids: (k,) the id of an evaluation of each design: its first that passed, if any did.
        x: (k, n) the designs, in natural units.
        objectives: (k, m) their expected objectives, in natural units and signs. They are those of
            the design itself, without the scatter of any tolerances.
        objective_intervals: (k, m, 2) a 95% interval for each expectation, as low and high.
        pass_probability: (k,) the chance that a new evaluation runs and passes every constraint.
            With tolerances, that is an evaluation of the design as built.
        pass_intervals: (k, 2) a 95% interval for that chance.
        evaluations, passes: (k,) how often each design was evaluated, and how often it passed.
        reliability: The least `pass_probability` that was asked for.
        as_built: Whether the problem has tolerances, so that the chances are those as built.
    """

    ids: Ints
    x: Floats
    objectives: Floats
    objective_intervals: Floats
    pass_probability: Floats
    pass_intervals: Floats
    evaluations: Ints
    passes: Ints
    reliability: float
    as_built: bool = False

    @property
    def reliable(self) -> bool:
        """Whether there are designs, and they all pass as often as was asked for."""
        return len(self) > 0 and bool((self.pass_probability >= self.reliability).all())

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        remark = "" if self.reliable else ", none reliable"
        return f"<Recommended: {len(self)} designs{remark}>"


def remembered(spec: Spec, results: Evaluations, ids: Ints, reliability: float) -> Recommended:
    """As `recommend`. A run's files, its report and its summary ask in turn, and share one fit."""
    if not spec.passes_by_chance:
        return recommend(spec, results, ids, reliability)
    verdicts = results.violated, results.unanswered
    values = results.x, results.objectives, results.constraint_values
    arrays = *values, *verdicts, ids, spec.space.tolerances
    key = (
        spec.fingerprint,
        spec.stochastic,
        reliability,
        *(hashlib.sha256(a.tobytes()).digest() for a in arrays),
    )
    if (found := _latest.get(key)) is None:
        found = recommend(spec, results, ids, reliability)
        _latest.clear()
        _latest[key] = found
    return copy.deepcopy(found)


def recommend(spec: Spec, results: Evaluations, ids: Ints, reliability: float) -> Recommended:
    """Choose among a run's results, whichever algorithm proposed them."""
    has_candidates = (~results.failed if spec.stochastic else results.feasible).any()
    if not (spec.passes_by_chance and has_candidates):
        return _of_front(spec, results, ids, reliability)
    from eadmm.run.estimation import estimate

    designs = np.unique(results.x, axis=0, return_inverse=True)[1].ravel()
    found = estimate(spec, results, designs, reliability)
    evaluations = np.bincount(designs)[designs[found.rows]]
    passes = np.bincount(designs, results.feasible).astype(np.int64)[designs[found.rows]]
    order = np.argsort(~results.feasible[found.rows], kind="stable")
    chosen = order[np.unique(designs[found.rows[order]], return_index=True)[1]]
    if passes.any():  # Nobody would build a design that has only ever failed.
        chosen = chosen[passes[chosen] > 0]
    reliable = chosen[found.assured_chances[chosen] >= reliability]
    if len(reliable) == 0:
        reliable = chosen[found.chances[chosen] >= reliability]
    if len(reliable):
        chosen = reliable[nondominated(found.objectives[reliable])]
    else:
        chosen = chosen[np.argsort(-found.chances[chosen], kind="stable")[:_LIKELIEST]]
    low, high = _PER_CENT * found.chance_intervals[chosen].T
    chances = found.chances[chosen]
    low = np.minimum(low, _PER_CENT * chances)
    high = np.maximum(high, _PER_CENT * chances)
    return Recommended(
        ids=ids[found.rows[chosen]],
        x=results.x[found.rows[chosen]],
        objectives=found.objectives[chosen] * spec.signs,
        objective_intervals=np.sort(found.objective_intervals[chosen] * spec.signs[:, None]),
        pass_probability=chances,
        pass_intervals=np.column_stack([np.floor(low), np.ceil(high)]) / _PER_CENT,
        evaluations=evaluations[chosen],
        passes=passes[chosen],
        reliability=reliability,
        as_built=spec.has_tolerances,
    )


def _of_front(spec: Spec, results: Evaluations, ids: Ints, reliability: float) -> Recommended:
    rows = front_rows(spec, results)
    once = np.ones(len(rows), dtype=np.int64)
    return Recommended(
        ids=ids[rows],
        x=results.x[rows],
        objectives=results.objectives[rows],
        objective_intervals=np.repeat(results.objectives[rows, :, None], 2, axis=2),
        pass_probability=np.ones(len(rows)),
        pass_intervals=np.ones((len(rows), 2)),
        evaluations=once,
        passes=once,
        reliability=reliability,
        as_built=spec.has_tolerances,
    )
