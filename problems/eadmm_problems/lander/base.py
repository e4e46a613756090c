"""What the two lander problems have in common: a design gives a policy, which is then flown."""

from abc import abstractmethod

from eadmm_problems.arrays import Floats, Ints
from eadmm_problems.lander.flight import Policy, fly, judge, new_lander
from eadmm_problems.problem import Problem
from eadmm_problems.results import Evaluations


class Lander(Problem):
    """Scores a policy on `episodes` test episodes with fixed seeds."""

    served = True
    episodes: int

    @abstractmethod
    def policy(self, design: Floats, seed: int) -> Policy:
        """The policy that one design stands for."""

    def prepare(self) -> None:
        new_lander()

    def _simulate(self, x: Floats, seeds: Ints) -> Evaluations:
        return judge(x, fly(self.policy(x[0], int(seeds[0])), range(self.episodes)))
