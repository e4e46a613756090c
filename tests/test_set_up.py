"""What a fresh machine meets first."""

import shutil
import subprocess

from tests.support import ROOT


def test_an_unsupported_python_is_told_which_versions_work(tmp_path):
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    newer = tmp_path / "python3.14"
    newer.write_text('#!/bin/sh\nexec python3 -c "import sys; sys.version_info = (3, 14, 0); $2"\n')
    newer.chmod(0o755)
    done = subprocess.run(
        ["make", "run", f"PYTHON={newer}"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "needs Python 3.11, 3.12 or 3.13" in done.stderr
    assert not (tmp_path / ".venv").exists()
