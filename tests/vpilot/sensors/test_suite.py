"""Every buffer in the table works everywhere, and so does a new one."""

import base64
import contextlib
import sys
import types

import cv2
import gymnasium
import numpy as np
import pytest

from deepgtav.buffers import BUFFERS, Buffer
from tests.vpilot.studio.worlds import live_world
from vpilot import GTAEnv, open_dataset
from vpilot.sensors.base import Sensor
from vpilot.studio.choices import LiveSettings, StudioConfig
from vpilot.viz.layers import draw_layer


class RearSonar(Sensor):
    """The nearest thing behind the car, in each of four sectors."""

    needs = ("depth",)

    def cameras(self, vehicle, first):
        return [{"name": "sonar", "position": [0, -2.2, 0], "rotation": [0, 0, 180], "size": [4, 4]}]

    def read(self, sample):
        return sample.buffers["depth", "sonar"].min(axis=0).clip(max=20)


@pytest.fixture(params=[*BUFFERS, "sonar"])
def name(request, monkeypatch):
    if request.param == "sonar":  # one file and one line
        monkeypatch.setitem(sys.modules, "vpilot.sensors.sonar", types.SimpleNamespace(SENSOR=RearSonar))
        monkeypatch.setitem(BUFFERS, "sonar", Buffer("sonar", "float32", (4,), 0, 20))
    return request.param


def test_in_the_environment_alone_over_tcp_and_many_at_once(name, host):
    observed = []
    for address in (None, host):
        with GTAEnv(address, observe=name, frame=(32, 16), lidar="vlp16") as env:
            env.reset(seed=1)
            observed.append(env.step([0, 1])[0])
    many = gymnasium.make_vec("vpilot/GTA-v0", 2, observe=name, frame=(32, 16), lidar="vlp16")
    with contextlib.closing(many):
        many.reset(seed=1)
        observed.append(many.step([[0, 1]] * 2)[0][0])
    assert observed[0] in env.observation_space and observed[0].dtype == BUFFERS[name].dtype and observed[0].any()
    np.testing.assert_equal(observed[1:], observed[:1] * 2)


def test_in_a_recording_and_its_dataset(name, vpilot, tmp_path):
    assert vpilot("record", tmp_path / "set", "--frames", 2, "--size", "32x16", "--with", name).code == 0
    sample = open_dataset(tmp_path / "set")[1]
    assert set(sample.buffers) == {("rgb", "front"), (name, "front")}
    assert [camera["name"] for camera in sample.labels["cameras"]] == ["front"]
    assert sample.buffer(name) in GTAEnv(observe=name, frame=(32, 16)).observation_space
    assert draw_layer(sample, name).std() > 0


def test_in_the_studios_live_view(name):
    def picture(world):
        return cv2.imdecode(np.frombuffer(base64.b64decode(world.view()["picture"].partition(",")[2]), np.uint8), 1)

    with live_world(StudioConfig(size=(64, 32))) as world:
        world.apply(LiveSettings(map="town"))
        world.step()
        colour = picture(world)
        world.apply(LiveSettings(map="town", layer=name))
        assert np.array_equal(picture(world), colour) == (name == "rgb")
        world.apply(LiveSettings(map="town"))
        assert np.array_equal(picture(world), colour)


def test_a_rigs_further_cameras_have_keys_of_their_own():
    rig = [{"name": "ahead"}, {"name": "left", "rotation": [0, 0, 90], "size": [24, 12]}]
    with GTAEnv(observe=("rgb", "depth", "speed"), frame=(32, 16), cameras=rig) as env:
        env.reset(seed=2)
        observation, *_, info = env.step([0, 1])
    shapes = {key: value.shape for key, value in observation.items()}
    assert shapes == {
        "rgb": (16, 32, 3),
        "depth": (16, 32),
        "speed": (1,),
        "rgb_left": (12, 24, 3),
        "depth_left": (12, 24),
    }
    assert observation["speed"][0] == info["labels"]["speed"] > 0
    with GTAEnv(cameras=rig[1:]) as alone:
        alone.reset(seed=2)
        np.testing.assert_equal(alone.step([0, 1])[0], observation["rgb_left"])
