"""Numba for the few loops in which each step depends on the last."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile on first use, and keep the machine code on disk where there is room for it."""
    try:
        return cast(F, njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # No writable cache folder, as in a read-only container.
        return cast(F, njit(error_model="numpy")(function))
