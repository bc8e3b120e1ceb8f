"""Result folders on S3, against a moto server on this machine that counts and denies requests."""

import collections
import contextlib
import itertools
import json
import logging
import os
import threading
import traceback
from typing import NamedTuple
from urllib.parse import parse_qs

import numpy as np
import pytest
from pyarrow import fs

import gofjax
from gofjax.cli.main import main
from gofjax.cluster import transfer
from gofjax.jobs import shards
from gofjax.store import local_copies, locking
from gofjax.store.folder import Folder
from gofjax.store.storage import Storage

JOB = {"dist": "norm", "n": 20, "statistics": ["ks", "ad"], "replicates": 20_000}
SHARDS = 3
SECRET = "hush/hush+hush"
DATA = np.random.default_rng(0).normal(size=(3, 20))
DENIED = b"<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>"


class Request(NamedTuple):
    method: str
    key: str
    """Empty for a request about the bucket."""
    prefix: str
    """What a listing asks for."""

    @property
    def reads_shard(self):
        return self.method in ("HEAD", "GET") and self.key.endswith(".arrow")


class Bucket:
    """A WSGI application around moto's."""

    def __init__(self, application):
        self.application, self.port, self.numbers = application, 0, itertools.count()
        self.requests, self.denies = [], lambda request: False

    def __call__(self, environ, respond):
        prefix = parse_qs(environ["QUERY_STRING"]).get("prefix", [""])[0]
        key = environ["PATH_INFO"].removeprefix("/bucket").removeprefix("/")
        self.requests.append(request := Request(environ["REQUEST_METHOD"], key, prefix))
        if not self.denies(request):
            return self.application(environ, respond)
        respond("403 Forbidden", [("Content-Type", "application/xml")])
        return [DENIED]

    def uri(self, folder):
        options = f"region=us-east-1&scheme=http&endpoint_override=127.0.0.1:{self.port}"
        return f"s3://dummy:{SECRET}@bucket/{folder}?{options}"

    def new_uri(self):
        return self.uri(f"team/job{next(self.numbers)}")

    def shard_requests(self):
        """The methods of the requests for each file in shards/, since the last call."""
        found, requests, self.requests = collections.defaultdict(list), self.requests, []
        for request in requests:
            if "/shards/" in request.key:
                found[request.key].append(request.method)
        return list(found.values())


@pytest.fixture(scope="module")
def server():
    with pytest.MonkeyPatch.context() as patch:
        for name in [n for n in os.environ if n.startswith("AWS_") or n.lower().endswith("_proxy")]:
            patch.delenv(name)
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_ACCESS_KEY_ID", "dummy")
        patch.setenv("AWS_SECRET_ACCESS_KEY", "dummy")
        patch.setenv("AWS_CONFIG_FILE", os.devnull)
        patch.setenv("AWS_SHARED_CREDENTIALS_FILE", os.devnull)
        patch.setattr(shards, "SHARD_COST", 2**18)
        patch.setattr(locking, "_SETTLE_SECONDS", 0)
        patch.setattr(logging.getLogger("werkzeug"), "disabled", True)
        from moto.server import create_backend_app
        from werkzeug.serving import make_server

        bucket = Bucket(create_backend_app("s3"))
        bucket.application.test_client().put("/bucket", base_url="http://127.0.0.1")
        listener = make_server("127.0.0.1", 0, bucket, threaded=True)
        bucket.port = listener.port
        thread = threading.Thread(target=listener.serve_forever, args=[0.02])
        thread.start()
        yield bucket
        listener.shutdown()
        thread.join()


