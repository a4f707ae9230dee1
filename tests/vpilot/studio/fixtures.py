"""A running studio, and a page in headless Chromium."""

import contextlib
import os
import shutil
import socket
import threading

import pytest

from vpilot.studio import server
from vpilot.studio.choices import StudioConfig


@pytest.fixture
def studio(tmp_path):
    """Starts a studio on a free port of loopback, and returns its address."""
    with contextlib.ExitStack() as stack:

        def start(*datasets, token=None, **setup):
            setup = StudioConfig(size=(320, 160), recordings=tmp_path / "recordings", **setup)
            listener = stack.enter_context(server.listen("127.0.0.1", 0))
            running = server.make_server(server.create_app(datasets, setup, token=token))
            thread = threading.Thread(target=running.run, args=([listener],))
            thread.start()
            stack.callback(thread.join)
            stack.callback(setattr, running, "should_exit", True)
            return server.address_of(listener, token)

        yield start


@pytest.fixture(scope="module")
def browser():
    """To it this machine's name means loopback, so it can open the address that `--bind` prints."""
    from playwright.sync_api import expect, sync_playwright

    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("no Chromium is installed: make browser")
    expect.set_options(timeout=240_000)  # The first live view may have to compile the simulator.
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=program, args=[f"--host-resolver-rules=MAP {socket.gethostname()} 127.0.0.1"]
        )


@pytest.fixture
def page(browser, studio):
    """Fails the test on any error or warning in the console, a dialog, or a request to anywhere else.

    The browser logs each request that is refused. A test that makes one lists its status in `page.refusals`.
    """
    faults, ours = [], ("http://127.0.0.1:", f"http://{socket.gethostname().lower()}:", "data:")
    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        page = context.new_page()
        page.refusals = []
        page.set_default_timeout(240_000)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda line: line.type in ("error", "warning") and faults.append(line.text))
        page.on("request", lambda ask: ask.url.startswith(ours) or faults.append(ask.url))
        yield page
    faults = [text for text in faults if not any(f"with a status of {status}" in text for status in page.refusals)]
    assert not faults, faults
