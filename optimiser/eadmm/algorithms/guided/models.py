"""Models of the objectives and of each constraint, learned from recent evaluations."""

from typing import ClassVar

import numpy as np
from scipy.special import ndtr

from eadmm.algorithms.base import Outcomes
from eadmm.algorithms.guided.process import Process
from eadmm.algorithms.population import Population
from eadmm.algorithms.state import Stateful
from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.spec import Spec

_MEMORY = 300
_MOST_FLAGS = 16  # More constraints than this, or than can be afforded, share models.
_MOST_WORK = 8000  # Outputs x (features + memory). About 20 ms for each evaluation.
_NOISE = 0.05
_FLAG_SOFTNESS = 0.25


class Models(Stateful):
    """One Gaussian process for each objective, each constraint, and for the simulation failing."""

    saved: ClassVar = {
        "recent": "_recent",
        "failed": "_failed",
        "fits": "_fits",
        "processes": "_processes",
    }

    def __init__(self, spec: Spec) -> None:
        self._space, self._width = spec.space, len(spec.objectives)
        self._recent = Population.empty(spec)
        self._failed = self._recent.points
        self._fits = 0
        features = self._features(self._failed).shape[1]
        room = _MOST_WORK // (features + _MEMORY) - self._width - 1
        self._groups = flags = min(len(spec.constraints), _MOST_FLAGS, max(room, 1))
        self.affordable = flags <= room
        noises = [_NOISE * spec.stochastic] * self._width + [_NOISE] * (flags + 1)
        self._processes = tuple(Process(features, n) for n in noises) if self.affordable else ()
        self._gates: list[Process] = []

    @property
    def ready(self) -> bool:
        """Whether there is enough to learn from."""
        return self.affordable and len(self._recent) >= 5

    @property
    def informed(self) -> bool:
        """Whether some constraint has both passed and failed of late."""
        return bool((self._recent.flags != self._recent.flags[:1]).any())

    def remember(self, outcomes: Outcomes) -> None:
        """Take in results."""
        self._recent = (self._recent + outcomes.evaluated)[-_MEMORY:]
        self._failed = np.vstack([self._failed, outcomes.failed.points])[-_MEMORY // 3 :]

    def fit(self, front: Population) -> None:
        """Condition on the recent evaluations and the leading front."""
        known = front[:: 1 + len(front) // 100] + self._recent
        known = known[np.unique(known.points, axis=0, return_index=True)[1]]
        z = self._features(known.points)
        self._centre = z.mean(axis=0)
        z = z - self._centre
        # A shared model learns how many more of its constraints fail than in the best design.
        failing = [known.flags[:, j :: self._groups].sum(axis=1) for j in range(self._groups)]
        excess = [counts - counts.min() for counts in failing]
        tasks = [(z, values) for values in (*_tamed(known.objectives, front).T, *excess)]
        everything = np.vstack([z, self._features(self._failed) - self._centre])
        tasks.append((everything, np.arange(len(everything)) >= len(z)))
        self._gates, self._fits = [], self._fits + 1
        for index, (process, (inputs, values)) in enumerate(
            zip(self._processes, tasks, strict=True)
        ):
            if index >= self._width:
                if not values.any():
                    continue
                self._gates.append(process)
            # Learning costs twice as much as conditioning, so settled models take turns.
            learn = self._fits < 20 or (self._fits + index) % 2 == 0
            for _ in range(10 if self._fits == 1 else 1):
                process.fit(inputs, values.astype(float), learn=learn)

    def predict(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The expected objectives, the chance of passing every constraint, and that of running."""
        z = self._features(points) - self._centre
        passing, running = np.ones((2, len(points)))
        for gate in self._gates:
            chance = running if gate is self._processes[-1] else passing
            chance *= ndtr((0.5 - gate.predict(z)) / _FLAG_SOFTNESS)
        objectives = [process.predict(z) for process in self._processes[: self._width]]
        return np.column_stack(objectives), passing, running

    def _features(self, points: Floats) -> Floats:
        """Coordinates, with a column for each choice of a category."""
        space = self._space
        columns = [points[:, ~space.categorical]]
        for j in np.flatnonzero(space.categorical):
            choices = int(space.counts[j])
            columns.append(0.5 * (np.floor(points[:, j, None] * choices) == np.arange(choices)))
        return np.hstack(columns) if len(columns) > 1 else points


def _tamed(objectives: Floats, front: Population) -> Floats:
    """Compress values far worse than the front, which would otherwise take over the fit."""
    knee = np.maximum(front.objectives.max(axis=0), np.quantile(objectives, 0.8, axis=0))
    scale = 0.3 * (knee - objectives.min(axis=0))
    scale = np.where(scale > 0, scale, 1.0)
    excess = np.maximum(objectives - knee, 0)
    return np.minimum(objectives, knee) + scale * np.log1p(excess / scale)
