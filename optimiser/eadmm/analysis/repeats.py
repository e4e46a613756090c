"""Evaluating designs again: on fresh seeds, and as built if they have tolerances."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eadmm.evaluation.base import Batch, Evaluator, Finished
from eadmm.run.result import Records
from eadmm.store.writer import Writer
from eadmm_problems.core.arrays import Floats, Ints, derive_seeds
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.spec import Spec
from eadmm_problems.core.tolerances import scattered

MAX_REPEATS = 100_000
NOT_SIMULATED = "not simulated: "  # How the reason starts if a repeat breaks a requirement.

_FRESH = 2**31  # A run's own seeds are all below this.
_SCATTER_STREAM = 1  # Keeps the scatter apart from what a simulator draws from the same seed.

Check = Mapping[str, Any]  # One repeat, as it is stored.
Checks = dict[tuple[int, int], Check]  # By design id and repeat.


async def repeat(
    records: Records,
    rows: Ints,
    repeats: int,
    checks: Checks,
    evaluator: Evaluator,
    writer: Writer,
) -> None:
    """Make whichever repeats `checks` lacks. Each goes into it, and to disk, as it arrives."""
    spec = records.spec
    pairs = [(int(records.ids[row]), turn) for turn in range(repeats) for row in rows]
    missing = [index for index, pair in enumerate(pairs) if pair not in checks]
    numbers = np.array([pairs[i][0] * MAX_REPEATS + pairs[i][1] for i in missing], dtype=np.int64)
    seeds = _FRESH + derive_seeds(0, numbers)
    x = records.results.x[rows[np.array(missing, dtype=np.int64) % len(rows)]]
    if spec.has_tolerances:
        x = _as_built(spec, x, seeds)

    def store(found: Mapping[int, Check]) -> None:
        new: Checks = {}
        for place, check in found.items():
            design = {"x": x[place].tolist()} if spec.has_tolerances else {}
            new[pairs[missing[place]]] = {"seed": int(seeds[place]), **design, **check}
        writer.add_checks(new)
        checks.update(new)

    def deliver(finished: Finished) -> None:
        places = enumerate(finished.ids.tolist())
        store({place: _check(finished.results[row]) for row, place in places})

    faults = spec.space.unmet(x)
    store({place: _unsimulated(spec, x[place], fault) for place, fault in faults.items()})
    places = np.delete(np.arange(len(missing)), list(faults))
    await evaluator.evaluate(Batch(places, x[places], seeds[places]), deliver)
    await evaluator.discard_pending()


def _as_built(spec: Spec, x: Floats, seeds: Ints) -> Floats:
    """Each design with a random error in each variable, which its seed alone decides."""
    generators = (np.random.default_rng([seed, _SCATTER_STREAM]) for seed in seeds.tolist())
    shares = [rng.uniform(-1, 1, spec.space.size) for rng in generators]
    built = scattered(spec.space, x, np.reshape(shares, (len(x), 1, spec.space.size)))
    return spec.as_built_space.shorten(built[:, 0])


def _check(result: Evaluations) -> Check:
    check = {
        "objectives": None if result.failed[0] else result.objectives[0].tolist(),
        "violated": result.violated[0].tolist(),
        "reason": result.reasons[0],
    }
    if result.partial[0]:
        check["unanswered"] = result.unanswered[0].tolist()
    return check


def _unsimulated(spec: Spec, design: Floats, fault: str) -> Check:
    """A design that breaks a requirement. Only the limits known beforehand have verdicts."""
    formulas = spec.parsed_formulas.values(design[None])
    numbers = np.array([formulas.get(c.name, [np.nan])[0] for c in spec.constraints])
    return {
        "objectives": None,
        "violated": spec.breaches(numbers).tolist(),
        "reason": NOT_SIMULATED + fault,
        "unanswered": np.isnan(numbers).tolist(),
    }
