"""Finding the non-dominated among very many points in many objectives.

moocore's filter takes about a minute for a full ten-objective run. A k-d tree lets each point skip
every box that cannot hold a dominator.
"""

import numpy as np

from eadmm_problems.core.arrays import Bools, Floats, Ints
from eadmm_problems.system.compiled import compiled

_LEAF = 16


def undominated(points: Floats) -> Bools:
    """Which rows no other dominates when minimising. Equal rows do not dominate each other."""
    depth = max(0, int(np.log2(len(points) / _LEAF)))
    order = _arrange(points, depth)
    arranged = points[order]
    kept = np.empty(len(points), dtype=bool)
    kept[order] = _search(arranged, _corners(arranged, depth), depth)
    return kept


@compiled
def _arrange(points: Floats, depth: int) -> Ints:
    """An order in which each half, quarter and so on is split along its widest objective."""
    count = len(points)
    order = np.arange(count)
    for level in range(depth):
        for box in range(1 << level):
            start, end = box * count >> level, (box + 1) * count >> level
            rows = order[start:end]
            some = points[rows[:: 1 + len(rows) // 32]]
            widest = np.argmax(np.array([some[:, j].std() for j in range(points.shape[1])]))
            order[start:end] = rows[np.argsort(points[:, widest][rows])]
    return order


@compiled
def _corners(points: Floats, depth: int) -> Floats:
    """The lowest corner of each box. Box i holds the boxes 2i and 2i + 1."""
    count, leaves = len(points), 1 << depth
    corners = np.full((2 * leaves, points.shape[1]), np.inf)
    for leaf in range(leaves):
        for row in range(leaf * count >> depth, (leaf + 1) * count >> depth):
            corners[leaves + leaf] = np.minimum(corners[leaves + leaf], points[row])
    for box in range(leaves - 1, 0, -1):
        corners[box] = np.minimum(corners[2 * box], corners[2 * box + 1])
    return corners


@compiled
def _search(points: Floats, corners: Floats, depth: int) -> Bools:
    (count, width), leaves = points.shape, 1 << depth
    kept = np.ones(count, dtype=np.bool_)
    stack = np.empty(depth + 2, dtype=np.int64)
    for row in range(count):
        stack[0], height = 1, 1
        while height and kept[row]:
            height -= 1
            box, beyond = stack[height], False
            for j in range(width):
                beyond |= corners[box, j] > points[row, j]
            if beyond:
                continue
            if box < leaves:
                stack[height], stack[height + 1], height = 2 * box + 1, 2 * box, height + 2
                continue
            for other in range(
                (box - leaves) * count >> depth, (box - leaves + 1) * count >> depth
            ):
                worse = better = False
                for j in range(width):
                    worse |= points[other, j] > points[row, j]
                    better |= points[other, j] < points[row, j]
                if better and not worse:
                    kept[row] = False
    return kept
