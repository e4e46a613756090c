"""Whole runs in one call."""

import asyncio
import logging
import shlex
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from eadmm.evaluation.base import PATIENCE, Evaluator
from eadmm.evaluation.blocking import block_on
from eadmm.evaluation.jobs.overview import job_statuses
from eadmm.evaluation.placement import Defaults, Placement, Remote, evaluator_for
from eadmm.report.run import write_run_report
from eadmm.run.choices import Choices
from eadmm.run.deadline import Deadline
from eadmm.run.engine import Engine
from eadmm.run.initial import InitialDesigns
from eadmm.run.loop import drive, reopen
from eadmm.run.result import Result
from eadmm.run.stored_problem import rebuild_problem
from eadmm.store.reader import reading, run_folder
from eadmm.store.schema import PENDING
from eadmm.store.writer import check_vacant
from eadmm_problems.core.capabilities import cautions_of
from eadmm_problems.core.errors import InputError
from eadmm_problems.core.problem import Problem

log = logging.getLogger("eadmm")


def optimise(
    problem: Problem,
    algorithm: str = "eadmm",
    *,
    budget: int | None = None,
    seed: int = 0,
    population: int | None = None,
    schedule: str | None = None,
    options: Mapping[str, Any] | None = None,
    initial: InitialDesigns | None = None,
    workers: int | None = None,
    timeout: float | None = None,
    out: str | Path | None = None,
    patience: float = PATIENCE,
    dask: str | None = None,
    time_limit: float | None = None,
) -> Result:
    """Optimise a problem with `budget` evaluations. It also works inside Jupyter.

    Args:
        problem: From `eadmm_problems.make`, an adapter, or `eadmm_service.connect`.
        algorithm: An algorithm's id.
        budget, population: By default, the problem's own.
        schedule: "generational" or "steady". If neither you nor the problem names one, a run is
            generational unless that would leave workers idle.
        seed: Decides a generational run completely, whatever evaluates it.
        options: The algorithm's options, such as `{"local_search": "off"}`.
        initial: What to start from: an earlier run's folder, even of a problem that has since
            changed, or `Evaluations`, whose results are judged anew and not charged; an array of
            designs, which are evaluated first; or a file with rows of either kind.
        workers: How many worker processes to start. Without workers or a time-out, the problem
            runs in this process. A remote problem uses its server's workers. For a study with
            `[jobs]`, it is how many jobs are out at once.
        timeout: Seconds after which an evaluation is failed.
        out: A folder to store the run in, with `front.csv` and `report.html`. It can be resumed.
        patience: Seconds to wait if the simulator goes down, as when a licence server does.
        dask: The address of a Dask scheduler, whose workers then evaluate, in place of `workers`.
        time_limit: Seconds from now. No design is started that would probably end after that, so
            the run may stop short of its budget. A stored one can then be resumed.

    Returns:
        Every evaluation, and the front among them.

    Raises:
        InputError: An argument or file cannot be used, or `out` already holds a run.
        BrokenProblemError: The first 20 evaluations all failed.
        EvaluatorError: No worker starts, no server answers, or an outage outlasts the patience.
            A stored run can be resumed.
    """
    deadline = Deadline(time_limit)
    placement = _placement(workers, timeout, patience, dask)
    evaluator = evaluator_for(_checked(problem), placement)
    choices = Choices(algorithm, budget, seed, population, schedule, options, initial)
    folder = _absolute(out)
    result = block_on(_start(problem, evaluator, choices, folder, placement, deadline))
    if folder is not None:
        write_run_report(folder, problem)
    return result


async def optimise_async(
    problem: Problem,
    algorithm: str = "eadmm",
    *,
    budget: int | None = None,
    seed: int = 0,
    population: int | None = None,
    schedule: str | None = None,
    options: Mapping[str, Any] | None = None,
    initial: InitialDesigns | None = None,
    workers: int | None = None,
    timeout: float | None = None,
    out: str | Path | None = None,
    patience: float = PATIENCE,
    dask: str | None = None,
    time_limit: float | None = None,
) -> Result:
    """`optimise` as a coroutine. Simulations do not block the event loop.

    The arguments, the result and the errors are those of `optimise`. Cancelling it stops the
    simulations under way, and a run with `out` keeps every finished result. Such a run's jobs
    go on, for `resume` to collect.
    """
    deadline = Deadline(time_limit)
    placement = _placement(workers, timeout, patience, dask)
    evaluator = evaluator_for(_checked(problem), placement, Defaults(threaded=True))
    choices = Choices(algorithm, budget, seed, population, schedule, options, initial)
    folder = _absolute(out)
    result = await _start(problem, evaluator, choices, folder, placement, deadline)
    if folder is not None:
        await asyncio.to_thread(write_run_report, folder, problem)
    return result


