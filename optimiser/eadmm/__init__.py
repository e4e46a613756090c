"""Multi-objective optimisation of simulators whose constraints only say pass or fail."""

from eadmm.api import optimise, optimise_async, resume
from eadmm.evaluation.base import Batch
from eadmm.run.recommended import Recommended
from eadmm.run.result import Result, load
from eadmm.run.study import Study

__all__ = [
    "Batch",
    "Recommended",
    "Result",
    "Study",
    "load",
    "optimise",
    "optimise_async",
    "resume",
]
