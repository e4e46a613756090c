import pytest


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """EPANET and WNTR write into the working directory."""
    monkeypatch.chdir(tmp_path)
