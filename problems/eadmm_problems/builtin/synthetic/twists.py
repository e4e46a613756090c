"""The five types of the UC suite, each a change to a base."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Twist:
    """What a type does to its base.

    Attributes:
        shrink: The objectives are DTLZ's times this.
        front: The base's rules see the objectives over this, so it is the true front's level.
        floor: Whether the first constraint also fails below the true front.
        havens: Open intervals of the level in which every constraint passes.
    """

    idea: str
    shrink: float = 1.0
    front: float = 1.0
    floor: bool = False
    havens: tuple[tuple[float, float], ...] = ()


def twist(number: int, dtlz: int) -> Twist:
    """One type. DTLZ2 has figures of its own, because its objectives stay near its front."""
    near = dtlz == 2
    return {
        1: Twist("only a thin region beside the front is feasible"),
        2: Twist(
            "a large feasible region far away traps the search",
            havens=((1.5 if near else 120, math.inf),),
        ),
        3: Twist(
            "two thin feasible shells lie on the way to the front",
            havens=((1.3, 1.31), (1.6, 1.61)) if near else ((40, 40.2), (80, 80.2)),
        ),
        4: Twist(
            "the feasible region lies behind an infeasible pseudo-front",
            front=1.25 if near else 2,
            floor=True,
        ),
        5: Twist(
            "an infeasible pseudo-front lies far below the feasible region",
            shrink=0.5 if near else 0.1,
            floor=True,
        ),
    }[number]
