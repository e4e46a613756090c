"""`eadmm status`, `export` and `report`, which only read a run."""

from pathlib import Path
from typing import Annotated

from typer import Option

from eadmm_service.cli import flags


def status(folder: flags.RunFolder, json: flags.Json = False) -> None:
    """Show how a run stands, also while it runs."""
    from eadmm.result import load
    from eadmm.store.lock import is_locked
    from eadmm.store.reader import run_folder
    from eadmm_service.cli.summary import print_summary

    folder = run_folder(folder)
    running = is_locked(folder)
    result = load(folder)
    complete = len(result.history) >= result.settings.budget
    state = "running" if running else "finished" if complete else "stopped"
    print_summary(result, folder, state, json=json)


def export(
    folder: flags.RunFolder,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="The file to write.")
    ] = None,
    design: Annotated[
        int | None, Option(metavar="ID", help="Write just this design, in its problem's format.")
    ] = None,
) -> None:
    """Write every evaluation of a run as CSV, or take one design away.

    A water design becomes an EPANET file, and a lander-ppo design a trained agent. Any
    design can be written to a .json file.
    """
    from eadmm.export import write_csv
    from eadmm.handover import export_design
    from eadmm.result import Records, load
    from eadmm.store import schema
    from eadmm_problems.errors import InputError
    from eadmm_service.cli.console import err, show_warnings

    if output is not None and output.resolve().name.startswith(schema.FILE):
        raise InputError(f"{output} is the name of a run's own file; choose another")
    if design is not None:
        show_warnings()
        err.print(f"Wrote design {design} to {export_design(folder, design, output)}")
        return
    if output is None:
        raise InputError("name the CSV file with -o, or a design with --design")
    records = Records.of(load(folder))
    write_csv(records, output)
    err.print(f"Wrote {len(records.ids):,} evaluations to {output}")


def report(
    folder: flags.RunFolder,
    designs: Annotated[
        list[int] | None,
        Option("--design", metavar="ID", help="Also show this design. Repeatable."),
    ] = None,
) -> None:
    """Write report.html for a run or a campaign, also while it runs."""
    from eadmm.campaigns import notebook
    from eadmm.report.campaign import write_campaign_report
    from eadmm.report.run import write_run_report
    from eadmm.store.reader import run_folder
    from eadmm_service.cli.console import out, show_warnings

    show_warnings()
    if (folder / notebook.FILE).is_file():
        out.print(str(write_campaign_report(folder)))
    else:
        out.print(str(write_run_report(run_folder(folder), designs=designs or ())))
