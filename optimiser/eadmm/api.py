"""Whole runs in one call."""

import asyncio
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eadmm.blocking import block_on
from eadmm.evaluation.base import Evaluator
from eadmm.evaluation.choose import evaluator_for
from eadmm.initial import InitialDesigns
from eadmm.loop import drive
from eadmm.managed import ManagedStudy
from eadmm.report.run import write_run_report
from eadmm.result import Result
from eadmm.settings import Choices
from eadmm.store.reader import reading, run_folder
from eadmm.store.writer import check_vacant
from eadmm_problems.errors import InputError
from eadmm_problems.problem import Problem, Source
from eadmm_problems.spec import Spec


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
) -> Result:
    """Optimise a problem with exactly `budget` evaluations. It also works inside Jupyter.

    Args:
        problem: From `eadmm_problems.make`, an adapter, or `eadmm_service.connect`.
        algorithm: An algorithm's id.
        budget, population, schedule: By default, the problem's own.
        seed: Decides a generational run completely, whatever evaluates it.
        options: The algorithm's options, such as `{"local_search": "off"}`.
        initial: Designs to start from: `Evaluations`, which are not charged; an array of designs,
            which are evaluated first; or a CSV or JSON Lines file with rows of either kind.
        workers: How many worker processes to start. Without workers or a time-out, the problem
            runs in this process. A remote problem uses its server's workers.
        timeout: Seconds after which an evaluation is failed.
        out: A folder to store the run in, with `front.csv` and `report.html`. It can be resumed.
    """
    evaluator = evaluator_for(_checked(problem), workers, timeout)
    choices = Choices(algorithm, budget, seed, population, schedule, options, initial)
    result = block_on(_start(problem, evaluator, choices, out, workers, timeout))
    if out is not None:
        write_run_report(Path(out), problem)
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
) -> Result:
    """`optimise` as a coroutine. Simulations do not block the event loop."""
    evaluator = evaluator_for(_checked(problem), workers, timeout, threaded=True)
    choices = Choices(algorithm, budget, seed, population, schedule, options, initial)
    result = await _start(problem, evaluator, choices, out, workers, timeout)
    if out is not None:
        await asyncio.to_thread(write_run_report, Path(out), problem)
    return result


def resume(
    folder: str | Path,
    problem: Problem | None = None,
    *,
    budget: int | None = None,
    workers: int | None = None,
    timeout: float | None = None,
) -> Result:
    """Finish a stored run, or extend it to a larger `budget`.

    `problem` is needed only if the run's did not come from `eadmm_problems.make`. `workers` and
    `timeout` default to those that the run had.
    """
    with reading(run_folder(folder)) as run:
        spec, meta = run.spec, run.meta
    chosen = same_problem(spec, meta, folder) if problem is None else _checked(problem)
    launch = meta.get("launch", {})
    evaluator = evaluator_for(
        chosen,
        launch.get("workers") if workers is None else workers,
        launch.get("timeout") if timeout is None else timeout,
    )

    async def finish() -> Result:
        with ManagedStudy.open(folder, budget=budget, problem=chosen) as study:
            async with evaluator:
                await drive(study, evaluator)
            return study.result()

    result = block_on(finish())
    write_run_report(run_folder(folder), chosen)
    return result


def same_problem(spec: Spec, meta: Mapping[str, Any], folder: str | Path) -> Problem:
    """Build a stored run's problem again, and make sure that it has not changed."""
    if meta.get("source") is None:
        raise InputError(
            f"{folder} does not say how to build its problem; "
            "pass the problem to eadmm.resume, or name a server with --evaluator"
        )
    problem = Source(**meta["source"]).build()
    if change := spec.difference(problem.spec):
        raise InputError(f"the problem has changed since {folder} was run: {change}")
    return problem


def _checked(problem: Problem) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a problem, as from eadmm_problems.make, got {problem!r}")
    return problem


async def _start(
    problem: Problem,
    evaluator: Evaluator,
    choices: Choices,
    out: str | Path | None,
    workers: int | None,
    timeout: float | None,
) -> Result:
    if out is not None:
        check_vacant(Path(out))
    async with evaluator:  # First, so that workers that cannot start leave no empty run behind.
        with ManagedStudy(problem, out=out, **choices._asdict()) as study:
            study.remember(launch={"workers": workers, "timeout": timeout})
            await drive(study, evaluator)
            return study.result()
