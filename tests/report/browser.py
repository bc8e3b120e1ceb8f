"""Headless Chromium on a local file, driven through a pipe."""

import contextlib
import itertools
import json
import os
import select
import shutil
import subprocess
import time

import pytest

_FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync --remote-debugging-pipe"""
_PATIENCE = 120


@contextlib.contextmanager
def opened(page, profile):
    """Gives a function from a JavaScript expression to its value in the loaded page."""
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None or os.name != "posix":
        pytest.skip("Chromium is not on PATH")
    flags = [*_FLAGS.split(), f"--user-data-dir={profile}", *["--no-sandbox"] * (os.getuid() == 0)]
    # Chromium reads commands from descriptor 3, and answers on 4.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", program, *flags]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    numbers, unread = itertools.count(1), bytearray()

    def ask(method, session=None, **params):
        message = {"id": next(numbers), "method": method, "params": params}
        browser.stdin.write(json.dumps(message | (session or {})).encode() + b"\0")
        while True:
            while b"\0" not in unread:
                assert select.select([browser.stdout], [], [], _PATIENCE)[0], "Chromium is silent"
                more = browser.stdout.read(2**16)
                assert more, "Chromium has ended"
                unread.extend(more)
            text, _, unread[:] = unread.partition(b"\0")
            if (answer := json.loads(text)).get("id") == message["id"]:
                return answer.get("result", {})

    def evaluate(code):
        answer = ask("Runtime.evaluate", session, expression=code, returnByValue=True)
        return answer.get("result", {}).get("value")

    with subprocess.Popen([*command, "about:blank"], **pipes) as browser:
        try:
            target = ask("Target.createTarget", url=page.as_uri())
            session = ask("Target.attachToTarget", flatten=True, **target)
            deadline = time.monotonic() + _PATIENCE
            while not evaluate("location.protocol == 'file:' && document.readyState == 'complete'"):
                assert time.monotonic() < deadline, "The page did not load"
                time.sleep(0.1)
            yield evaluate
        finally:
            browser.terminate()
