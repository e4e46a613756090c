"""Uniform random search, the floor of any comparison."""

import numpy as np

from eadmm.algorithms.base import Algorithm, Outcomes, Proposals, Task
from eadmm.algorithms.operators.variation import sample
from eadmm_problems.core.options import Options


class RandomSearch(Algorithm):
    """Every design is drawn independently."""

    supports_steady = True

    def __init__(self, task: Task, options: Options) -> None:
        super().__init__(task)

    def ask(self, limit: int) -> Proposals:
        count = min(limit, 1000)
        return Proposals(sample(count, self.space, self.rng), np.zeros(count, dtype=np.int64))

    def tell(self, outcomes: Outcomes) -> None:
        """Results change nothing."""

    def adopt(self, outcomes: Outcomes, *, charged: bool) -> None:
        """Nor do the user's own designs."""
