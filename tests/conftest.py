import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=50, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def test_data():
    """The folder of third-party files, which are not part of the project."""
    folder = os.environ.get("VPILOT_TEST_DATA")
    if not folder:
        pytest.skip("VPILOT_TEST_DATA is not set")
    return Path(folder)
