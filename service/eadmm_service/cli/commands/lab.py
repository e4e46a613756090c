"""`eadmm ask` and `eadmm tell`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from eadmm_service.cli.commands import flags


def ask(
    folder: flags.RunFolder,
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="The sheet to write: .csv or .xlsx.")
    ],
    count: Annotated[
        int, Option("--count", "-n", min=0, max=10_000, help="How many new designs to take.")
    ] = 1,
    waiting: Annotated[
        bool, Option("--waiting", help="Also list the earlier designs that have no result yet.")
    ] = False,
    problem: Annotated[
        str | None, Option(metavar="STUDY.toml", help="Start the run, on this problem.")
    ] = None,
    budget: Annotated[int | None, Option(help="The total number of evaluations.")] = None,
    seed: flags.Seed = 0,
    initial: Annotated[
        Path | None,
        Option(metavar="PATH", help="An earlier run or a file of results, to start from."),
    ] = None,
    json: flags.Json = False,
) -> None:
    """Write a sheet of designs to evaluate by hand."""
    from eadmm_service.cli.actions import lab

    engine = lab.open_or_start(folder, output, problem, budget, seed, initial)
    lab.ask(engine, folder, output, count, waiting=waiting, json=json)


def tell(
    folder: flags.RunFolder,
    sheet: Annotated[Path, Argument(metavar="FILE", help="A sheet with results filled in.")],
    force: Annotated[
        bool,
        Option(
            "--force",
            help="Also take values that were once replaced, and designs far out of bounds.",
        ),
    ] = False,
    json: flags.Json = False,
) -> None:
    """Take in the results on a sheet. It may be partly filled, corrected, and told again."""
    from eadmm_service.cli.actions import lab

    lab.tell(folder, sheet, force=force, json=json)
