"""Keeping a server up until it is told to stop."""

import asyncio
import logging
import signal
from collections.abc import Mapping
from contextlib import AbstractAsyncContextManager, suppress
from typing import Any

from eadmm_service.channel import find_token
from eadmm_service.hosting import Host, Listener, log


def listener_of(arguments: Mapping[str, Any]) -> Listener:
    """Pick where to listen out of a command's arguments."""
    flags = ("host", "port", "tls_cert", "tls_key", "allow_anonymous")
    token = find_token(file=arguments["token_file"])
    return Listener(token=token, **{flag: arguments[flag] for flag in flags})


def run_until_signal(
    server: AbstractAsyncContextManager[Host], listener: Listener, what: str, grace: float
) -> None:
    """Serve until SIGTERM or Ctrl-C, and then drain. A second signal stops at once."""

    async def main() -> None:
        stop, task = asyncio.Event(), asyncio.current_task()
        assert task is not None

        def on_signal() -> None:
            if stop.is_set():
                task.cancel()
            stop.set()

        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, on_signal)
        async with server as host:
            if listener.token and listener.tls_cert is None and not listener.loopback:
                log.warning("without TLS, the token can be read on the network")
            print(f"Serving {what} on {host.address}", flush=True)
            await stop.wait()
            log.info("stopping; calls under way have %g s to finish", grace)
            await host.drain(grace)

    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("eadmm").setLevel(logging.INFO)
    with suppress(asyncio.CancelledError):
        asyncio.run(main())
