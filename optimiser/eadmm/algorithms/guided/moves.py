"""Making candidates from parents, with moves that respect each variable's type."""

import numpy as np
from numpy.random import Generator

from eadmm.compiled import compiled
from eadmm_problems.core.arrays import Bools, Floats, Ints
from eadmm_problems.core.space import Space
from eadmm_problems.core.variables import Ordered

STEP, CROSS, DIFFERENCE, BRIDGE, ALIKE = MOVES = range(5)
_FEW_LEVELS = 64  # A variable with more is stepped like a real one.


class Mover:
    """Applies the moves in one design space."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._cells = np.where(space.counts <= _FEW_LEVELS, 1 / space.counts, 0.0)
        catalogues = [v.levels if isinstance(v, Ordered) else None for v in space.variables]
        first = {levels: j for j, levels in reversed(list(enumerate(catalogues))) if levels}
        # Variables that pick from one catalogue share a family. Any other is a family of its own.
        self._families = np.array([first[c] if c else j for j, c in enumerate(catalogues)])
        self.kin = np.flatnonzero(np.bincount(self._families)[self._families] > 2)

    def apply(
        self, moves: Ints, bases: Floats, pool: Floats, mates: Ints, finest: float, rng: Generator
    ) -> Floats:
        """One candidate for each base, whose real steps go down to about `finest`.

        `mates` has rows of `pool`: two from the base's own population, and one from the other.
        """
        space = self._space
        return space.snap(
            _apply(
                moves, bases, pool, mates, self._cells, space.categorical, self._families, self.kin,
                finest, rng,
            )
        )  # fmt: skip


@compiled
def _apply(
    moves: Ints,
    bases: Floats,
    pool: Floats,
    mates: Ints,
    cells: Floats,
    categorical: Bools,
    families: Ints,
    kin: Ints,
    finest: float,
    rng: Generator,
) -> Floats:
    out = bases.copy()
    size = out.shape[1]
    for i in range(len(out)):
        x, near, other, across = out[i], pool[mates[i, 0]], pool[mates[i, 1]], pool[mates[i, 2]]
        steps = int(rng.random() < 0.5)
        if moves[i] == STEP:
            steps = 1 + int(-np.log2(1 - rng.random()))
        elif moves[i] == CROSS:
            _cross(x, near, cells, rng)
            steps += int(rng.random() < 0.3)
        elif moves[i] == DIFFERENCE:
            _difference(x, near, other, cells, categorical, rng)
            steps = int(rng.random() < 0.2)
        elif moves[i] == BRIDGE:
            _bridge(x, across, cells, rng)
            steps = 0
        else:
            _alike(x, cells, families, kin, rng)
            steps = 0
        if steps == 0 and _same(x, bases[i], cells):
            steps = 1
        for _ in range(steps):
            j = int(rng.random() * size)
            x[j] = _step(x[j], cells[j], categorical[j], finest, rng)
    return out


@compiled
def _same(x: Floats, base: Floats, cells: Floats) -> bool:
    for j in range(len(x)):  # noqa: SIM110
        if abs(x[j] - base[j]) > cells[j] / 2:
            return False
    return True


@compiled
def _cross(x: Floats, mate: Floats, cells: Floats, rng: Generator) -> None:
    """Simulated binary crossover for reals, and a swap for the rest."""
    for j in range(len(x)):
        choice = rng.random() if x[j] != mate[j] else 1.0
        if choice < 0.5:
            if cells[j] > 0:
                x[j] = mate[j]
            else:
                u = rng.random()
                spread = (2 * u if u <= 0.5 else 1 / (2 - 2 * u)) ** (1 / 21)
                offset = spread * (x[j] - mate[j]) / 2
                x[j] = (x[j] + mate[j]) / 2 + (offset if choice < 0.2 else -offset)


@compiled
def _difference(
    x: Floats, first: Floats, second: Floats, cells: Floats, categorical: Bools, rng: Generator
) -> None:
    """Differential evolution, which follows variables that interact. Levels round at random."""
    scale, rate = rng.random(), 1.0 if rng.random() < 0.7 else rng.random()
    if rng.random() < 0.3:  # Along the line through a mate, to fill a gap or extend an end.
        second, scale = x.copy(), 2 * scale - 1
    for j in range(len(x)):
        if first[j] != second[j] and not categorical[j] and rng.random() < rate:
            x[j] += scale * (first[j] - second[j]) + cells[j] * (rng.random() - 0.5)


@compiled
def _bridge(x: Floats, across: Floats, cells: Floats, rng: Generator) -> None:
    """Part of the way to a member of the other population: towards the constraints' boundary."""
    share, blend = rng.random() ** 2, rng.random() < 0.5
    for j in range(len(x)):
        if blend and cells[j] == 0:
            x[j] += share * (across[j] - x[j])
        elif across[j] != x[j] and rng.random() < share:
            x[j] = across[j]


@compiled
def _step(value: float, cell: float, categorical: bool, finest: float, rng: Generator) -> float:
    """Another category, a step of any size for a real, or mostly one level up or down."""
    sign = 1.0 if rng.random() < 0.5 else -1.0
    if categorical:
        return (value + cell * (1 + int(rng.random() * (round(1 / cell) - 1)))) % 1.0
    if cell == 0:
        kind = rng.random()
        if kind < 0.12:  # Anywhere, and often onto a bound.
            return 1.2 * rng.random() - 0.1
        if kind < 0.62:
            return value - sign * 0.07 * np.log(1 - rng.random())
        return value + sign * finest ** rng.random()
    length = cell * round((1 - rng.random()) ** -0.4)
    return value + sign * length if 0 < value + sign * cell < 1 else value - sign * length


@compiled
def _alike(x: Floats, cells: Floats, families: Ints, kin: Ints, rng: Generator) -> None:
    """Among variables that share a catalogue: copy a level to one or to many, or shift a group."""
    j = kin[int(rng.random() * len(kin))]
    level, family, kind = x[j], families[j], rng.random()
    if kind < 0.4:
        for _ in range(8):
            k = kin[int(rng.random() * len(kin))]
            if families[k] == family and abs(x[k] - level) > cells[j] / 2:
                x[k] = level
                break
        return
    if kind < 0.65:
        share, jump = rng.random() ** 2, rng.random() < 0.5
        for k in kin:
            if families[k] == family and rng.random() < share:
                x[k] = (
                    level if jump else x[k] + cells[j] * np.sign(round((level - x[k]) / cells[j]))
                )
        return
    shift, share = cells[j] if rng.random() < 0.5 else -cells[j], min(1.0, 1.5 * rng.random())
    for k in kin:
        equal = kind > 0.9 or abs(x[k] - level) < cells[j] / 2
        if families[k] == family and equal and rng.random() < share:
            x[k] += shift
