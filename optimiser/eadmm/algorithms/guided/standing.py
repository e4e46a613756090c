"""Where a run stands, as a fitted surrogate sees it: its front, its failures and its aim."""

import numpy as np

from eadmm.algorithms.guided.parameters import AcquisitionParameters
from eadmm.algorithms.guided.scatter import Scatter, assured
from eadmm.pareto.fronts import nondominated
from eadmm.surrogates.surrogate import Surrogate
from eadmm_problems.core.arrays import Bools, Floats
from eadmm_problems.core.space import Space

_SAME = 1e-9  # Values this near each other, as a share of their spread, count as equal.


class Standing:
    """For a stochastic simulator the models speak for each design, since its results are luck.

    Attributes:
        points, objectives: The designs that gave whole answers, and their expected objectives.
        chances: How often each passes the limits of the last fit: as built, given a `scatter`.
        aim: How often an acceptable design passes. It is `reliability`, or while no design reaches
            that, a little less than the best does.
        acceptable: Which of the designs are.
        front: The rows of the acceptable designs' front, or of all if none is acceptable.
        deviations: How uncertain each expected objective is on the front, at the least.
        misses: The latest designs that failed, and are expected to. While nothing passes, one that
            gave all its limits' numbers is left out, since a near miss is then the place to look.
        floors: Each objective's best value if unlike designs share it, which suggests a hard limit.
    """

    def __init__(
        self,
        surrogate: Surrogate,
        reliability: float,
        parameters: AcquisitionParameters,
        scatter: Scatter | None = None,
    ) -> None:
        memory = surrogate.memory
        self._memory = memory
        self._parameters = parameters
        self._passing = memory.passing(surrogate.counted_limits)
        self.scatter = scatter
        self.aim = reliability
        misses = memory.latest_misses
        if len(self._passing) == 0:
            misses = misses[memory.crashed[misses] | (memory.violations[misses] == np.inf).any(1)]
        self.misses = memory.points[misses]
        self.floors = np.full(memory.objectives.shape[1], -np.inf)
        if surrogate.stochastic:
            self.points = np.unique(memory.points[memory.useful], axis=0)
            self.forecast = surrogate.cautious_forecast(self.points)
            if scatter:
                self.forecast = scatter.added(self.forecast, self.points)
            self.objectives = surrogate.expected(self.forecast)
            self.chances = self.forecast.chances
            self.misses = self.misses[surrogate.forecast(self.misses).chances < 1 - reliability]
        else:
            self.points = memory.points[memory.whole]
            self.objectives = memory.objectives[memory.whole]
            self.chances = np.isin(memory.whole, self._passing).astype(float)
            shared = _has_floor(surrogate.space, self.points, self.objectives)
            shared &= ~surrogate.known.objectives
            self.floors[shared] = self.objectives.min(axis=0)[shared]
            if scatter:
                built = scatter.added(surrogate.forecast(self.points), self.points)
                self.chances *= assured(built, parameters.caution).chances
        best = self.chances.max()
        if len(self._passing) and parameters.least_chance <= best < reliability:
            self.aim = parameters.lowered_share * best
        self.acceptable = self.chances >= self.aim
        rows = np.flatnonzero(self.acceptable | ~self.acceptable.any())
        self.front = rows[nondominated(self.objectives[rows])]
        self.deviations = np.zeros(len(self.floors))
        if surrogate.stochastic:
            raised = surrogate.draws(self.forecast, np.ones((1, len(self.floors))))[:, 0]
            self.deviations = (raised - self.objectives)[self.front].min(axis=0)

    def guides(self) -> Bools:
        """The objectives whose k best results are mostly the k that passed.

        A flag says little, and such an objective shows the way to passing from every result. It
        stops being a guide as soon as climbing it gives better results that fail.
        """
        whole = self._memory.whole
        count = len(self._passing)
        best = whole[np.argsort(self._memory.objectives[whole], axis=0, kind="stable")[:count]]
        overlap = np.isin(best, self._passing).sum(axis=0)
        return (overlap >= self._parameters.guide_overlap * count) & (0 < count < len(whole))


def _has_floor(space: Space, points: Floats, objectives: Floats) -> Bools:
    """Whether each objective's best value is shared, by designs with no value in common.

    A value in common may be all that matters, as for a mass or the worst of many stresses. One on a
    bound does not count, since no design can go beyond it.
    """
    excess = objectives - objectives.min(axis=0)
    best = excess <= _SAME * np.median(excess, axis=0)
    floors = best.sum(axis=0) > 1
    corners = space.round(np.repeat([[0.0], [1.0]], space.size, axis=1))
    for j in np.flatnonzero(floors):
        sharing = points[best[:, j]]
        on_bound = (sharing[0] == corners).any(axis=0)
        floors[j] = on_bound[np.ptp(sharing, axis=0) == 0].all()
    return np.asarray(floors)
