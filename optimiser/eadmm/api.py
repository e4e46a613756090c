"""Whole runs in one call."""

import asyncio
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eadmm.evaluation.base import Evaluator
from eadmm.evaluation.blocking import block_on
from eadmm.evaluation.choose import evaluator_for
from eadmm.report.run import write_run_report
from eadmm.run.choices import Choices
from eadmm.run.driven_study import DrivenStudy
from eadmm.run.initial import InitialDesigns
from eadmm.run.loop import drive
from eadmm.run.result import Result
from eadmm.run.stored_problem import rebuild_problem
from eadmm.store.reader import reading, run_folder
from eadmm.store.writer import check_vacant
from eadmm_problems.core.errors import InputError
from eadmm_problems.core.problem import Problem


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
        budget, population: By default, the problem's own.
        schedule: "generational" or "steady". If neither you nor the problem names one, a run is
            generational unless that would leave workers idle.
        seed: Decides a generational run completely, whatever evaluates it.
        options: The algorithm's options, such as `{"local_search": "off"}`.
        initial: Designs to start from: `Evaluations`, which are not charged; an array of designs,
            which are evaluated first; or a CSV or JSON Lines file with rows of either kind.
        workers: How many worker processes to start. Without workers or a time-out, the problem
            runs in this process. A remote problem uses its server's workers.
        timeout: Seconds after which an evaluation is failed.
        out: A folder to store the run in, with `front.csv` and `report.html`. It can be resumed.

    Returns:
        Every evaluation, and the front among them.

    Raises:
        InputError: An argument or file cannot be used, or `out` already holds a run.
        BrokenProblemError: The first 20 evaluations all raised the same exception.
        EvaluatorError: No worker starts, or no server answers. A stored run can be resumed.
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
    """`optimise` as a coroutine. Simulations do not block the event loop.

    The arguments, the result and the errors are those of `optimise`. Cancelling it stops the
    simulations under way, and a run with `out` keeps every finished result.
    """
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
    """Finish a stored run, or extend it.

    Args:
        folder: The run's folder.
        problem: The run's own problem. It is needed only if that did not come from
            `eadmm_problems.make`.
        budget: A new total number of evaluations. By default, the run's own.
        workers, timeout: As for `optimise`. By default, those that the run had.

    Returns:
        The whole run, with its earlier evaluations.

    Raises:
        InputError: The folder holds no sound run, another process is writing it, the problem has
            changed, or the budget is less than what was already proposed.
        BrokenProblemError, EvaluatorError: As for `optimise`.
    """
    with reading(run_folder(folder)) as run:
        spec, meta = run.spec, run.meta
    chosen = rebuild_problem(spec, meta, folder) if problem is None else _checked(problem)
    launch = meta.get("launch", {})
    evaluator = evaluator_for(
        chosen,
        launch.get("workers") if workers is None else workers,
        launch.get("timeout") if timeout is None else timeout,
    )

    async def finish() -> Result:
        with DrivenStudy.open(folder, budget=budget, problem=chosen) as study:
            async with evaluator:
                await drive(study, evaluator)
            return study.result()

    result = block_on(finish())
    write_run_report(run_folder(folder), chosen)
    return result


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
        with DrivenStudy(problem, out=out, **choices._asdict()) as study:
            study.remember(launch={"workers": workers, "timeout": timeout})
            await drive(study, evaluator)
            return study.result()
