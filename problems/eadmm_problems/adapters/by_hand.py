"""A problem whose designs people evaluate, as in a laboratory."""

from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.core.errors import InputError
from eadmm_problems.core.problem import Problem
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.spec import Spec


class ByHand(Problem):
    """It has a spec, for `ask` and `tell`, and nothing to run."""

    def __init__(self, spec: Spec) -> None:
        self.spec = spec

    def check_runnable(self) -> None:
        raise InputError(
            f"{self.spec.id} has no command to run; evaluate it by hand, with eadmm ask and tell"
        )

    def _simulate(self, x: Floats, seeds: Ints) -> Evaluations:
        raise NotImplementedError
