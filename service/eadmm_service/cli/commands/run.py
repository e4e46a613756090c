"""`eadmm run`, `resume` and `stop`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from eadmm_service.cli.commands import flags


def run(
    problem: flags.ProblemName,
    algorithm: Annotated[str, Option(help="An algorithm's id.")] = "eadmm",
    budget: Annotated[int | None, Option(help="Evaluations to make.")] = None,
    seed: flags.Seed = 0,
    population: Annotated[int | None, Option(help="The population's size.")] = None,
    schedule: Annotated[str | None, Option(help="generational or steady.")] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The run's folder. By default, one under runs/.")
    ] = None,
    initial: Annotated[
        Path | None,
        Option(
            metavar="PATH", help="An earlier run's folder, or a file of designs and any results."
        ),
    ] = None,
    assignments: flags.Assignments = None,
    workers: flags.Workers = None,
    timeout: flags.Timeout = None,
    evaluators: flags.Evaluators = None,
    dask: flags.Dask = None,
    token_file: flags.TokenFile = None,
    tls_ca: flags.TlsCa = None,
    patience: flags.Patience = None,
    time_limit: flags.TimeLimit = None,
    detach: flags.Detach = False,
    json: flags.Json = False,
) -> None:
    """Optimise a problem.

    Budget, population and schedule default to the problem's own. --set takes the options of
    both the problem and the algorithm.
    """
    from eadmm.evaluation.placement import Placement
    from eadmm.run.choices import Choices
    from eadmm_service.cli.actions import run as action

    placement = Placement(
        workers=workers,
        timeout=timeout,
        evaluators=evaluators,
        dask=dask,
        token_file=token_file,
        tls_ca=tls_ca,
        patience=patience,
    )
    choices = Choices(algorithm, budget, seed, population, schedule, initial=initial)
    action.start(
        problem,
        flags.parse_assignments(assignments),
        choices,
        placement,
        out,
        time_limit=time_limit,
        detach=detach,
        json=json,
    )


def resume(
    folder: flags.RunFolder,
    budget: Annotated[int | None, Option(help="A new total number of evaluations.")] = None,
    retry_failed: flags.RetryFailed = False,
    problem: Annotated[
        str | None, Option(metavar="PATH", help="The problem's file, if it is now elsewhere.")
    ] = None,
    workers: flags.Workers = None,
    timeout: flags.Timeout = None,
    evaluators: flags.Evaluators = None,
    dask: flags.Dask = None,
    token_file: flags.TokenFile = None,
    tls_ca: flags.TlsCa = None,
    patience: flags.Patience = None,
    time_limit: flags.TimeLimit = None,
    detach: flags.Detach = False,
    json: flags.Json = False,
) -> None:
    """Finish an interrupted run, or extend one.

    It is evaluated where it was before, unless you say otherwise.
    """
    from eadmm.evaluation.placement import Placement
    from eadmm_service.cli.actions import run as action

    placement = Placement(
        workers=workers,
        timeout=timeout,
        evaluators=evaluators,
        dask=dask,
        token_file=token_file,
        tls_ca=tls_ca,
        patience=patience,
    )
    action.resume(
        folder,
        budget,
        placement,
        problem,
        retry_failed=retry_failed,
        time_limit=time_limit,
        detach=detach,
        json=json,
    )


def stop(
    folder: Annotated[
        Path, Argument(metavar="DIR", help="A run's folder, or the output of `evaluate`.")
    ],
) -> None:
    """Cancel a run's jobs, which go on when the run is interrupted.

    A process that is waiting for them stops too. Jobs that have ended are kept for `resume`.
    """
    from eadmm_service.cli.actions import stop as action

    action.stop(folder)
