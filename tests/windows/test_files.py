"""Windows will not move or delete a file that is open, and has network paths."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

from deepgtav.errors import VpilotError
from tests.vpilot.datasets import made_up
from vpilot import open_dataset
from vpilot.datasets.verify import repair, verify

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="`make test-windows` runs it")


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_dataset_that_is_open_elsewhere_is_repaired_wholly_or_not_at_all(tmp_path):
    folder = made_up.write(tmp_path / "drive", 4)
    shard = folder / "shard-000000.tar"
    shard.write_bytes(b"x" * 600 + shard.read_bytes()[600:])
    for name in ("index.sqlite", shard.name):
        before = contents(folder)
        with (folder / name).open("rb"), pytest.raises(VpilotError, match="nothing was changed"):
            repair(folder)
        assert contents(folder) == before
    assert (repair(folder), verify(folder).problems) == (3, [])


def test_a_dataset_can_be_deleted_once_it_is_closed(tmp_path):
    folder = made_up.write(tmp_path / "drive", 4)
    with open_dataset(folder) as dataset:
        selection = dataset.where("speed > 1")
        assert selection[0].rgb.any()
    verify(folder)
    shutil.rmtree(folder)
    assert not folder.exists()


@pytest.mark.skipif("VPILOT_TEST_SHARE" not in os.environ, reason="VPILOT_TEST_SHARE names no network share")
def test_a_dataset_opens_on_a_network_share():
    with tempfile.TemporaryDirectory(dir=os.environ["VPILOT_TEST_SHARE"]) as share:
        folder = made_up.write(Path(share, "100% sûr #1"), 4)
        with open_dataset(folder) as dataset:
            assert dataset.where("speed > 1").column("speed").tolist() == [2, 3]
