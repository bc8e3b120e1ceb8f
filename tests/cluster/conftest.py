"""No test may find a cluster or a token of the user's."""

import os

import pytest


@pytest.fixture(scope="module", autouse=True)
def environment(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("RAY_")]:
            patch.delenv(name)
        token = tmp_path_factory.mktemp("token") / "token"
        token.write_text("a-token-for-tests")
        patch.setenv("RAY_AUTH_TOKEN_PATH", str(token))
        yield patch
