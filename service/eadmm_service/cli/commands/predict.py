"""`eadmm predict`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from eadmm_service.cli.commands import flags


def predict(
    folder: flags.RunFolder,
    values: Annotated[
        list[str] | None,
        Argument(metavar="[NAME=VALUE... | FILE]", help="One design, or a file of designs."),
    ] = None,
    design: Annotated[
        int | None,
        Option(metavar="ID", help="Take the other values from this design, not the baseline."),
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Write a .csv or .xlsx file.")
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace a file even if it may hold your own work.")
    ] = False,
    json: flags.Json = False,
) -> None:
    """Estimate what a design would give, from a run's results. Nothing is simulated.

    It gives each objective with a 95% interval, and the chance of passing each constraint.
    """
    from eadmm_service.cli.actions.predict import conduct

    conduct(folder, values or [], design, output, overwrite=overwrite, json=json)
