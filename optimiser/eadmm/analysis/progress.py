"""The figures that show how a run is going."""

from dataclasses import dataclass

import moocore
import numpy as np

from eadmm.evaluation.base import PROBE
from eadmm.pareto.indicators import hypervolume
from eadmm.run.front import best_rows, scaled
from eadmm.run.twins import Twins
from eadmm.store.ledger import Ledger
from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.spec import Spec

_MANY_OBJECTIVES_FRONT = 200  # Above three objectives, the volume is that of a thinned front.


@dataclass(frozen=True)
class Progress:
    """A run at one moment."""

    evaluations: int
    feasible: int
    failed: int
    hypervolume: float
    probes: int = 0


class Tracker:
    """Follows a ledger, looking only at what is new each time.

    An objective without fixed bounds is scaled over the feasible evaluations so far, so such a
    hypervolume cannot be compared between runs.
    """

    def __init__(self, spec: Spec, ledger: Ledger) -> None:
        self._spec, self._ledger = spec, ledger
        self._twins = Twins(spec, ledger)
        self._start()

    @property
    def used_up(self) -> bool:
        """Whether every possible design has a result."""
        return self._twins.used_up

    def _start(self) -> None:
        self._front = self._extremes = np.empty((0, len(self._spec.objectives)))
        self._last, self._withdrawn = Progress(0, 0, 0, 0.0), self._ledger.withdrawn

    def update(self) -> Progress:
        """The figures now."""
        if self._withdrawn != self._ledger.withdrawn:
            self._start()
        ledger, last, spec = self._ledger, self._last, self._spec
        ids = ledger.arrivals[last.evaluations : ledger.answered]
        failed = ledger.failed[ids]
        new = ledger.objectives[ids[~failed & ~ledger.violated[ids].any(axis=1)]]
        volume = last.hypervolume
        if len(new):
            both = np.vstack([self._extremes, new])
            self._extremes = np.array([both.min(axis=0), both.max(axis=0)])
            self._front = merge_front(spec, self._front, new)
            volume = hypervolume(scaled(spec, self._front, self._extremes))
        probes = sum(incident.kind == PROBE for incident in ledger.incidents)
        self._last = Progress(
            ledger.answered,
            last.feasible + len(new),
            last.failed + int(failed.sum()),
            volume,
            probes,
        )
        return self._last


def merge_front(spec: Spec, front: Floats, new: Floats) -> Floats:
    """A front with new feasible objectives. Above three objectives it is kept small."""
    if front.shape[1] <= 3:
        front = np.vstack([front, new])
        return front[moocore.is_nondominated(front * spec.signs)]
    front = np.vstack([front, new[-5000:]])
    return front[best_rows(spec, front, _MANY_OBJECTIVES_FRONT)]
