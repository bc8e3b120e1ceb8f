"""What is refused, or goes wrong, before any cluster is involved."""

import contextlib
import http.server
import io
import json
import os
import threading
import zipfile

import pytest

import gofjax
from gofjax.cluster import bundle, journal, transfer
from gofjax.cluster.pickling import pickled
from gofjax.jobs.shards import Shard
from tests.cluster import support
from tests.cluster.support import JOB


@pytest.fixture
def nowhere():
    return f"127.0.0.1:{support.closed_port()}"


@contextlib.contextmanager
def server(code, body=b"", **headers):
    paths = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            paths.append(self.path)
            self.send_response(code)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *arguments):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=[0.01]).start()
        try:
            yield f"http://127.0.0.1:{running.server_port}", paths
        finally:
            running.shutdown()


def test_help_and_the_client_do_not_import_ray(nowhere):
    program = f"""
import contextlib, sys, gofjax
from gofjax.cli.main import main
for arguments in ["--help"], ["status", "x", "--address", "http://{nowhere}"]:
    with contextlib.suppress(SystemExit):
        main(arguments)
print(sorted({{"ray", "jax"}} & sys.modules.keys()))
"""
    assert support.python("-c", program).stdout.endswith("[]\n")


def test_unreachable_addresses(nowhere):
    for call in (
        lambda: gofjax.run(JOB, address=nowhere),
        lambda: gofjax.submit(JOB, address=f"http://{nowhere}"),
        lambda: gofjax.fetch("gofjax-0", address=f"http://{nowhere}"),
    ):
        with pytest.raises(gofjax.GofjaxError, match=f"Cannot reach a cluster at .*{nowhere}"):
            call()


@pytest.mark.parametrize("form", ["http://{}", "ray://{}", "127.0.0.1", "{}x", ":1"])
def test_addresses_that_are_not_a_heads(nowhere, form):
    with pytest.raises(gofjax.InputError, match="HOST:PORT"):
        gofjax.run(JOB, address=form.format(nowhere))


@pytest.mark.parametrize("form", ["{}", "http://me:hunter2@{}", "http://", "http://{}x", None])
def test_addresses_that_are_not_the_jobs_apis(nowhere, form):
    with pytest.raises(gofjax.InputError, match="URL of the cluster's Jobs API") as caught:
        gofjax.status("gofjax-0", address=form and form.format(nowhere))
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("job_id", ["", "../x", "a b", "a/stop", None])
def test_malformed_ids(nowhere, job_id):
    with pytest.raises(gofjax.InputError, match="not a job's ID"):
        gofjax.fetch(job_id, address=f"http://{nowhere}")


@pytest.mark.parametrize(
    ("job", "options", "message"),
    [
        (JOB | {"dist": "nrom"}, {}, "Did you mean"),
        (JOB | {"replicate": 5}, {}, "no option"),
        (JOB | {"statistics": [object()]}, {}, "Python object"),
        (JOB, {"out": "relative"}, "absolute path"),
        (JOB, {"device": "tpu"}, "device cannot be"),
        ({"kind": "screen", "dist": "norm", "data": "-"}, {}, "pipe"),
        ({"kind": "screen", "dist": "norm", "data": "absent.csv"}, {}, "no file"),
    ],
)
def test_submit_checks_the_job_before_it_connects(nowhere, job, options, message):
    with pytest.raises(gofjax.InputError, match=message):
        gofjax.submit(job, address=f"http://{nowhere}", **options)


@pytest.mark.parametrize(("code", "body"), [(200, b"<html>"), (200, b"[]"), (404, b""), (302, b"")])
def test_another_kind_of_server(code, body):
    with (
        server(code, body, Location="/moved") as (url, paths),
        pytest.raises(gofjax.GofjaxError, match="not Ray's Jobs API"),
    ):
        gofjax.status("gofjax-0", address=url)
    assert paths == ["/api/version"]


def test_a_token_file_that_is_gone(nowhere, monkeypatch, tmp_path):
    monkeypatch.setenv("RAY_AUTH_TOKEN_PATH", str(tmp_path / "gone"))
    with pytest.raises(gofjax.InputError, match="RAY_AUTH_TOKEN_PATH"):
        gofjax.status("gofjax-0", address=f"http://{nowhere}")


def test_a_bundle_holds_only_the_named_files_and_has_a_limit(tmp_path, monkeypatch):
    for name in ("a1.csv", "a2.csv", "private.csv"):
        (tmp_path / name).write_bytes(os.urandom(10_000))
    tables = [{"data": str(tmp_path / "a*.csv")}]
    with zipfile.ZipFile(io.BytesIO(bundle.bundle(tables, {}))) as archive:
        sent = [os.path.basename(name) for name in archive.namelist() if name.endswith(".csv")]
        assert sent == ["a1.csv", "a2.csv"]
        assert str(tmp_path) not in archive.read("order.json").decode()
    monkeypatch.setattr(bundle, "LARGEST", 15_000)
    with pytest.raises(gofjax.InputError, match="100 MiB"):
        bundle.bundle(tables, {})


def test_fetch_takes_no_names_but_those_of_results():
    class Api:
        def file(self, node, name):
            return json.dumps({"uri": None, "files": {"manifest.json": "", "../x": ""}}).encode()

    with pytest.raises(gofjax.GofjaxError, match="the list of its files"):
        transfer.Offer(Api(), "node", "gofjax-0")


def test_a_log_reads_back(capsys):
    journal.say("warning: Over by now.")
    journal.Progress()(1200, 34_000)
    journal.say("error: Two\nlines.")
    assert journal.read(capsys.readouterr().out) == (False, 1200, 34_000, "", "Two lines.")


def test_a_closure_that_cannot_travel():
    lock = threading.Lock()
    with pytest.raises(gofjax.InputError, match="cannot be sent to the workers"):
        pickled(Shard("locked", lambda engine: lock))
