"""`eadmm compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from eadmm_service.cli.commands import flags


def compare(
    campaign: Annotated[Path, Argument(metavar="CAMPAIGN.toml", help="What to compare.")],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The campaign's folder. By default, under runs/.")
    ] = None,
    scores: Annotated[
        Path | None, Option(metavar="FILE", help="Count the runs in this scores.csv as done.")
    ] = None,
    tables_only: Annotated[
        bool, Option("--tables-only", help="Run nothing, and make the tables from the scores.")
    ] = False,
    workers: flags.Workers = None,
    dask: flags.Dask = None,
    json: flags.Json = False,
) -> None:
    """Run problems x algorithms x seeds, and write the tables that compare them.

    The same command resumes a campaign, and takes up added algorithms, problems or seeds.
    """
    from eadmm_service.cli.actions import compare as action

    folder = out or Path("runs", campaign.stem)
    if tables_only:
        action.tabulate(campaign, folder, scores, json=json)
    else:
        action.conduct(campaign, folder, scores, workers, dask, json=json)
