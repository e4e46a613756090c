"""`eadmm status` and `eadmm export`, which only read a run."""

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
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The file to write.")],
) -> None:
    """Write every evaluation of a run as CSV."""
    from eadmm.export import write_csv
    from eadmm.result import load
    from eadmm.store import schema
    from eadmm_problems.errors import InputError
    from eadmm_service.cli.console import err

    if output.resolve().name.startswith(schema.FILE):
        raise InputError(f"{output} is the name of a run's own file; choose another")
    result = load(folder)
    write_csv(result, output)
    err.print(f"Wrote {len(result.history):,} evaluations to {output}")
