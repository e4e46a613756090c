"""The problem that a stored run was made on."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eadmm_problems.core.errors import InputError
from eadmm_problems.core.problem import Problem, Source
from eadmm_problems.core.spec import Spec
from eadmm_problems.loading import build


def rebuild_problem(spec: Spec, meta: Mapping[str, Any], folder: str | Path) -> Problem:
    """Build a stored run's problem again, and make sure that it has not changed."""
    if meta.get("source") is None:
        raise InputError(
            f"{folder} does not say how to build its problem; "
            "pass the problem to eadmm.resume, or name a server with --evaluator"
        )
    problem = build(Source(**meta["source"]))
    if change := spec.difference(problem.spec):
        raise InputError(f"the problem has changed since {folder} was run: {change}")
    return problem
