"""Who may see the dashboard: the Host header, and the token."""

import base64
import hmac
import ipaddress
import socket
from collections.abc import Sequence
from contextlib import suppress
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from eadmm_service.hosting import Listener


class Guard:
    """Refuses a request that names another host, or that lacks the token.

    A foreign web page can point its own name at this computer, and the Host header gives that away.
    """

    def __init__(self, app: ASGIApp, listener: Listener, names: Sequence[str]) -> None:
        self._app, self._listener = app, listener
        own = [] if listener.loopback else [listener.host, socket.gethostname()]
        self._names = {name.lower() for name in ("localhost", *own, *names)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(Headers(scope=scope))
        await (refusal or self._app)(scope, receive, send)

    def _refusal(self, headers: Headers) -> Response | None:
        if not self._is_ours(headers.get("host", "")):
            text = "This is not one of the dashboard's host names; add it with --allow-host."
            return PlainTextResponse(text, 400)
        token = self._listener.token
        if token and not hmac.compare_digest(_offered(headers), token.encode()):
            challenge = {"WWW-Authenticate": 'Basic realm="eadmm"'}
            return PlainTextResponse("Give the token as the password.", 401, challenge)
        return None

    def _is_ours(self, host: str) -> bool:
        with suppress(ValueError):
            name = urlsplit(f"//{host}").hostname or ""
            if name in self._names:
                return True
            return ipaddress.ip_address(name).is_loopback or not self._listener.loopback
        return False


def _offered(headers: Headers) -> bytes:
    """A bearer token, or the password that a browser asked for."""
    scheme, _, secret = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "basic":
        with suppress(ValueError):
            return base64.b64decode(secret).partition(b":")[2]
    return secret.encode() if scheme.lower() == "bearer" else b""
