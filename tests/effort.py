"""Fixtures that choose how much is spent on compiling. A test module imports those that it uses."""

import pytest

from gofjax.engine.loop import Engine


@pytest.fixture
def optimised(monkeypatch):
    """Compile every kernel as it is compiled for users, which takes up to four times as long."""
    monkeypatch.delenv("GOFJAX_TEST_FAST_COMPILE", raising=False)


@pytest.fixture
def quick_fits(monkeypatch):
    """Compile the kernels that measure data as for a single data set, in half the time.

    They keep their lanes, and run some fifteen times slower. Simulations are left as they are.
    """
    call = Engine.call
    monkeypatch.setattr(Engine, "call", lambda *given, seldom=False: call(*given, seldom=True))
