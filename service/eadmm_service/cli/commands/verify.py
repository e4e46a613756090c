"""`eadmm verify`."""

from typing import Annotated

from typer import Option

from eadmm_service.cli.commands import flags


def verify(
    folder: flags.RunFolder,
    repeats: Annotated[
        int,
        Option(
            min=1, max=100_000, help="Evaluations of each design; 1 without noise or tolerances."
        ),
    ] = 20,
    designs: Annotated[int, Option(min=1, max=10_000, help="The most designs to evaluate.")] = 10,
    front: Annotated[
        bool, Option("--front", help="Take them from the front, and not the recommended designs.")
    ] = False,
    workers: flags.Workers = None,
    timeout: flags.Timeout = None,
    evaluators: flags.Evaluators = None,
    dask: flags.Dask = None,
    token_file: flags.TokenFile = None,
    tls_ca: flags.TlsCa = None,
    json: flags.Json = False,
) -> None:
    """Evaluate a run's recommended designs again, to see whether they hold.

    Each repeat has a fresh seed, and is a random draw within any tolerances. The results are stored
    with the run and shown in its report. Earlier repeats are not redone.
    """
    from eadmm.evaluation.placement import Placement
    from eadmm_service.cli.actions.verify import conduct

    conduct(
        folder,
        designs,
        repeats,
        Placement(
            workers=workers,
            timeout=timeout,
            evaluators=evaluators,
            dask=dask,
            token_file=token_file,
            tls_ca=tls_ca,
        ),
        front=front,
        json=json,
    )
