import json
import pickle
import shutil
import tarfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cv2
import msgpack
import numpy as np
import psutil
import pytest

from deepgtav.buffers import BUFFERS, Buffer
from deepgtav.errors import VpilotError
from deepgtav.sample import Sample
from tests.vpilot.datasets import made_up
from vpilot import open_dataset
from vpilot.datasets.encoding import encode
from vpilot.datasets.writer import DatasetWriter


def assert_same(stored, original):
    assert stored.labels == original.labels
    for name in ("depth", "stencil", "instances"):
        np.testing.assert_array_equal(stored.buffer(name), original.buffer(name), strict=True)
    assert np.abs(stored.rgb.astype(int) - original.rgb).max() <= 2


def test_samples_come_back_as_written(folder):
    dataset = open_dataset(folder)
    assert len(dataset) == 30
    assert len(list(folder.glob("*.tar"))) > 2
    for number, sample in enumerate(dataset):
        assert_same(sample, made_up.sample(number))


@pytest.mark.parametrize("dtype", ["bool", "uint8", "uint16", "int32", "float16", "float32", "float64"])
@pytest.mark.parametrize("channels", [(), (1,), (2,), (3,)])
def test_a_new_buffer_needs_only_its_row_in_the_table(tmp_path, monkeypatch, dtype, channels):
    monkeypatch.setitem(BUFFERS, "new", Buffer("new", dtype, ("height", "width", *channels), 0, 200, "camera"))
    array = np.random.default_rng(0).uniform(0, 200, (4, 6, *channels)).astype(dtype)
    made_up.write(tmp_path / "set", samples=[Sample({"episode": 0, "step": 0}, {("new", "left"): array})])
    with open_dataset(tmp_path / "set") as dataset:
        np.testing.assert_array_equal(dataset[0].buffer("new", "left"), array, strict=True)


def test_format_version_1_stays_readable(tmp_path, vpilot):
    folder = shutil.copytree(Path(__file__).with_name("version_1"), tmp_path / "old")
    first, second = open_dataset(folder)
    assert first.labels == {"episode": 0, "step": 0, "speed": 1.5, "weather": "RAIN", "lane": {"offset": -0.25}}
    assert np.abs(second.rgb.astype(int) - (200, 100, 50)).max() <= 2
    assert second.depth.tolist() == [[1.5, 10000.0]]
    assert second.stencil.tolist() == [[2, 7]]
    assert second.instances.tolist() == [[2_000_001, 0]]
    assert open_dataset(folder, "speed > 2").numbers.tolist() == [1]
    assert vpilot("dataset", "verify", folder).code == 0


def test_it_is_a_sequence(folder):
    dataset = open_dataset(folder)
    assert dataset[-1].labels["speed"] == 29
    assert dataset[np.int64(3)].labels["speed"] == 3
    assert dataset[20:5:-5].column("speed").tolist() == [20, 15, 10]
    assert len(dataset.episodes) == 30
    assert dataset[8:12].episodes.tolist() == [0, 0, 1, 1]
    with pytest.raises(IndexError):
        dataset[30]


def test_threads_and_pickles_share_it(folder):
    dataset = pickle.loads(pickle.dumps(open_dataset(folder, "weather = 'RAIN'")))
    with ThreadPoolExecutor(4) as pool:
        speeds = list(pool.map(lambda n: dataset[n % 10].labels["speed"], range(200)))
    assert speeds == [*range(10, 20)] * 20


def test_closing_lets_go_of_every_file(folder):
    def held():
        return [file.path for file in psutil.Process().open_files() if folder in Path(file.path).parents]

    with open_dataset(folder, "speed > 3") as dataset:
        assert dataset.where("speed > 5")[0].rgb.any()
        assert held()
    assert not held()


