"""Optional dependencies, which are missed only when they are needed."""

import importlib.util
import json
import os
import shlex
from importlib import metadata
from pathlib import Path
from urllib.parse import unquote, urlparse

from eadmm_problems.core.errors import DataUnavailableError, EadmmError

_MODULES = {
    "lander": ("gymnasium", "Box2D", "pygame"),
    "ppo": ("gymnasium", "Box2D", "pygame", "stable_baselines3", "torch"),
    "battery": ("pybamm",),
    "storm": ("swmm", "pyswmm"),
    "airfoil": ("neuralfoil",),
    "combustor": ("cantera",),
    "dashboard": ("starlette", "uvicorn"),
    "optuna": ("optuna",),
    "cluster": ("distributed",),
}


def require_extra(extra: str, user: str) -> None:
    """Stop with the command that installs an extra, if any part of it is missing."""
    if any(importlib.util.find_spec(module) is None for module in _MODULES[extra]):
        raise EadmmError(
            f"{user} needs the {extra!r} extra; run: pip install {_requirement(extra)}"
        )


def package_file(package: str, relative: str) -> Path:
    """A file inside an installed package, found without the seconds that importing it takes."""
    found = importlib.util.find_spec(package)
    if found is not None and found.origin is not None:
        path = Path(found.origin).parent / relative
        if path.is_file():
            return path
    raise DataUnavailableError(
        f"{package}/{relative} is missing; run: pip install --force-reinstall {package}"
    )


def _requirement(extra: str) -> str:
    """The extra, from wherever eadmm itself was installed: it is not on PyPI."""
    fallback = f"'.[{extra}]' in a checkout of eadmm"
    try:
        origin = json.loads(metadata.distribution("eadmm").read_text("direct_url.json") or "")
    except (metadata.PackageNotFoundError, ValueError):
        return fallback
    if "vcs_info" in origin:
        source = f"{origin['vcs_info']['vcs']}+{origin['url']}@{origin['vcs_info']['commit_id']}"
    elif origin["url"].startswith("file:"):
        path = unquote(urlparse(origin["url"]).path)
        if not os.path.exists(path):
            return fallback
        editable = "-e " if origin.get("dir_info", {}).get("editable") else ""
        return editable + shlex.quote(f"{path}[{extra}]")
    else:
        source = origin["url"]
    return shlex.quote(f"eadmm[{extra}] @ {source}")
