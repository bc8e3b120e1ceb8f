"""The manual's commands that write to S3, against the server on this machine."""

import pytest

import gofjax
from tests.manual import ON_S3, PAGES, blocks, commands, run_command
from tests.store.test_s3 import server  # noqa: F401


@pytest.mark.verify
def test_the_results_reach_the_bucket(server):  # noqa: F811
    found = [
        line
        for page in PAGES
        for _, code in blocks(page)
        if ON_S3 in code
        for line in commands(code)
    ]
    assert found
    for *arguments, uri in found:
        assert uri.startswith("s3://bucket/") and "?" in uri
        here = f"{uri}&scheme=http&endpoint_override=127.0.0.1:{server.port}"
        run_command([*arguments, here])
        assert len(gofjax.load(here))
