"""Multi-objective optimisation of simulators whose constraints only say pass or fail."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from eadmm.api import optimise, optimise_async, resume
    from eadmm.evaluation.base import Batch
    from eadmm.optuna.sampler import OptunaSampler
    from eadmm.run.prediction import Prediction
    from eadmm.run.recommended import Recommended
    from eadmm.run.result import Result, load
    from eadmm.run.study import Study

__all__ = [
    "Batch",
    "OptunaSampler",
    "Prediction",
    "Recommended",
    "Result",
    "Study",
    "load",
    "optimise",
    "optimise_async",
    "resume",
]

# Every worker process imports this package, and needs none of these. So each is loaded when it is
# asked for, and a worker starts without SciPy.
_MODULES = {
    "Batch": "eadmm.evaluation.base",
    "Prediction": "eadmm.run.prediction",
    "Recommended": "eadmm.run.recommended",
    "Result": "eadmm.run.result",
    "Study": "eadmm.run.study",
    "load": "eadmm.run.result",
    "optimise": "eadmm.api",
    "optimise_async": "eadmm.api",
    "resume": "eadmm.api",
}


def __getattr__(name: str) -> object:
    if name == "OptunaSampler":  # Optuna is optional, so this may have to say what to install.
        from eadmm.optuna import sampler_class

        return sampler_class()
    if name not in _MODULES:
        raise AttributeError(f"module 'eadmm' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_MODULES})
