"""Serving the dashboard until it is told to stop."""

import logging
import signal
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from eadmm_problems.core.errors import InputError
from eadmm_problems.core.extras import require_extra
from eadmm_service.channel import find_token
from eadmm_service.cli.console import err
from eadmm_service.hosting import Listener


def show(folder: Path, host: str, port: int, token_file: Path | None, names: Sequence[str]) -> None:
    """Serve the page. Ctrl-C or SIGTERM ends it."""
    require_extra("dashboard", "the dashboard")
    import uvicorn

    from eadmm_service.dashboard.app import application
    from eadmm_service.dashboard.folder import RunFolder
    from eadmm_service.dashboard.guard import Guard

    token = find_token(file=token_file)
    listener = Listener(host=host, port=port, token=token, allow_anonymous=True)
    if not (listener.loopback or token):
        raise InputError(
            f"anyone who can reach {host} could read these runs; set a token "
            "(EADMM_TOKEN or --token-file)"
        )
    app = Guard(application(RunFolder(folder)), listener, names)
    if not listener.loopback:
        err.print("Note: there is no TLS, so the token and the runs can be read on the network")
    logging.getLogger("eadmm").setLevel(logging.ERROR)  # Its warnings would come at every update.
    config = uvicorn.Config(
        app, log_level="warning", lifespan="off", ws="none", timeout_graceful_shutdown=2
    )
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with listener.listening() as listening, suppress(KeyboardInterrupt):
        print(
            f"Serving the dashboard on http://{listener.bracketed}:{listening.getsockname()[1]}/",
            flush=True,
        )
        uvicorn.Server(config).run([listening])