@pytest.fixture(scope="module")
def local(server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    gofjax.calibrate(**JOB, out=folder)
    return folder


@pytest.fixture(scope="module")
def finished(server):
    uri = server.uri("team/finished")
    gofjax.calibrate(**JOB, out=uri)
    return uri


@pytest.fixture
def bucket(server, finished):
    server.requests = []
    yield server
    server.denies = lambda request: False


def verdict(calibration):
    return gofjax.test(DATA[0], "norm", calibration=calibration).to_dict()


def whole_text(error):
    """With every exception that is attached to it, shown or not."""
    attached = error.__cause__ or error.__context__
    return "".join(traceback.format_exception_only(error)) + (
        whole_text(attached) if attached else ""
    )


def test_a_shard_takes_one_request_to_write_and_two_to_read(bucket, local):
    uri, expected, once = bucket.new_uri(), gofjax.load(local), [["HEAD", "GET"]] * SHARDS
    assert gofjax.calibrate(**JOB, out=uri) == expected == gofjax.load(uri)
    assert bucket.shard_requests() == [["PUT"]] * SHARDS
    assert verdict(uri) == verdict(local)
    assert bucket.shard_requests() == once
    assert gofjax.calibrate(**JOB, out=uri) == expected
    assert bucket.shard_requests() == once
    assert gofjax.show(uri).state == "finished"
    assert bucket.shard_requests() == once


def test_the_files_are_those_of_a_local_folder(finished, local):
    storage = Storage(finished)
    assert storage.names() == ["critical_values.parquet", "manifest.json", "shards"]
    files = {path.name: path.read_bytes() for path in (local / "shards").iterdir()}
    assert {name: storage.read(f"shards/{name}") for name in storage.names("shards")} == files
    assert storage.read("manifest.json") == (local / "manifest.json").read_bytes()


def test_an_interrupted_job_resumes(bucket, local, monkeypatch):
    uri, writing, count = bucket.new_uri(), Storage.writing, itertools.count()

    @contextlib.contextmanager
    def interrupted(self, name, durable=False):
        with writing(self, name, durable) as file:
            if name.endswith(".arrow") and next(count) == 1:
                file.write(b"half")
                raise KeyboardInterrupt
            yield file

    monkeypatch.setattr(Storage, "writing", interrupted)
    with pytest.raises(KeyboardInterrupt):
        gofjax.calibrate(**JOB, out=uri)
    assert bucket.shard_requests() == [["PUT"]]
    with pytest.raises(gofjax.InputError, match=f"unfinished: 1 of {SHARDS}"):
        gofjax.load(uri)
    assert gofjax.calibrate(**JOB, out=uri) == gofjax.load(local)
    assert bucket.shard_requests() == [["HEAD", "GET"]] + [["PUT"]] * (SHARDS - 1)


def test_damage_is_reported_and_mended(bucket, local):
    storage = Storage(uri := bucket.new_uri())
    gofjax.calibrate(**JOB, out=uri)
    cut, lost, _ = (f"shards/{name}" for name in storage.names("shards"))
    storage.write(cut, storage.read(cut)[:-100])
    storage.delete(lost)
    assert gofjax.show(uri).state == "damaged"
    bucket.requests = []
    assert gofjax.calibrate(**JOB, out=uri) == gofjax.load(local)
    assert sum(methods.count("PUT") for methods in bucket.shard_requests()) == 2


def test_a_calibration_too_large_to_copy_is_read_by_column(bucket, finished, local, monkeypatch):
    monkeypatch.setattr(local_copies, "MOST_BYTES", 1)
    name, *others = names = sorted(Folder(local).checkpoints.names())
    remote, expected = Folder(finished).checkpoints, Folder(local).checkpoints
    found, wanted = (list(c.chunks(names[:2], ["ad"])) for c in (remote, expected))
    np.testing.assert_equal(found, wanted)
    copied, by_range = bucket.shard_requests()
    assert copied == ["HEAD", "GET"] and len(by_range) > 2
    for _ in range(2):  # Copies that are no longer needed give way.
        list(remote.chunks(others[:1], ["ks"]))
    assert bucket.shard_requests() == [["HEAD", "GET"]]
    assert remote.read(name).equals(expected.read(name))


def test_credentials_limited_to_a_prefix(bucket, local):
    """S3 tells such credentials "denied" in place of "not found" for a missing object, too."""
    client = bucket.application.test_client()

    def denies(request):
        if not (request.key or request.prefix).startswith("team/own/"):
            return True
        if request.method != "HEAD":
            return False
        return client.head(f"/bucket/{request.key}", base_url="http://127.0.0.1").status_code == 404

    bucket.denies, uri = denies, bucket.uri("team/own")
    assert gofjax.calibrate(**JOB, out=uri) == gofjax.load(local) == gofjax.load(uri)
    assert all((r.key or r.prefix).startswith("team/own/") for r in bucket.requests)
    with pytest.raises(gofjax.GofjaxError, match="Access is denied"):
        gofjax.load(bucket.uri("team/other"))


@pytest.mark.parametrize(
    ("suffix", "methods"),
    [(".arrow", "HEAD GET"), (".parquet", "GET"), ("manifest.json", "HEAD GET")],
)
def test_a_denied_read_is_not_damage(bucket, finished, suffix, methods):
    bucket.denies = lambda request: request.key.endswith(suffix) and request.method in methods
    readers = [gofjax.show, lambda uri: gofjax.calibrate(**JOB, out=uri)]
    readers += [gofjax.load] * (suffix != ".arrow") + [verdict] * (suffix != ".parquet")
    for read in readers:
        with pytest.raises(gofjax.GofjaxError, match=f"Cannot read .*{suffix}.*denied") as caught:
            read(finished)
        assert not isinstance(caught.value, gofjax.InputError)
        assert "hush" not in whole_text(caught.value)
    changed = {r.key for r in bucket.requests if r.method not in ("HEAD", "GET")}
    assert changed <= {"team/finished/.lease", "team/finished/"}


def test_denials_in_an_unfinished_job_lose_nothing(bucket, local):
    uri = bucket.new_uri()
    bucket.denies = lambda request: request.key.endswith(".parquet")
    with pytest.raises(gofjax.GofjaxError, match=r"Cannot write critical_values.*denied"):
        gofjax.calibrate(**JOB, out=uri)
    bucket.requests, bucket.denies = [], lambda r: r.reads_shard or r.method == "DELETE"
    with pytest.raises(gofjax.GofjaxError, match=r"Cannot read shards/.*denied"):
        gofjax.calibrate(**JOB, out=uri)
    assert bucket.shard_requests() == [["HEAD"]]
    bucket.denies = lambda request: False
    assert gofjax.calibrate(**JOB, out=uri) == gofjax.load(local)
    assert bucket.shard_requests() == [["HEAD", "GET"]] * SHARDS


def test_a_second_writer_is_refused(finished):
    with locking.sole_writer(Storage(finished)), pytest.raises(gofjax.InputError) as caught:
        gofjax.calibrate(**JOB, out=finished)
    assert "Another gofjax is writing to s3://bucket/team/finished" in str(caught.value)


def test_a_file_system_of_the_user_and_a_missing_bucket(bucket, local):
    system = fs.S3FileSystem(
        access_key="dummy",
        secret_key="dummy",
        region="us-east-1",
        endpoint_override=f"http://127.0.0.1:{bucket.port}",
    )
    nested = fs.SubTreeFileSystem("team/finished", fs.SubTreeFileSystem("bucket", system))
    assert gofjax.load(nested) == gofjax.load(local)
    with pytest.raises(gofjax.GofjaxError, match="bucket does not exist"):
        gofjax.calibrate(**JOB, out=fs.SubTreeFileSystem("absent/job", system))


def test_the_secret_is_neither_printed_nor_stored(bucket, finished, local, tmp_path, capsys):
    uri, data = bucket.new_uri(), tmp_path / "data.npy"
    np.save(data, DATA.T)
    screen = ["screen", data, "--dist", "norm", "--calibration"]
    for line in ([*screen, finished, "--out", uri], [*screen, local, "--out", tmp_path / "out"]):
        with pytest.raises(SystemExit, match="0"):
            main(list(map(str, line)))
    transfer.offer(Folder(uri), tmp_path, "id")
    offered = (tmp_path / "gofjax/id.json").read_text()
    manifest, printed = Storage(uri).read("manifest.json").decode(), "".join(capsys.readouterr())
    assert "hush" not in printed + manifest + offered
    assert "The results are in s3://bucket/team/job" in printed
    assert json.loads(manifest)["digest"] == gofjax.show(tmp_path / "out").manifest["digest"]
    # What is left of a URI still leads to the folder, with the credentials of the environment.
    assert gofjax.load(json.loads(offered)["uri"]) == gofjax.load(tmp_path / "out")
    assert gofjax.load(json.loads(manifest)["job"]["calibration"]) == gofjax.load(local)


@pytest.mark.verify
def test_a_report_names_only_the_folder(finished, tmp_path):
    gofjax.show(finished, report=tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "Where do tests of norm reject?<" in page and "hush" not in page


@pytest.mark.parametrize("more", ["&session_token=hush-token", "&sig=hush hush"])
def test_arrow_does_not_get_to_quote_a_bad_uri(bucket, more):
    with pytest.raises(gofjax.InputError, match=r"s3://bucket/job.* is not a usable") as caught:
        gofjax.load(bucket.uri("job") + more)
    assert "hush" not in whole_text(caught.value)
