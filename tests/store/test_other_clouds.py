"""Azure and GCS, as stand-ins with the limits and the errors of Arrow's clients."""

import http.server
import os
import threading
import time
from unittest import mock

import pyarrow as pa
import pytest
from pyarrow import fs

import gofjax
from gofjax.store import locking, storage
from gofjax.store.storage import Storage

JOB = {"dist": "norm", "n": 20, "statistics": ["ks", "ad"], "replicates": 2000}


class Flat(fs.FileSystemHandler):
    """A local folder that cannot rename, like an account without a hierarchical namespace."""

    def __init__(self, root):
        self.inner, self.faults = fs.SubTreeFileSystem(str(root), fs.LocalFileSystem()), {}
        self.faults["move"] = pa.ArrowNotImplementedError("FileSystem::Move() is not implemented")

    def get_type_name(self):
        return "abfs"

    def get_file_info_selector(self, selector):
        return self.inner.get_file_info(selector)

    def create_dir(self, path, recursive):
        self.inner.create_dir(path)

    def open_output_stream(self, path, metadata):
        return self.inner.open_output_stream(path)


def _passed_on(name):
    def method(self, *arguments):
        if name in self.faults:
            raise self.faults[name]
        return getattr(self.inner, name)(*arguments)

    return method


for _name in Flat.__abstractmethods__:
    setattr(Flat, _name, _passed_on(_name))
Flat.__abstractmethods__ = frozenset()


@pytest.fixture
def flat(tmp_path, monkeypatch):
    monkeypatch.setattr(locking, "_SETTLE_SECONDS", 0)
    handler = Flat(tmp_path)
    return handler, fs.SubTreeFileSystem("job", fs.PyFileSystem(handler))


def test_a_job_needs_no_renaming(flat, tmp_path):
    expected, out = gofjax.calibrate(**JOB), flat[1]
    assert gofjax.calibrate(**JOB, out=out) == expected == gofjax.load(out)
    assert gofjax.calibrate(**JOB, out=out, overwrite=True) == expected
    assert not list(tmp_path.rglob(".*"))


def test_without_renaming_a_failed_write_keeps_the_old_file(flat, tmp_path):
    handler, folder = flat[0], Storage(flat[1])
    folder.make()
    folder.write("file", b"old")
    handler.faults["copy_file"] = OSError("The connection was reset")
    with pytest.raises(gofjax.GofjaxError, match=r"Cannot write file.*was reset"):
        folder.write("file", b"new")
    assert folder.read("file") == b"old"
    assert os.listdir(tmp_path / "job") == ["file"]


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (pa.ArrowException("Unknown error: AuthenticationException: expired"), "The login failed"),
        (OSError(22, "Could not create a OAuth2 access token: expired"), "The login failed"),
        (OSError("Azure Error: [AuthorizationFailure] 403 expired"), "Access is denied"),
        (pa.ArrowCapacityError("RESOURCE_EXHAUSTED: expired"), "Check the address"),
    ],
)
def test_a_refusal_gives_its_cause(flat, error, words):
    flat[0].faults["get_file_info"] = error
    with pytest.raises(gofjax.GofjaxError, match=f"expired. {words}") as caught:
        gofjax.load(flat[1])
    assert not isinstance(caught.value, gofjax.InputError)


class Unavailable(http.server.BaseHTTPRequestHandler):
    """Arrow repeats a request after this answer, as it does when the login cannot be reached."""

    def do_GET(self):
        self.send_error(503, explain="Come back later")

    def log_message(self, *_):
        pass


@pytest.mark.verify
@pytest.mark.parametrize(("option", "most_seconds"), [("", 60), ("&retry_limit_seconds=1", 10)])
def test_gcs_soon_gives_up(monkeypatch, option, most_seconds):
    """An anonymous client looks for no credentials, and so contacts only the server here."""
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name.startswith("CLOUD_STORAGE_"):
            monkeypatch.delenv(name)
    with http.server.HTTPServer(("127.0.0.1", 0), Unavailable) as server:
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        place = f"scheme=http&endpoint_override=127.0.0.1:{server.server_port}{option}"
        start = time.monotonic()
        try:
            with pytest.raises(gofjax.GofjaxError, match="Come back later"):
                gofjax.load(f"gs://anonymous@bucket/job?{place}")
        finally:
            server.shutdown()
    assert time.monotonic() - start < most_seconds


@pytest.mark.parametrize(
    ("given", "opened"),
    [
        ("gs://bucket/job", "gs://bucket/job?retry_limit_seconds=15"),
        ("gcs://bucket/job?location=EU", "gcs://bucket/job?location=EU&retry_limit_seconds=15"),
        ("gs://bucket/job?retry_limit_seconds=900", "gs://bucket/job?retry_limit_seconds=900"),
    ],
)
def test_gcs_gets_a_limit_on_its_retries(monkeypatch, given, opened):
    monkeypatch.setattr(storage, "fs", stand_in := mock.Mock())
    storage._from_uri(given)
    stand_in.FileSystem.from_uri.assert_called_once_with(opened)
