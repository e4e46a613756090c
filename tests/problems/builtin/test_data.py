import hashlib
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from eadmm_problems import DataUnavailableError
from eadmm_problems.builtin.water import data

CONTENT = b"[TITLE]\n"


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.delenv("EADMM_DATA", raising=False)
    monkeypatch.setenv("EADMM_CACHE", str(tmp_path / "cache"))
    monkeypatch.setitem(data.CHECKSUMS, "PES.inp", hashlib.sha256(CONTENT).hexdigest())
    return tmp_path / "cache"


@pytest.fixture
def published(tmp_path, monkeypatch):
    path = tmp_path / "site/native/WDS/bin/PES.inp"
    path.parent.mkdir(parents=True)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "site")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        monkeypatch.setenv("EADMM_DATA_URL", f"http://127.0.0.1:{server.server_port}")
        yield path
        server.shutdown()


def test_a_file_is_downloaded_once(published, cache):
    published.write_bytes(CONTENT)
    assert data.find("PES.inp") == cache / "PES.inp"
    published.unlink()
    assert data.find("PES.inp").read_bytes() == CONTENT


def test_a_damaged_cache_is_fetched_again(published, cache):
    published.write_bytes(CONTENT)
    data.find("PES.inp").write_bytes(b"half")
    assert data.find("PES.inp").read_bytes() == CONTENT


def test_a_download_with_the_wrong_checksum_is_not_kept(published, cache):
    published.write_bytes(b"other")
    with pytest.raises(DataUnavailableError, match="wrong checksum"):
        data.find("PES.inp")
    assert list(cache.iterdir()) == []


def test_offline_it_says_which_file_to_put_where(cache):
    with pytest.raises(DataUnavailableError, match=f"bin/PES.inp and put it in {cache}"):
        data.find("PES.inp")


def test_the_users_folder_comes_first_and_is_checked(tmp_path, monkeypatch):
    monkeypatch.setenv("EADMM_DATA", str(tmp_path))
    (tmp_path / "PES.inp").write_bytes(CONTENT)
    assert data.find("PES.inp") == tmp_path / "PES.inp"
    (tmp_path / "PES.inp").write_bytes(b"edited")
    with pytest.raises(DataUnavailableError, match="not the published file"):
        data.find("PES.inp")
