import pytest

from tests.vpilot.datasets import made_up
from tests.vpilot.studio.fixtures import browser, page, studio

__all__ = ["browser", "page", "studio"]


@pytest.fixture
def drive(tmp_path):
    return made_up.write(tmp_path / "drive")
