"""The problem that a stored run was made on."""

import logging
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from eadmm_problems.core.errors import EadmmError, InputError
from eadmm_problems.core.problem import Problem, Source
from eadmm_problems.core.spec import Spec
from eadmm_problems.loading import at_version, build, runs_only_built_in

log = logging.getLogger("eadmm")


def rebuild_problem(spec: Spec, meta: Mapping[str, Any], folder: str | Path) -> Problem:
    """Build a stored run's problem again, and make sure that it has not changed."""
    if (source := stored_source(meta, Path(folder))) is None:
        raise InputError(
            f"{folder} does not say how to build its problem; pass the problem to eadmm.resume, "
            "or name it with --problem, or a server with --evaluator"
        )
    problem = build(at_version(source, spec.version))
    if change := spec.difference(problem.spec):
        raise InputError(f"the problem has changed since {folder} was run: {change}")
    return problem


def harmless_problem(spec: Spec, meta: Mapping[str, Any], folder: Path) -> Problem | None:
    """The run's problem, if it can be built unchanged without running any of a user's code."""
    if (source := stored_source(meta, folder)) is None:
        return None
    try:
        if not runs_only_built_in(source.reference):
            return None
        problem = build(at_version(source, spec.version))
    except EadmmError as error:
        log.warning("designs cannot be drawn or explained: %s", error)
        return None
    if change := spec.difference(problem.spec):
        log.warning("designs cannot be drawn or explained, as the problem has changed: %s", change)
        return None
    return problem


def stored_source(meta: Mapping[str, Any], folder: Path) -> Source | None:
    """How to build the problem. A project that moved with its run uses its own files."""
    if meta.get("source") is None:
        return None
    source, before, now = Source(**meta["source"]), meta.get("folder"), folder.resolve()

    def moved(value: Any) -> Any:
        if before and isinstance(value, str) and os.path.isabs(value):
            with suppress(ValueError):  # On another drive.
                beside = os.path.normpath(now / os.path.relpath(value, before))
                if os.path.exists(beside) or os.path.isfile(beside.rpartition(":")[0]):
                    return beside
        return value

    return Source(moved(source.reference), {k: moved(v) for k, v in source.options.items()})
