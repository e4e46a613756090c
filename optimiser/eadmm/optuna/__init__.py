"""The default optimiser as a sampler for Optuna, which need not be installed."""

import importlib.util

from eadmm_problems.core.extras import require_extra


class _Missing:
    """Stands in for the sampler, so that `from eadmm import *` works without Optuna."""

    def __init__(self, *arguments: object, **keywords: object) -> None:
        require_extra("optuna", "OptunaSampler")


def sampler_class() -> type:
    """`OptunaSampler`, or a class that says how to install what it needs."""
    if importlib.util.find_spec("optuna") is None:
        return _Missing
    from eadmm.optuna.sampler import OptunaSampler

    return OptunaSampler
