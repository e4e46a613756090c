"""Reading what earlier releases stored."""

from collections.abc import Mapping
from typing import Any


def current_state(state: dict[str, Any], meta: Mapping[str, Any]) -> dict[str, Any]:
    """An algorithm's state with today's keys, and with the revision that saved it.

    The first release stored no revision with a state, and its keys could start with an underscore.
    """
    if "revision" in state:
        return state
    renamed = {key.lstrip("_").replace("._", "."): value for key, value in state.items()}
    return renamed | {"revision": meta.get("revision", 1)}
