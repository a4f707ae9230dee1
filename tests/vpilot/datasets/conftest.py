import pytest

from tests.vpilot.datasets import brought, made_up
from vpilot import open_dataset
from vpilot.datasets.imports import Source, import_dataset


@pytest.fixture
def folder(tmp_path):
    """Thirty made-up samples in three episodes, over several shards."""
    return made_up.write(tmp_path / "drive", shard_bytes=250_000)


@pytest.fixture(scope="session")
def bring(tmp_path_factory):
    """Writes files into a new folder and imports that, or `name` in it. Gives the dataset and its notes as one text."""

    def run(files, name="", **options):
        folder = tmp_path_factory.mktemp("brought")
        import_dataset(Source(brought.write(folder / "theirs", files) / name, **options), folder / "ours")
        dataset = open_dataset(folder / "ours")
        return dataset, " ".join(dataset.manifest.notes)

    return run
