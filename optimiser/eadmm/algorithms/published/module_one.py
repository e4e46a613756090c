"""The paper's ablation: a backbone under constrained selection, with no second population."""

from typing import ClassVar

from eadmm.algorithms.backbones.base import Backbone
from eadmm.algorithms.base import Algorithm, Outcomes, Proposals, Task
from eadmm.algorithms.operators.novelty import Novelty
from eadmm.algorithms.population import Population
from eadmm_problems.core.options import Options


class ModuleOne(Algorithm):
    """EADMM without modules 2 and 3."""

    saved: ClassVar = {"p": "p", "novelty": "novelty"}
    supports_steady = True

    def __init__(self, task: Task, options: Options, backbone: type[Backbone]) -> None:
        super().__init__(task)
        self.p = backbone(task.spec, task.population, options, constrained=True)
        self.novelty = Novelty(self.space)

    @property
    def population(self) -> Population:
        return self.p.members

    def ask(self, limit: int) -> Proposals:
        q = self.p.breed(1 if self.task.steady else min(limit, self.p.size), self.rng)
        return Proposals(self.novelty.refresh(q.points, self.rng), q.tags)

    def tell(self, outcomes: Outcomes) -> None:
        self.p.update(outcomes.evaluated)

    def adopt(self, outcomes: Outcomes, *, charged: bool) -> None:
        self.novelty.claim(outcomes.evaluated.points)
        self.p.adopt(outcomes.evaluated)
