"""Results as an algorithm sees them: in the unit cube, and with every objective minimised."""

import numpy as np

from eadmm.algorithms.base import Outcomes
from eadmm.algorithms.population import Population
from eadmm.surrogates.observations import Observations, as_violations
from eadmm.surrogates.warping import LARGEST
from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.spec import Spec


def outcomes_of(spec: Spec, results: Evaluations, tags: Ints) -> Outcomes:
    """Translate results, each with its tag."""
    minimised = results.objectives * spec.signs
    everything = Population(
        spec.space.encode(results.x),
        minimised.clip(-LARGEST, LARGEST),  # A simulator's penalty may be 1e308.
        results.violated,
        results.violated.sum(axis=1, dtype=float),
        tags,
    )
    violations = violations_of(spec, results) if spec.numeric.any() else None
    outcomes = Outcomes.split(everything, results.failed, violations)
    if len(outcomes.failed.tags) and results.partial.any():
        failed = results.emptied(results.crashed)[results.failed]
        said = observations_of(spec, failed, outcomes.failed.points)
        return outcomes._replace(failed_observations=said)
    return outcomes


def violations_of(spec: Spec, results: Evaluations) -> Floats:
    """How far each result is over each limit; +inf or -inf where only its flag is known."""
    columns, signs, bounds = map(np.array, zip(*spec.limits, strict=True))
    with np.errstate(over="ignore"):
        violations = signs * (results.constraint_values[:, columns] - bounds)
    flags = as_violations(results.violated[:, columns])
    return np.where(np.isnan(violations), flags, violations)


def observations_of(spec: Spec, results: Evaluations, points: Floats) -> Observations:
    """What incomplete results at these points said, with NaN for the rest."""
    violations = violations_of(spec, results) if spec.limits else np.empty((len(results), 0))
    violations[results.unanswered[:, [limit.constraint for limit in spec.limits]]] = np.nan
    objectives = np.where(np.isfinite(results.objectives), results.objectives, np.nan)
    # An objective with a formula is left out of a partial answer, but its limit has the number.
    limited = [j for j, objective in enumerate(spec.objectives) if objective.limit]
    numbers = results.constraint_values[:, len(spec.own_constraints) :]
    objectives[:, limited] = np.where(np.isfinite(numbers), numbers, objectives[:, limited])
    return Observations(points, objectives * spec.signs, violations)
