"""How near the designs of a front are to failing, where the problem states no tolerances."""

from dataclasses import dataclass

import numpy as np

from eadmm.analysis.labels import constraint_labels
from eadmm.analysis.readiness import why_not_analysed
from eadmm.analysis.what_if import percentage
from eadmm.run.doubts import about_models
from eadmm.run.result import Records
from eadmm_problems.core.arrays import Bools, Floats, Ints
from eadmm_problems.core.spec import Spec
from eadmm_problems.core.variables import Real

SCATTER = 0.01  # Each real variable is off by up to this share of its range.
SAFE = 0.9  # A design with a lower chance is said to be near to failing.

_UNREMARKABLE = 0.95  # A constraint with a higher chance is not said to be likely to fail.
_DRAWS = 32  # Of the scatter, for each design.
_DESIGNS_AT_ONCE = 64  # This bounds the memory of a forecast.
_LEAST_SHARE = 0.5  # A positive variable keeps at least this share of its value.


@dataclass(frozen=True)
class Near:
    """One design.

    Attributes:
        pass_probability: Its chance of passing with the scatter, if there are models.
        constraint: The label of the constraint that is likeliest to fail. If none is likely to,
            it is the number that is nearest to its limit, or is empty.
        margin: How far that constraint's number is from its limit, in its units; None for a flag.
        text: All of this, for the cell of a table.
    """

    id: int
    pass_probability: float | None
    constraint: str
    margin: float | None
    text: str


@dataclass(frozen=True)
class Nearness:
    """Some designs, a sentence on them all that is empty if they are safe, and what it means."""

    designs: tuple[Near, ...]
    sentence: str
    note: str


def nearness(records: Records, rows: Ints) -> Nearness | None:
    """For some feasible rows. It is None if nothing can fail, or `recommended` has the chances."""
    spec = records.spec
    if spec.passes_by_chance or not spec.constraints or len(rows) == 0:
        return None
    results = records.results[rows]
    margins, shares = _margins(records, results.constraint_values)
    scattering = np.array([isinstance(v, Real) and v.low < v.high for v in spec.variables])
    modelled = scattering.any() and not why_not_analysed(records)
    if not (modelled or spec.numeric.any()):
        return None
    nearest = np.where(np.isfinite(shares).any(axis=1), shares.argmin(axis=1), -1)
    overall = np.full(len(rows), np.nan)
    sentence = ""
    note = "A margin is how far a constraint's number is from its limit."
    if modelled:
        chances, overall = _scattered_chances(records, results.x, scattering)
        blamed = (overall < SAFE) & (chances.min(axis=1) < _UNREMARKABLE)
        nearest = np.where(blamed, chances.argmin(axis=1), nearest)
        sentence = _sentence(spec, overall, nearest)
        note = (
            "The chance of passing is what the models expect if every real variable is off by up "
            f"to {SCATTER:.0%} of its range. Beside it is the constraint nearest to failing."
        )
        note = " ".join([note, *about_models(records.predictor.validated)])
    designs = (
        _near(spec, int(records.ids[row]), overall[place], int(nearest[place]), margins[place])
        for place, row in enumerate(rows)
    )
    return Nearness(tuple(designs), sentence, note)


def _margins(records: Records, numbers: Floats) -> tuple[Floats, Floats]:
    """(k, l) distances from the nearer limit, and as shares of the run's typical distance."""
    spec = records.spec

    def distances(values: Floats) -> Floats:
        found = np.full(values.shape, np.inf)
        for j, sign, bound in spec.limits:
            found[:, j] = np.fmin(found[:, j], sign * (bound - values[:, j]))
        return found

    with np.errstate(all="ignore"):
        everywhere = np.ma.masked_invalid(np.abs(distances(records.results.constraint_values)))
        typical = everywhere.mean(axis=0).filled(1.0)
        margins = distances(numbers)
        return margins, margins / np.where(typical > 0, typical, 1.0)


def _scattered_chances(records: Records, x: Floats, scattering: Bools) -> tuple[Floats, Floats]:
    """(k, l) the chance of passing each constraint, and (k,) all, over a Latin hypercube."""
    space, predictor = records.spec.space, records.predictor
    validated = predictor.validated
    middles = np.tile((2 * np.arange(_DRAWS) + 1) / _DRAWS - 1, (space.size, 1))
    offsets = SCATTER * np.random.default_rng(0).permuted(middles, axis=1).T
    parts = []
    for start in range(0, len(x), _DESIGNS_AT_ONCE):
        some = x[start : start + _DESIGNS_AT_ONCE]
        stated = np.repeat(some, _DRAWS, axis=0)
        moved = space.relax(space.encode(stated) + np.tile(offsets, (len(some), 1)))
        moved = np.where(stated > 0, np.maximum(moved, _LEAST_SHARE * stated), moved)
        built = np.where(scattering & ~space.conditions.inactive(stated), moved, stated)
        with np.errstate(all="ignore"):
            forecast = validated.forecast(space.locate(built), validated.whole)
            chances = np.column_stack(predictor.chances(forecast, built))
        parts.append(chances.reshape(len(some), _DRAWS, -1).mean(axis=1))
    found = np.vstack(parts)
    return found[:, :-1], found[:, -1]


def _near(spec: Spec, number: int, chance: float, constraint: int, margins: Floats) -> Near:
    known = bool(np.isfinite(chance))
    parts = [percentage(chance)] * known
    label, margin = "", None
    if constraint >= 0:
        label = constraint_labels(spec)[constraint]
        if np.isfinite(margins[constraint]):
            margin = float(margins[constraint])
            name, unit = spec.constraints[constraint].name, spec.constraints[constraint].unit
            distance = f"{float(f'{margin:.2g}'):.12g} {unit}".strip()
            parts.append(f"{name} is {distance} from its limit")
        else:
            parts.append(f"may fail {label}")
    return Near(number, float(chance) if known else None, label, margin, "; ".join(parts))


def _sentence(spec: Spec, chances: Floats, nearest: Ints) -> str:
    risky = chances < SAFE
    if not risky.any():
        return ""
    blamed = nearest[risky & (nearest >= 0)]
    cause = ""
    if len(blamed):
        cause = f", most often through {constraint_labels(spec)[np.bincount(blamed).argmax()]}"
    some = f"{risky.sum():,} of these {len(risky):,} designs" if len(risky) > 1 else "this design"
    return (
        f"If every real variable is off by up to {SCATTER:.0%} of its range, {some} may pass less "
        f"than {SAFE:.0%} of the time{cause}. Give the variables a tolerance, to find designs that "
        "pass as built."
    )
