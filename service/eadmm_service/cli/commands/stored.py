"""`eadmm status`, `export` and `report`, which only read a run."""

from pathlib import Path
from typing import Annotated

from typer import Option

from eadmm_service.cli.commands import flags


def status(folder: flags.RunFolder, json: flags.Json = False) -> None:
    """Show how a run stands, also while it runs."""
    from eadmm_service.cli.actions import stored

    stored.status(folder, json=json)


def export(
    folder: flags.RunFolder,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="PATH", help="The file or folder to write.")
    ] = None,
    design: Annotated[
        int | None, Option(metavar="ID", help="Write just this design, in its problem's format.")
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace a file even if it may hold your own work.")
    ] = False,
) -> None:
    """Write every evaluation of a run as CSV or .xlsx, or take one design away.

    A solver study's design becomes a folder of input files, a water design an EPANET file,
    and a lander-ppo design a trained agent. Any design can be written to a .json file.
    """
    from eadmm_service.cli.actions import stored

    stored.export(folder, output, design, overwrite=overwrite)


def report(
    folder: flags.RunFolder,
    designs: Annotated[
        list[int] | None,
        Option("--design", metavar="ID", help="Also show this design. Repeatable."),
    ] = None,
) -> None:
    """Write report.html for a run or a campaign, also while it runs."""
    from eadmm_service.cli.actions import stored

    stored.report(folder, designs or ())
