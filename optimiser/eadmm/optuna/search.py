"""The default optimiser, kept in step with the trials of one study."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from optuna.trial import FrozenTrial

from eadmm.algorithms.base import Task
from eadmm.algorithms.registry import recipe
from eadmm.optuna.translation import Translation
from eadmm.run.outcomes import outcomes_of
from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.results import Evaluations


class _Proposal(NamedTuple):
    design: Floats
    tag: int


class Search:
    """It learns only from the study's storage, so trials from anywhere count alike."""

    def __init__(self, translation: Translation, budget: int, seed: int) -> None:
        self.translation, spec = translation, translation.spec
        self._proposals: dict[int, _Proposal] = {}
        self._told: set[int] = set()
        self._running: list[Floats] = []
        task = Task(spec, budget, spec.population, seed, steady=True, in_flight=self._in_flight)
        self._algorithm = recipe("eadmm").build(task, options={})

    def propose(self, number: int, trials: Sequence[FrozenTrial]) -> dict[str, Any]:
        """The parameters of the trial with this number."""
        self._learn(trials)
        algorithm, space = self._algorithm, self.translation.spec.space
        while algorithm.budget < len(self._told) + len(self._running) + 1:
            algorithm.budget *= 2
        points, tags = algorithm.ask(1)
        self._proposals[number] = _Proposal(space.decode(points)[0], int(tags[0]))
        return self.translation.parameters(self._proposals[number].design)

    def _learn(self, trials: Sequence[FrozenTrial]) -> None:
        translation, self._running = self.translation, []
        spec, others = translation.spec, []
        for trial in (trial for trial in trials if trial.number not in self._told):
            ours = self._proposals.get(trial.number)
            # A trial may end before it has asked for every parameter, or have some fixed.
            proposed = {} if ours is None else translation.parameters(ours.design)
            design = translation.design(proposed | trial.params)
            if not trial.state.is_finished():
                self._running += [] if design is None else [design]
                continue
            self._told.add(trial.number)
            self._proposals.pop(trial.number, None)
            if design is None:
                continue
            result = translation.result(trial, design)
            if ours is not None and np.allclose(design, ours.design, atol=0):
                self._algorithm.tell(outcomes_of(spec, result, np.array([ours.tag])))
            else:
                others.append(result)
        if others:
            adopted = outcomes_of(spec, Evaluations.concatenate(others), np.arange(len(others)))
            self._algorithm.adopt(adopted, charged=True)

    def _in_flight(self) -> Floats:
        space = self.translation.spec.space
        return space.encode(np.reshape(self._running, (-1, space.size)))
