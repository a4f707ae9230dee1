import contextlib
import os
import shutil
import threading

import pytest

from tests.vpilot.datasets import made_up
from vpilot.studio import server
from vpilot.studio.choices import StudioConfig


@pytest.fixture
def drive(tmp_path):
    return made_up.write(tmp_path / "drive")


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
    from playwright.sync_api import expect, sync_playwright

    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("no Chromium is installed: make browser")
    expect.set_options(timeout=240_000)  # The first live view may have to compile the simulator.
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser, studio):
    """Fails the test if the page's scripts throw, open a dialog or ask for anything from elsewhere."""
    faults = []
    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda ask: ask.url.startswith(("http://127.0.0.1:", "data:")) or faults.append(ask.url))
        yield page
    assert not faults
