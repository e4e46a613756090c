"""The six bases of the UC suite: a DTLZ function, and the region beside its front that passes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from eadmm_problems.builtin.synthetic import fronts
from eadmm_problems.core.arrays import Bools, Floats

Rule = Callable[[Floats, Floats], Bools]  # From designs and objectives to which ones fail.


def _wedge(x: Floats, f: Floats) -> Bools:
    return f[:, :-1].sum(axis=1) / 0.5 + f[:, -1] / 0.6 >= 1


def _slab(x: Floats, f: Floats) -> Bools:
    return f.sum(axis=1) >= 0.6


def _shell(x: Floats, f: Floats) -> Bools:
    return np.linalg.norm(f, axis=1) >= 1.1


def _stripes(x: Floats, f: Floats) -> Bools:
    return np.cos(6 * np.pi * x[:, 0]) <= fronts.STRIPE_COSINE


def _balls(x: Floats, f: Floats) -> Bools:
    m = f.shape[1]
    # The nearest centre is the one most aligned with f, since all of them have length 1.
    alignment = np.maximum(f.max(axis=1), f.sum(axis=1) / np.sqrt(m))
    return (f * f).sum(axis=1) - 2 * alignment + 1 >= fronts.ball_radius(m) ** 2


@dataclass(frozen=True)
class Base:
    """`budgets` are in thousands, for 2, 3, 5 and 10 objectives."""

    dtlz: int
    rules: tuple[Rule, ...]
    front: Callable[[int], Floats]
    budgets: tuple[int, int, int, int]

    def level(self, f: Floats) -> Floats:
        """How far out objectives are: 1 on the unconstrained front."""
        return 2 * f.sum(axis=1) if self.dtlz == 1 else np.linalg.norm(f, axis=1)


BASES = {
    "c1-dtlz1": Base(1, (_wedge,), fronts.plane, (40, 45, 180, 270)),
    "c2-dtlz1": Base(1, (_slab,), fronts.plane, (40, 45, 180, 270)),
    "c2-dtlz3": Base(3, (_shell,), fronts.sphere, (50, 60, 200, 300)),
    "c3-dtlz1": Base(1, (_slab, _stripes), fronts.stripes, (40, 50, 200, 300)),
    "c3-dtlz2": Base(2, (_balls,), fronts.caps, (20, 25, 150, 225)),
    "c3-dtlz3": Base(3, (_balls,), fronts.caps, (50, 60, 200, 300)),
}
