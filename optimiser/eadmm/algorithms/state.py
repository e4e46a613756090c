"""An algorithm's memory as plain arrays and JSON."""

import copy
from typing import Any, ClassVar

import numpy as np

State = dict[str, Any]


class Stateful:
    """Something whose changing attributes are those named in `saved`, by it or its bases.

    Each is an array, a JSON value, a set of integers, a random generator, another `Stateful` or a
    tuple of those last.
    """

    saved: ClassVar[tuple[str, ...]] = ()

    def dump(self) -> State:
        """A flat mapping from dotted names to arrays and JSON values."""
        state: State = {}
        for name in self._saved_names():
            value = getattr(self, name)
            if isinstance(value, Stateful):
                state |= {f"{name}.{key}": item for key, item in value.dump().items()}
            elif isinstance(value, tuple):
                for index, part in enumerate(value):
                    state |= {f"{name}.{index}.{key}": item for key, item in part.dump().items()}
            elif isinstance(value, np.random.Generator):
                state[name] = value.bit_generator.state
            elif isinstance(value, set):
                state[name] = np.sort(np.fromiter(value, np.int64, len(value)))
            else:
                state[name] = value.item() if isinstance(value, np.generic) else value
        return state

    def load(self, state: State, prefix: str = "") -> None:
        """Take up a dumped state. The object must have been built with the same settings."""
        for name in self._saved_names():
            value, key = getattr(self, name), prefix + name
            if isinstance(value, Stateful):
                # A copy, because a fresh algorithm may hold one empty population under two names.
                value = copy.copy(value)
                value.load(state, f"{key}.")
                setattr(self, name, value)
            elif isinstance(value, tuple):
                for index, part in enumerate(value):
                    part.load(state, f"{key}.{index}.")
            elif isinstance(value, np.random.Generator):
                value.bit_generator.state = state[key]
            elif isinstance(value, set):
                setattr(self, name, set(state[key].tolist()))
            else:
                setattr(self, name, state[key])

    def _saved_names(self) -> list[str]:
        return [name for base in type(self).__mro__ for name in vars(base).get("saved", ())]
