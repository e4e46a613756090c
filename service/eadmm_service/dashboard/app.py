"""The dashboard's page, and the JSON that the page asks for. Every route only reads."""

import json
from collections.abc import Callable
from typing import Any

from plotly.offline import get_plotlyjs
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from eadmm.report.page import RUN_SCRIPTS, assets
from eadmm_problems.core.errors import InputError
from eadmm_service.dashboard.folder import RunFolder
from eadmm_service.dashboard.watched import Json, Watched
from eadmm_service.dashboard.what_if import parsed_design

_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<link rel="stylesheet" href="style.css">
<title>eadmm</title>
</head>
<body>
<main></main>
<noscript>The dashboard needs JavaScript.</noscript>
<script src="plotly.js"></script>
<script src="dashboard.js"></script>
</body>
</html>
"""
_SCRIPTS = ("common.js", *RUN_SCRIPTS, "sliders.js", "overview.js", "dashboard.js")
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data: blob:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
# These are left out of the list of runs.
_DETAILS = ("failures", "partial_answers", "incidents", "description")


def application(folder: RunFolder) -> Starlette:
    """The routes over one folder."""

    def runs(request: Request) -> Response:
        rows = [{"name": name, **_brief(run)} for name, run in folder.runs().items()]
        return _json({"folder": folder.path.name, "runs": rows})

    def of_a_run(answer: Callable[[Watched, Request], Json]) -> Callable[[Request], Response]:
        def endpoint(request: Request) -> Response:
            if (run := folder.run(request.query_params.get("name", ""))) is None:
                return _json({"error": "There is no such run in this folder."}, 404)
            try:
                found = answer(run, request)
            except InputError as error:
                return _json({"error": str(error)})
            unchanged = "version" in found and request.query_params.get("has") == found["version"]
            return _json(None if unchanged else found)

        return endpoint

    return Starlette(
        routes=[
            _fixed("/", _PAGE, "text/html"),
            _fixed("/style.css", assets("report.css"), "text/css"),
            _fixed("/plotly.js", get_plotlyjs(), "text/javascript"),
            _fixed("/dashboard.js", assets(*_SCRIPTS), "text/javascript"),
            Route("/api/runs", runs),
            Route("/api/status", of_a_run(lambda run, _: run.status())),
            Route("/api/charts", of_a_run(lambda run, _: run.charts())),
            Route("/api/insights", of_a_run(lambda run, _: run.insights())),
            Route("/api/predict", of_a_run(_prediction)),
            Route(
                "/api/logs/{number:int}",
                of_a_run(lambda run, request: folder.logs(run, request.path_params["number"])),
            ),
        ]
    )


def _prediction(run: Watched, request: Request) -> Json:
    return run.predict(parsed_design(request.query_params.get("design", "")))


def _brief(run: Watched) -> Json:
    try:
        return {key: value for key, value in run.figures().items() if key not in _DETAILS}
    except InputError as error:
        return {"state": "unreadable", "error": str(error)}


def _fixed(path: str, content: str, kind: str) -> Route:
    body = content.encode()
    return Route(path, lambda request: Response(body, headers=_HEADERS, media_type=kind))


def _json(content: Any, status: int = 200) -> Response:
    body = json.dumps(content, separators=(",", ":"), allow_nan=False)
    return Response(body, status, _HEADERS, "application/json")
