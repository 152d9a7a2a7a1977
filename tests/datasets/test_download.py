import hashlib
import socket
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from bayesrank import DataError, datasets
from bayesrank.datasets import _download, _public

CONTENT = b"2\n1,tea\n2,coffee\n3,3,2\n2,2,1\n1,1,2\n"
RANKS = [[2, 1], [2, 1], [1, 2]]


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        self.send_response(self.server.status)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        self.wfile.write(self.server.body)

    def log_message(self, *_):
        """Keeps the test output quiet."""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESRANK_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("BAYESRANK_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    file = _download.PinnedFile("o/r", "abc", "a b/drinks.soc", hashlib.sha256(CONTENT).hexdigest())
    monkeypatch.setitem(_public.PUBLIC, "drinks", _public.PublicData(file, "drinks.csv", (3, 2)))
    return tmp_path / "cache"


@pytest.fixture(autouse=True)
def server(cache, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as local:
        local.requests, local.status, local.body = [], 200, CONTENT
        monkeypatch.setattr(_download, "HOST", f"http://127.0.0.1:{local.server_port}")
        threading.Thread(target=local.serve_forever, args=(0.01,), daemon=True).start()
        yield local
        local.shutdown()


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def test_downloads_once(server):
    assert datasets.fetch("drinks").ranks.tolist() == RANKS
    assert datasets.fetch("drinks").ranks.tolist() == RANKS
    assert server.requests == ["/o/r/abc/a%20b/drinks.soc"]


@pytest.mark.parametrize(
    ("status", "body", "message"),
    [
        (200, CONTENT.upper(), "does not have the sha256"),
        (200, CONTENT[:10], "could not be downloaded"),
        (404, CONTENT, "HTTP status 404"),
    ],
)
def test_a_failed_download_leaves_nothing(server, cache, status, body, message):
    server.status, server.body = status, body
    with pytest.raises(DataError, match=message):
        datasets.fetch("drinks")
    assert files_in(cache) == []


def test_a_damaged_copy_is_fetched_again(server, cache):
    datasets.fetch("drinks")
    (copy,) = files_in(cache)
    copy.write_bytes(CONTENT[:-3])
    assert datasets.fetch("drinks").ranks.tolist() == RANKS
    assert (len(server.requests), copy.read_bytes()) == (2, CONTENT)


def test_offline_the_error_says_where_to_put_the_file(cache, monkeypatch):
    place = cache / "datasets" / "preflib" / "drinks.soc"
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setattr(_download, "HOST", f"http://127.0.0.1:{closed.getsockname()[1]}")
        with pytest.raises(DataError, match="BAYESRANK_DATA") as caught:
            datasets.fetch("drinks")
        assert str(place) in str(caught.value)
        place.write_bytes(CONTENT)
        assert datasets.fetch("drinks").ranks.tolist() == RANKS


def test_the_data_folder_comes_first(server, tmp_path, monkeypatch):
    (tmp_path / "preflib").mkdir()
    (tmp_path / "preflib" / "drinks.soc").write_bytes(CONTENT)
    monkeypatch.setenv("BAYESRANK_DATA", str(tmp_path))
    assert datasets.fetch("drinks").ranks.tolist() == RANKS
    assert server.requests == []


def test_an_unwritable_cache_is_bypassed(cache):
    cache.write_text("a file where the folder should be")
    assert datasets.fetch("drinks").ranks.tolist() == RANKS


def test_a_folder_in_the_place_of_the_copy_is_bypassed(cache):
    (cache / "datasets" / "preflib" / "drinks.soc").mkdir(parents=True)
    assert datasets.fetch("drinks").ranks.tolist() == RANKS
    assert files_in(cache) == []


def test_processes_share_a_cache(server, cache):
    script = f"""
from bayesrank import datasets
from bayesrank.datasets import _download, _public
from bayesrank.datasets._download import PinnedFile
_download.HOST = {_download.HOST!r}
_public.PUBLIC["drinks"] = _public.PublicData({_public.PUBLIC["drinks"].file!r}, "", (3, 2))
for _ in range(20):
    assert datasets.fetch("drinks").ranks.tolist() == {RANKS}
"""
    copy = cache / "datasets" / "preflib" / "drinks.soc"
    copy.parent.mkdir(parents=True)
    copy.write_bytes(b"damaged")
    runs = [subprocess.Popen([sys.executable, "-c", script]) for _ in range(2)]
    assert [run.wait() for run in runs] == [0, 0]
    assert (files_in(cache), copy.read_bytes()) == ([copy], CONTENT)
