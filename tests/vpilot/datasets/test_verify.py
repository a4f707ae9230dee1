import shutil
import tarfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from deepgtav.errors import VpilotError
from deepgtav.sample import Sample
from tests.vpilot.datasets import made_up
from vpilot import open_dataset
from vpilot.datasets.encoding import encode
from vpilot.datasets.verify import repair, verify
from vpilot.datasets.writer import DatasetWriter


def spans(shard):
    """The bytes that each sample takes in a shard, as Python's tar reader sees them."""
    found = {}
    with tarfile.open(shard) as archive:
        for member in archive:
            episode, step = map(int, member.name.split(".")[0].split("_"))
            start = found.get(10 * episode + step, range(member.offset, 0)).start
            found[10 * episode + step] = range(start, member.offset_data + -(-member.size // 512) * 512)
    return found


def held(folder):
    samples = list(open_dataset(folder))
    assert all(sample.buffers[key] is not None for sample in samples for key in sample.buffers)
    return [int(sample.labels["speed"]) for sample in samples]


def test_a_sound_dataset(folder, vpilot):
    outcome = vpilot("dataset", "verify", folder, "--json")
    assert outcome.code == 0
    assert outcome.json == {"ok": True, "repaired": False, "samples": 30, "problems": [], "notes": []}


def test_one_changed_byte_costs_one_sample(folder, vpilot):
    shard = folder / "shard-000001.tar"
    victim, span = list(spans(shard).items())[2]
    content = bytearray(shard.read_bytes())
    content[span.start + 600] ^= 1
    shard.write_bytes(content)
    with pytest.raises(VpilotError, match=f"sample {victim} .* is damaged"):
        _ = open_dataset(folder)[victim].rgb
    outcome = vpilot("dataset", "verify", folder)
    assert outcome.code == 1 and "shard-000001.tar has" in outcome.out
    assert vpilot("dataset", "verify", folder, "--repair").code == 0
    assert held(folder) == [number for number in range(30) if number != victim]
    assert (folder / "damaged" / "shard-000001.tar.1").read_bytes() == content
    assert vpilot("dataset", "verify", folder).code == 0


@pytest.mark.parametrize("name", ["index.sqlite", "dataset.json"])
@pytest.mark.parametrize("content", [None, b"", b"rubbish" * 999], ids=["missing", "empty", "rubbish"])
def test_all_but_the_shards_can_be_rebuilt(folder, vpilot, name, content):
    (folder / name).unlink()
    if content is not None:
        (folder / name).write_bytes(content)
    assert "verify --repair" in vpilot("dataset", "info", folder).code
    assert vpilot("dataset", "verify", folder).code == 1
    assert vpilot("dataset", "verify", folder, "--repair").code == 0
    assert held(folder) == list(range(30))
    assert len(open_dataset(folder, "weather = 'RAIN'")) == 10


@pytest.mark.parametrize("held_open", ["index.sqlite", "shard-000001.tar", "dataset.json"])
def test_a_file_that_cannot_be_replaced_leaves_all_as_it_was(folder, monkeypatch, held_open):
    for name in ("shard-000000.tar", "shard-000001.tar", "dataset.json"):
        (folder / name).write_bytes(b"x" * 600 + (folder / name).read_bytes()[600:])
    before, rename = {path: path.read_bytes() for path in folder.iterdir()}, Path.rename

    def rename_as_on_windows(path, target):
        if path == folder / held_open:
            raise PermissionError
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", rename_as_on_windows)
    with pytest.raises(VpilotError, match=f"{held_open}, so nothing was changed"):
        repair(folder)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_missing_shard(folder):
    lost = spans(folder / "shard-000001.tar")
    (folder / "shard-000001.tar").unlink()
    assert "shard-000001.tar is missing" in verify(folder).problems
    repair(folder)
    assert held(folder) == [number for number in range(30) if number not in lost]


def test_a_folder_that_is_no_dataset_is_left_alone(tmp_path, vpilot):
    assert "is not a dataset" in vpilot("dataset", "verify", tmp_path, "--repair").code
    assert not any(tmp_path.iterdir())


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return made_up.write(tmp_path_factory.mktemp("small"), 4)


@settings(max_examples=30)
@given(st.floats(0, 1), st.integers(0, 30_000), st.binary(max_size=600))
def test_repair_saves_every_sample_that_damage_did_not_touch(small, tmp_path_factory, place, removed, inserted):
    folder = shutil.copytree(small, tmp_path_factory.mktemp("damaged"), dirs_exist_ok=True)
    shard = folder / "shard-000000.tar"
    content, places = shard.read_bytes(), spans(shard)
    start = int(place * len(content))
    shard.write_bytes(content[:start] + inserted + content[start + removed :])
    findings = verify(folder)
    repair(folder)
    saved = held(folder)
    assert {n for n, span in places.items() if span.stop <= start or span.start >= start + removed} <= set(saved)
    assert findings.samples == len(saved)
    assert findings.problems or saved == [0, 1, 2, 3]
    assert not verify(folder).problems
    assert list(spans(shard)) == saved


@settings(max_examples=20)
@given(st.floats(0, 1))
def test_a_writer_that_died_at_any_byte_can_be_continued(small, tmp_path_factory, share):
    folder = made_up.write(tmp_path_factory.mktemp("killed"), 1)
    whole, first = (small / "shard-000000.tar").read_bytes(), spans(small / "shard-000000.tar")[0]
    (folder / "shard-000000.tar").write_bytes(whole[: first.stop + int(share * (len(whole) - first.stop))])
    assert held(folder) == [0]
    assert not verify(folder).problems
    with DatasetWriter(folder) as writer:
        for number in range(writer.count, 4):
            writer.add(encode(made_up.sample(number)))
    assert (folder / "shard-000000.tar").read_bytes() == whole
    assert held(folder) == [0, 1, 2, 3]


def other_drive(folder, numbers):
    """The same keys as `made_up`'s, with the pictures and speeds of 30 samples later."""
    later = [(made_up.sample(number), made_up.sample(number + 30)) for number in numbers]
    samples = [Sample(own.labels | {"speed": other.labels["speed"]}, other.buffers) for own, other in later]
    return made_up.write(folder, samples=samples) / "shard-000000.tar"


def test_another_recordings_shard_gets_episodes_of_its_own(tmp_path, vpilot):
    folder = made_up.write(tmp_path / "drive", 13)
    shutil.copy(other_drive(tmp_path / "other", range(5, 16)), folder / "shard-000001.tar")
    outcome = vpilot("dataset", "verify", folder)
    assert outcome.code == 1 and "shard-000001.tar has 8 samples with duplicate keys" in outcome.out
    assert vpilot("dataset", "verify", folder, "--repair").code == 0 == vpilot("dataset", "verify", folder).code
    assert held(folder) == [*range(13), *range(35, 46)]
    assert open_dataset(folder).episodes.tolist() == [0] * 10 + [1] * 3 + [2] * 5 + [3] * 6
    assert vpilot("dataset", "export", folder, tmp_path / "coco", "--format", "coco").code == 0
    assert len({path.read_bytes() for path in (tmp_path / "coco" / "images").iterdir()}) == 24


def test_a_second_copy_of_a_shard_is_dropped(tmp_path):
    folder = made_up.write(tmp_path / "drive", 4)
    shutil.copy(folder / "shard-000000.tar", folder / "shard-000001.tar")
    assert verify(folder).problems and repair(folder) == 4
    assert held(folder) == [0, 1, 2, 3] and not verify(folder).problems


@pytest.mark.parametrize("name", ["coco", "yolo", "cityscapes", "mot", "ply"])
def test_no_export_writes_one_picture_over_another(tmp_path, vpilot, name):
    folder = made_up.write(tmp_path / "drive", samples=[made_up.sample(number) for number in (0, 1, 0)])
    assert "verify --repair" in vpilot("dataset", "export", folder, tmp_path / "out", "--format", name).code
