"""Array type names, and the integer hash behind evaluation seeds and design identity."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Hashes = NDArray[np.uint64]


def scramble(values: Hashes) -> Hashes:
    """Map 64-bit integers one-to-one onto well-mixed ones (SplitMix64; Steele et al. 2014)."""
    z = values + np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    mixed: Hashes = z ^ (z >> np.uint64(31))
    return mixed


def derive_seeds(seed: int, ids: Ints) -> Ints:
    """One seed for each evaluation id. They fit 31 bits, so that any simulator can take them."""
    base = scramble(np.array([seed], dtype=np.uint64))
    return (scramble(base + ids.astype(np.uint64)) >> np.uint64(33)).astype(np.int64)


def unmasked(values: Any) -> Any:
    """The same values, with NaN for any that NumPy masks, and not the number under the mask."""
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(float), np.nan)
    return [unmasked(value) for value in values] if isinstance(values, list | tuple) else values


def thinned(rows: Any, most: int) -> Any:
    """At most `most` of the rows, at even intervals."""
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]
