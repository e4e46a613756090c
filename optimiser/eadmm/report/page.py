"""Putting data, scripts and styles into one HTML file that needs no network."""

import html
import json
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eadmm_problems.core.spec import Objective
from eadmm_problems.files.ownership import renewing
from eadmm_problems.files.text import replacing

FILE = "report.html"
# The scripts that show one run, in the report and on the dashboard.
RUN_SCRIPTS = (
    "run.js",
    "answer.js",
    "front.js",
    "table.js",
    "design.js",
    "pictures.js",
    "trends.js",
    "insights.js",
    "diagnostics.js",
)

_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>{style}</style>
</head>
<body>
<main></main>
<noscript>This report needs JavaScript.</noscript>
<script type="application/json" id="data">{data}</script>
<script>{plotly}</script>
<script>{script}</script>
</body>
</html>
"""  # noqa: E501


def write_page(path: Path, scripts: Sequence[str], data: Mapping[str, Any]) -> None:
    """Write a page that these scripts of `assets` build from `data`, which has a "title"."""
    from plotly.offline import get_plotlyjs

    page = _PAGE.format(
        title=html.escape(data["title"]),
        style=assets("report.css"),
        # Without "<", no text of a user's can close the element.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        plotly=get_plotlyjs(),
        script=assets("common.js", *scripts),
    )
    with renewing(path), replacing(path) as stream:
        stream.write(page)


def assets(*names: str) -> str:
    """Some of the pages' scripts or styles, joined."""
    folder = resources.files("eadmm.report") / "assets"
    return "".join((folder / name).read_text("utf-8") for name in names)


def brief(values: ArrayLike) -> Any:
    """Nested lists of numbers with six significant digits, which keeps a page small."""
    array = np.asarray(values, dtype=float)
    short = [float(f"{value:.6g}") for value in array.ravel().tolist()]
    return np.reshape(short, array.shape).tolist()


def finite(values: ArrayLike) -> Any:
    """Nested lists of numbers, with None for NaN and infinity, which JSON lacks."""
    array = np.asarray(values, dtype=float)
    cells = array.astype(object)
    cells[~np.isfinite(array)] = None
    return cells.tolist()


def axis_of(objective: Objective) -> str:
    """An objective's name, unit and sense."""
    unit = f" ({objective.unit})" if objective.unit else ""
    return f"{objective.name}{unit}, {'higher' if objective.maximise else 'lower'} is better"
