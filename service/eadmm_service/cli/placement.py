"""A command's problem and its evaluator, at the place that its flags name."""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, chdir
from dataclasses import replace
from typing import Any

from eadmm.evaluation.base import Evaluator
from eadmm.evaluation.jobs.slots import Jobs
from eadmm.evaluation.placement import Defaults, Placement, evaluator_for
from eadmm.evaluation.slots import Slots
from eadmm_problems.core.capabilities import notes_of
from eadmm_problems.core.errors import InputError, one_line
from eadmm_problems.core.problem import Problem
from eadmm_problems.loading import make, names_a_file
from eadmm_problems.registry import source_of
from eadmm_problems.system.cpus import cpu_allowance
from eadmm_service.cli.console import err


def local_problem(reference: str, options: Mapping[str, Any]) -> Problem:
    """Build a problem here, and print its notes."""
    problem = _made(reference, options)
    print_notes(problem)
    return problem


def placed_problem(reference: str, options: Mapping[str, Any], placement: Placement) -> Problem:
    """Build a problem here, or connect to its servers."""
    if not placement.evaluators:
        return local_problem(reference, options)
    if not options and not names_a_file(reference):
        remote = remote_problem(reference, placement)
        remote.source = source_of(remote.spec)
        return remote
    local = _made(reference, options)
    remote = remote_problem(local.spec.id, placement)
    if change := local.spec.difference(remote.spec):
        raise InputError(f"{placement.evaluators[0]} serves a different {local.spec.id}: {change}")
    remote.source = local.source
    # Neither the heuristic nor the variables' tolerances are part of a problem's identity.
    remote.spec = replace(
        remote.spec, heuristic=local.spec.heuristic, variables=local.spec.variables
    )
    return remote


def remote_problem(problem_id: str, placement: Placement) -> Problem:
    """The problem that the servers have under this id."""
    from eadmm_service.channel import find_token
    from eadmm_service.evaluator.remote import connect

    return connect(
        placement.evaluators or (),
        problem_id,
        token=find_token(file=placement.token_file),
        tls_ca=placement.tls_ca,
        patience=placement.waiting,
    )


@asynccontextmanager
async def open_evaluator(
    problem: Problem, placement: Placement, *, serve: bool = False
) -> AsyncIterator[Evaluator]:
    """Open the evaluator. With `serve`, a case study goes behind a loopback gRPC server."""
    cores = cpu_allowance()
    defaults = Defaults(
        isolated_workers=cores, served_workers=cores, serve=_loopback if serve else None
    )
    async with evaluator_for(problem, placement, defaults) as evaluator:
        if place := evaluator.slots.place:
            count = evaluator.capacity
            workers = "with 1 worker" if count == 1 else f"with {count} workers"
            at_once = f"{count} at a time" if isinstance(evaluator.slots, Jobs) else workers
            err.print(f"Evaluating {place}, {at_once}")
        yield evaluator


def print_notes(problem: Problem) -> None:
    """Say what the user should know of a problem before any evaluation is spent on it."""
    for note in notes_of(problem):
        err.print(f"Note: {one_line(note)}")


def _made(reference: str, options: Mapping[str, Any]) -> Problem:
    with chdir("."):  # A user's file may change the working directory.
        return make(reference, **options)


def _loopback(problem: Problem, workers: int, timeout: float | None) -> Slots:
    from eadmm_service.evaluator.loopback import Loopback

    return Loopback(problem, workers, timeout)
