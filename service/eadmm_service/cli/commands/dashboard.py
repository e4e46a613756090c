"""`eadmm dashboard`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from eadmm_service.cli.commands import flags


def dashboard(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="A run, or a folder of runs.")],
    port: flags.Port = 8050,
    host: flags.Host = "127.0.0.1",
    token_file: flags.TokenFile = None,
    allow_hosts: Annotated[
        list[str] | None,
        Option("--allow-host", metavar="NAME", help="Another name of this computer. Repeatable."),
    ] = None,
) -> None:
    """Watch runs in a web browser, as they go on. The page only reads."""
    from eadmm_service.cli.actions.dashboard import show

    show(folder, host, port, token_file, allow_hosts or ())