def resume(
    folder: str | Path,
    problem: Problem | None = None,
    *,
    budget: int | None = None,
    workers: int | None = None,
    timeout: float | None = None,
    patience: float | None = None,
    retry_failed: bool = False,
    dask: str | None = None,
    time_limit: float | None = None,
) -> Result:
    """Finish a stored run, or extend it.

    Args:
        folder: The run's folder.
        problem: The run's own problem. It is needed only if that did not come from
            `eadmm_problems.make`.
        budget: A new total number of evaluations. By default, the run's own.
        workers, timeout, patience, dask: As for `optimise`. By default, those that the run had.
            `workers` or `dask` moves the run to that place.
        retry_failed: Whether to evaluate the failed designs again. Their new results take the
            place of the old, at no charge.
        time_limit: As for `optimise`. A run does not remember it.

    Returns:
        The whole run, with its earlier evaluations.

    Raises:
        InputError: The folder holds no sound run, another process is writing it, the problem has
            changed, or the budget is less than what was already proposed.
        BrokenProblemError, EvaluatorError: As for `optimise`.
    """
    deadline = Deadline(time_limit)
    folder = run_folder(folder).absolute()
    with reading(folder) as run:
        spec = run.spec
        meta = run.meta
    chosen = _checked(rebuild_problem(spec, meta, folder) if problem is None else problem)
    given = _placement(workers, timeout, patience, dask)
    placement = _resumed_placement(given, meta.get("launch", {}), chosen)
    evaluator = evaluator_for(chosen, placement)

    async def finish() -> Result:
        with Engine.open(folder, budget=budget, problem=chosen) as engine:
            async with _opened(evaluator, folder):
                engine.journal.remember(launch=placement.to_json())
                reopen(engine, chosen, retry_failed=retry_failed)
                await drive(engine, evaluator, chosen, placement.waiting, deadline)
            return engine.result()

    result = block_on(finish())
    write_run_report(folder, chosen)
    return result


def _checked(problem: Problem) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a problem, as from eadmm_problems.make, got {problem!r}")
    for caution in cautions_of(problem):
        log.warning("%s", caution)
    return problem


def _absolute(out: str | Path | None) -> Path | None:
    """A simulator in this process may change the working directory."""
    return None if out is None else Path(out).absolute()


def _placement(
    workers: int | None, timeout: float | None, patience: float | None, dask: str | None
) -> Placement:
    if dask is not None and not isinstance(dask, str):
        raise InputError(f"dask must be an address, as cluster.scheduler_address is, got {dask!r}")
    if dask and workers is not None:
        raise InputError("give only one of workers and dask")
    return Placement(workers=workers, timeout=timeout, patience=patience, dask=dask)


def _resumed_placement(given: Placement, stored: Mapping[str, Any], problem: Problem) -> Placement:
    """From Python, servers are named by passing a remote problem, and not by the placement."""
    if isinstance(problem, Remote):
        return given.over({**stored, "dask": None})
    placement = given.over(stored)
    if placement.evaluators:
        log.warning(
            "this run was evaluated at %s, and now runs here; to use servers, pass the problem "
            "that eadmm_service.connect gives",
            ", ".join(placement.evaluators),
        )
    return replace(placement, evaluators=None)


@asynccontextmanager
async def _opened(evaluator: Evaluator, folder: Path | None) -> AsyncIterator[None]:
    """Open an evaluator, and say at the end if the run leaves jobs out."""
    try:
        async with evaluator:
            yield
    finally:
        if folder is not None and job_statuses(folder / PENDING):
            log.warning(
                "its jobs go on: eadmm.resume collects them, and `eadmm stop %s` cancels them",
                shlex.quote(str(folder)),
            )


async def _start(
    problem: Problem,
    evaluator: Evaluator,
    choices: Choices,
    out: Path | None,
    placement: Placement,
    deadline: Deadline,
) -> Result:
    if out is not None:
        check_vacant(out)
    # This comes first, so that workers that cannot start leave no empty run behind.
    async with _opened(evaluator, out):
        with Engine.create(problem, choices, out) as engine:
            engine.journal.remember(launch=placement.to_json())
            await drive(engine, evaluator, problem, placement.waiting, deadline)
            return engine.result()
