"""Multi-objective optimisation of simulators whose constraints only say pass or fail."""

from typing import TYPE_CHECKING

from eadmm.api import optimise, optimise_async, resume
from eadmm.evaluation.base import Batch
from eadmm.run.recommended import Recommended
from eadmm.run.result import Result, load
from eadmm.run.study import Study

if TYPE_CHECKING:
    from eadmm.optuna.sampler import OptunaSampler

__all__ = [
    "Batch",
    "OptunaSampler",
    "Recommended",
    "Result",
    "Study",
    "load",
    "optimise",
    "optimise_async",
    "resume",
]


def __getattr__(name: str) -> object:
    """Optuna is optional and slow to import, so the sampler is loaded when it is asked for."""
    if name != "OptunaSampler":
        raise AttributeError(f"module 'eadmm' has no attribute {name!r}")
    from eadmm.optuna import sampler_class

    return sampler_class()
