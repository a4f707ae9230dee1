import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=50, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """In a parallel run a file stays with one process, for its fixtures' sake, and so do all tests under Wine."""
    for item in items if config.pluginmanager.hasplugin("xdist") else ():
        item.add_marker(pytest.mark.xdist_group("plugin" if item.path.parent.name == "plugin" else item.path.stem))


@pytest.fixture(scope="session")
def test_data():
    """The folder of third-party files, which are not part of the project."""
    folder = os.environ.get("VPILOT_TEST_DATA")
    if not folder:
        pytest.skip("VPILOT_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture
def no_automatic_collection():
    """So that an object in a reference cycle stays, where a test checks what is freed."""
    gc.disable()
    yield
    gc.enable()
