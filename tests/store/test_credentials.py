"""The credentials in a URI are neither shown nor stored. No URI here reaches a file system."""

import io
import json
import shutil
import zipfile
from pathlib import Path

import pytest

import gofjax
from gofjax.cli.main import main
from gofjax.cluster import bundle
from gofjax.store import uris

URI = "nope://key:hush-hush@bucket/job.html"


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ("s3://key:hush@bucket/job", "s3://bucket/job"),
        ("S3://key:hu/sh+?#@bucket/a@b", "S3://bucket/a@b"),
        ("s3://key:123/hush@bucket", "s3://bucket"),
        ("s3://key:hu@sh@bucket/job", "s3://bucket/job"),
        ("s3:/key:hush@bucket/job", "s3:/bucket/job"),
        ("s3://b/job?X-Amz-Signature=hush&region=eu-west-1&hush", "s3://b/job?region=eu-west-1"),
        ("s3://b?endpoint_override=http://me:hush@host&scheme=http", "s3://b?scheme=http"),
        ("abfs://:hush@account.example/box", "abfs://account.example/box"),
        ("abfs://box@account.example/job?sv=1&sig=hush", "abfs://box@account.example/job"),
        ("https://hush@host/job", "https://host/job"),
    ],
)
def test_credentials_are_left_out(given, shown):
    assert uris.public(given) == shown
    assert uris.hidden(f"Cannot parse '{given}'", given) == f"Cannot parse '{shown}'"


@pytest.mark.parametrize(
    "given",
    [
        "results/a:b@c?d=e",
        "file:///results/a:b@c",
        "s3://bucket/me@home?region=eu-west-1&endpoint_override=host:9000",
        "gs://anonymous@bucket/job",
        "hdfs://host:8020/users/me@home",
    ],
)
def test_other_places_stay_as_they_are(given):
    assert uris.public(given) == uris.escaped(given) == given


def test_the_parts_of_a_uri():
    assert uris.escaped("s3://key:a/b+c%2F@bucket") == "s3://key:a%2Fb%2Bc%2F@bucket"
    assert uris.joined("s3://bucket/all/?region=x", "job") == "s3://bucket/all/job?region=x"
    assert uris.last_name("s3://bucket/job/?endpoint_override=http://host") == "job"


@pytest.mark.parametrize(
    "call",
    [
        lambda: gofjax.load(URI),
        lambda: gofjax.load(Path("s3://key:hush-hush@bucket/job")),
        lambda: gofjax.run(URI),
        lambda: gofjax.screen(URI, "norm"),
        lambda: gofjax.show("results", report=URI),
        lambda: gofjax.show("results", export="csv", out=URI),
        lambda: gofjax.test([1, 2, 4], "norm", calibration=URI),
    ],
)
def test_a_uri_that_cannot_be_used(call):
    with pytest.raises(gofjax.InputError, match="/bucket/job") as caught:
        call()
    error = caught.value
    while error:
        assert "hush" not in str(error)
        error = error.__context__


@pytest.mark.parametrize("more", [[URI], ["data.csv", f"--report={URI}"]])
def test_a_uri_where_a_command_wants_a_path(more, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["test", "--dist", "norm", *more])
    printed = capsys.readouterr().err
    assert "URI" in printed and "hush" not in printed


def test_a_submitted_job_takes_no_credentials_along():
    with pytest.warns(gofjax.GofjaxWarning, match="not sent to the cluster") as caught:
        folder = bundle.bundle([{"calibration": URI}], {"out": f"{URI}?region=x&token=hush"})
    order = json.loads(zipfile.ZipFile(io.BytesIO(folder)).read("order.json"))
    assert order["out"] == "nope://bucket/job.html?region=x"
    assert order["studies"] == [{"calibration": "nope://bucket/job.html"}]
    assert ["hush" in str(warning.message) for warning in caught] == [False, False]


def test_a_secret_in_a_stored_manifest_is_not_passed_on(tmp_path):
    folder = shutil.copytree(
        Path(__file__).parents[1] / "jobs/format_1/results", tmp_path / "results"
    )
    manifest = json.loads((folder / "manifest.json").read_text())
    manifest["job"]["study"][-1]["calibration"] = URI
    (folder / "manifest.json").write_text(json.dumps(manifest))
    study = gofjax.show(folder).manifest["job"]["study"][-1]
    assert study["calibration"] == "nope://bucket/job.html"
