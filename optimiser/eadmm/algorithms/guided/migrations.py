"""How the stored state of each earlier revision becomes the next one's."""

import numpy as np

from eadmm.state import State
from eadmm_problems.core.arrays import Floats

_KEPT = (
    *("rng", "budget", "oracle_queries", "novelty.", "spent", "points", "tags"),
    *("evolution.p.", "evolution.p_bar.", "surrogate.memory.", "heuristic."),
)


def from_revision_2(state: State) -> State:
    """Revision 2 had other models, which remembered the latest results and crashes."""
    crashed = state["models.failed"]
    objectives = state["models.recent.objectives"]
    violations = np.where(state["models.recent.flags"], np.inf, -np.inf)
    remembered = {
        "surrogate.points": np.vstack([state["models.recent.points"], crashed]),
        "surrogate.objectives": _padded(objectives, len(crashed)),
        "surrogate.margins": _padded(violations, len(crashed)),
    }
    return state | remembered | {f"evolution.{key}": value for key, value in state.items()}


def from_revision_3(state: State) -> State:
    """Revision 3 remembered the same results, under other names."""
    remembered = {
        "surrogate.memory.points": state["surrogate.points"],
        "surrogate.memory.objectives": state["surrogate.objectives"],
        "surrogate.memory.violations": state["surrogate.margins"],
    }
    return state | remembered


def with_new_models(state: State, fresh: State) -> State:
    """The results and the populations are kept. The models and the credit start again."""
    return fresh | {key: value for key, value in state.items() if key.startswith(_KEPT)}


def _padded(values: Floats, crashes: int) -> Floats:
    return np.vstack([values, np.full((crashes, values.shape[1]), np.nan)])
