import pytest

from tests.vpilot.datasets import made_up


@pytest.fixture
def folder(tmp_path):
    """Thirty made-up samples in three episodes, over several shards."""
    return made_up.write(tmp_path / "drive", shard_bytes=250_000)
