"""What decides a run's score, so that a stale one is never reused."""

import hashlib
import json
from dataclasses import asdict, replace

from eadmm.algorithms.registry import recipe
from eadmm.store.settings import Settings
from eadmm_problems.core.problem import Problem


def setup_of(problem: Problem, settings: Settings) -> str:
    """A digest of all that decides a run and its score, apart from its seed."""
    spec = problem.spec
    facts = {
        "fingerprint": spec.fingerprint,
        "bounds": [objective.bounds for objective in spec.objectives],
        "stochastic": spec.stochastic,
        "timeout": spec.timeout,
        "code": problem.code_digest(),
        "settings": asdict(replace(settings, seed=0)),
        "revision": recipe(settings.algorithm).algorithm.revision,
    }
    if spec.heuristic and recipe(settings.algorithm).algorithm.takes_heuristic:
        facts["heuristic"] = True  # Left out otherwise, which keeps the earlier digests.
    if spec.has_tolerances:
        facts["tolerances"] = spec.space.tolerances.tolist()
    return _digest(json.dumps(facts, sort_keys=True))


def short_setup_of(problem: Problem, settings: Settings) -> str:
    """The digest that older campaigns hold: of the fingerprint, settings and revision alone."""
    unseeded = asdict(replace(settings, seed=0))
    content = json.dumps([problem.spec.fingerprint, unseeded], sort_keys=True)
    content += "+" * (recipe(settings.algorithm).algorithm.revision - 1)
    return _digest(content)


def _digest(content: str) -> str:
    # The letter keeps a spreadsheet from reading it as a number.
    return "s" + hashlib.sha256(content.encode()).hexdigest()[:7]
