"""Small helps for writing sentences."""

from collections.abc import Sequence


def listed(items: Sequence[str], total: int = 0) -> str:
    """Items joined by commas and "and", with a count of those of a `total` that are left out."""
    items = [*items, *[f"{total - len(items):,} more"] * (total > len(items))]
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