def test_further_cameras_and_arrays(tmp_path):
    red, state = np.full((4, 6, 3), (255, 0, 0), np.uint8), np.linspace(-1, 1, 5, dtype=np.float32)
    labels = {"episode": 0, "step": 0, "cameras": [{"name": "roof"}, {"name": "rear"}]}
    buffers = {("rgb", "roof"): red, ("rgb", "rear"): red[..., ::-1], ("state", "roof"): state}
    sample = open_dataset(made_up.write(tmp_path / "rig", samples=[Sample(labels, buffers, "roof")]))[0]
    assert sample.rgb[0, 0].argmax() == 0
    assert sample.buffer("rgb", "rear")[0, 0].argmax() == 2
    np.testing.assert_array_equal(sample.buffer("state"), state)
    assert sample.depth is None


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_the_webdataset_library_reads_the_shards(folder, monkeypatch):
    import gc

    import webdataset

    monkeypatch.chdir(folder)
    shards = sorted(path.name for path in folder.glob("*.tar"))
    decoders = (  # as in docs/datasets.md
        webdataset.handle_extension("msgpack", msgpack.unpackb),
        webdataset.handle_extension("tiff", lambda data: cv2.imdecode(np.frombuffer(data, np.uint8), -1)),
    )
    records = list(webdataset.WebDataset(shards, shardshuffle=False).decode(*decoders, "rgb8"))
    assert [record["__key__"] for record in records] == [f"{n // 10:06d}_{n % 10:06d}" for n in range(30)]
    record, original = records[17], made_up.sample(17)
    assert record["labels.msgpack"] == original.labels
    assert np.abs(record["rgb.jpg"].astype(int) - original.rgb).max() <= 2
    for name in ("depth", "instances"):
        np.testing.assert_array_equal(record[f"{name}.tiff"], original.buffer(name), strict=True)
    gc.collect()  # the library leaves its files open


def test_a_dataset_can_be_read_while_it_grows(tmp_path):
    folder = made_up.write(tmp_path / "growing", 3)
    with DatasetWriter(folder) as writer:
        writer.add(encode(made_up.sample(3)))
        writer.commit()
        assert_same(open_dataset(folder)[3], made_up.sample(3))
        with pytest.raises(VpilotError, match="another process is writing"):
            DatasetWriter(folder)
    with tarfile.open(folder / "shard-000000.tar") as shard:
        assert len(shard.getnames()) == 4 * 5


def test_nothing_is_overwritten(folder):
    with pytest.raises(VpilotError, match="already exists"):
        made_up.write(folder, 1)
    assert len(open_dataset(folder)) == 30


def test_what_is_no_dataset_says_so(tmp_path, folder):
    with pytest.raises(VpilotError, match="there is no dataset at"):
        open_dataset(tmp_path / "absent")
    with pytest.raises(VpilotError, match=r"has no dataset\.json"):
        open_dataset(tmp_path)
    (folder / "dataset.json").write_text(json.dumps({"version": 2}))
    with pytest.raises(VpilotError, match="format version 2"):
        open_dataset(folder)


def test_info(folder, vpilot):
    summary = vpilot("dataset", "info", folder, "--json", "--where", "speed >= 5").json
    assert (summary["samples"], summary["episodes"], summary["size"]) == (25, 3, [96, 48])
    assert summary["weather"] == {"CLEAR": 5, "RAIN": 10, "FOGGY": 10}
    assert summary["hours"] == {"8": 5, "9": 10, "10": 10}
    assert summary["classes"] == {"car": 25, "pedestrian": 25}  # the van is hidden
    assert sum(summary["steering"]["counts"]) == 25
    assert summary["steering"]["counts"][-1] == 3
    text = vpilot("dataset", "info", folder).out
    assert "RAIN" in text and "+0.000 ###" in text
    assert vpilot("dataset", "info", folder, "--json", "--where", "speed > 99").json["samples"] == 0


def test_a_writer_that_was_killed_before_its_first_sample_is_not_in_the_way(tmp_path):
    (tmp_path / "dataset.json.partial-0a1b2c3d").write_text("{")
    assert len(open_dataset(made_up.write(tmp_path, samples=[made_up.sample(0)]))) == 1
