"""The Windows side of `system`, under Wine. `make test-slow` fetches that Python."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support import ROOT, missing_data

PYTHON = ROOT / ".venv/windows/python.exe"


def windows_path(path):
    return "Z:" + str(path).replace("/", "\\")


@pytest.mark.slow
def test_trees_locks_and_links_on_windows(tmp_path):
    if not (shutil.which("wine") and PYTHON.exists()):
        missing_data("this test needs Wine, and the Python that `make test-slow` fetches")
    env = os.environ | {"WINEPREFIX": str(tmp_path / "wine"), "WINEDEBUG": "-all"}
    env["WINEDLLOVERRIDES"] = "mscoree=;mshtml="  # It must not offer to download these.
    paths = Path(__file__).with_name("on_windows.py"), ROOT / "problems/eadmm_problems"
    command = ["wine", PYTHON, *map(windows_path, paths)]
    try:
        done = subprocess.run(
            command, env=env, input="", capture_output=True, text=True, timeout=170
        )
    finally:
        subprocess.run(["wineserver", "--kill"], env=env)
        shutil.rmtree(tmp_path / "wine", ignore_errors=True)
    assert done.stdout.splitlines() == [
        "a tree that timed out is gone",
        "a killed parent's tree is gone",
        "a second writer is refused",
        "a child answers on its socket",
    ], done.stderr
