"""`vpilot record` against the simulator, and how it ends when things go wrong."""

import errno
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from deepgtav.camera import Camera
from deepgtav.errors import VpilotError
from tests.vpilot.datasets import kitti_reference
from vpilot import open_dataset
from vpilot.config.presets import load_preset
from vpilot.datasets import shards
from vpilot.datasets.verify import verify
from vpilot.datasets.writer import DatasetWriter
from vpilot.recording import RecordSettings, record
from vpilot.recording.episodes import plan_episode
from vpilot.workers import WorkerPool
from vpilot_sim.server import Server

SMALL = "frames: 25\nepisode_frames: 10\nsize: 64x32\nweathers: [RAIN, FOGGY]\nhours: [21, 5]\nseed: 7\n"


def content(folder):
    return b"".join(shards.shard_path(folder, number).read_bytes() for number in shards.shard_numbers(folder))


@pytest.fixture(scope="module")
def preset(tmp_path_factory):
    path = tmp_path_factory.mktemp("preset") / "small.yaml"
    path.write_text(SMALL)
    return path


@pytest.fixture(scope="module")
def settings(preset):
    return load_preset("record", preset, RecordSettings)


@pytest.fixture(scope="module")
def unbroken(settings, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken") / "set"
    record(folder, settings)
    return folder


def test_options_replace_the_presets_values(preset, tmp_path, vpilot):
    options = ("--frames", 12, "--size", "48x24", "--with", "Depth, stencil", "--weather", "snow", "--time", "6:30")
    assert vpilot("record", tmp_path / "é b", "--config", preset, *options, "--json").json["samples"] == 12
    dataset = open_dataset(tmp_path / "é b")
    assert dataset.episodes.tolist() == [0] * 10 + [1] * 2
    assert len(dataset.where("weather = 'SNOW' and hour = 6")) == 12
    assert dataset[9].depth.shape == (24, 48) and dataset[9].instances is None
    assert dataset[9].labels["speed"] > 0.5


def test_episodes_take_turns_and_stay_within_their_ranges(settings):
    scenarios = [plan_episode(settings, number).scenario for number in range(40)]
    assert all(
        first["weather"] != second["weather"] for first, second in zip(scenarios[::2], scenarios[1::2], strict=True)
    )
    assert {scenario["time"][0] for scenario in scenarios} == {21, 22, 23, 0, 1, 2, 3, 4}


def test_a_server_gives_the_same_bytes(settings, unbroken, tmp_path):
    with Server(port=0) as server:
        record(tmp_path / "set", settings, WorkerPool(hosts=(server.address,)))
    assert content(tmp_path / "set") == content(unbroken)


def test_resuming_gives_the_same_bytes(preset, unbroken, tmp_path, vpilot):
    vpilot("record", tmp_path / "set", "--config", preset, "--frames", 13)
    assert "pass --resume" in vpilot("record", tmp_path / "set", "--config", preset).code
    assert "was begun with seed = 7" in vpilot("record", tmp_path / "set", "--resume", "--seed", 8).code
    assert vpilot("record", tmp_path / "set", "--resume", "--frames", 25).code == 0
    assert content(tmp_path / "set") == content(unbroken)


def test_a_full_disk(preset, unbroken, tmp_path, vpilot, monkeypatch):
    write = DatasetWriter._write

    def until_full(writer, data):
        write(writer, data if writer.count < 14 else data[:700])
        if writer.count == 14:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(DatasetWriter, "_write", until_full)
        assert vpilot("record", tmp_path / "set", "--config", preset).code == "error: No space left on device"
    assert len(open_dataset(tmp_path / "set")) == 14
    assert vpilot("record", tmp_path / "set", "--resume").code == 0
    assert content(tmp_path / "set") == content(unbroken)


def test_a_server_that_goes_away(settings, tmp_path):
    with Server(port=0) as server, pytest.raises(VpilotError, match=server.address):
        record(
            tmp_path / "set",
            settings,
            WorkerPool(hosts=(server.address,)),
            progress=lambda n: n == 12 and server.close(),
        )
    assert len(open_dataset(tmp_path / "set")) == 12


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT", "SIGTERM"])
def test_a_stopped_recorder_can_be_resumed(preset, settings, tmp_path, name):
    folder = tmp_path / "set"
    command = [sys.executable, "-m", "vpilot", "record", folder, "--config", preset, "--frames", "1000000"]
    heeding = {
        "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    }  # which a background job inherits off
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **heeding) as process:
        while process.poll() is None and not ((folder / "dataset.json").exists() and len(open_dataset(folder))):
            time.sleep(0.1)
        process.send_signal(getattr(signal, name))
        said = process.communicate()[1]
    assert "Traceback" not in said and (name == "SIGKILL" or "--resume continues it" in said)
    findings = verify(folder)
    assert not findings.problems
    longer = settings.changed(frames=findings.samples + 5)
    record(folder, longer, resume=True)
    record(tmp_path / "again", longer)
    assert content(folder) == content(tmp_path / "again")


def test_the_worlds_3d_labels_project_onto_its_2d_boxes_in_a_kitti_export(tmp_path, vpilot):
    record(tmp_path / "set", RecordSettings(frames=12, episode_frames=1, traffic=3, size=(640, 320)))
    assert vpilot("dataset", "export", tmp_path / "set", tmp_path / "out", "--format", "kitti").code == 0
    errors = []
    for number, sample in enumerate(open_dataset(tmp_path / "set")):
        camera = Camera.from_label(sample.labels["cameras"][0])
        seen = (thing for thing in sample.labels["vehicles"] + sample.labels["peds"] if thing["box2d"])
        things = sorted(
            (t for t in seen if np.linalg.norm(camera.to_local(t["position"])) < 150), key=lambda t: t["id"]
        )
        for thing, row in zip(things, kitti_reference.read_frame(tmp_path / "out", f"{number:06d}"), strict=True):
            if not thing["truncated"]:
                pixels = np.subtract(thing["box2d"], row.projected) * (1, 1, -1, -1)  # positive inside the projection
                errors.append(-pixels.min())
    assert len(errors) > 50 and max(errors) < 2
