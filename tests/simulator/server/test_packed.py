"""Packed replies, read as docs/protocol.md describes them and through a link."""

import json
import struct

import numpy as np
import pytest

from deepgtav import schema
from deepgtav.checks import boolean, integer, object_of
from deepgtav.controls import Controls
from deepgtav.errors import MessageError
from deepgtav.labels import LABEL_FLAGS, OPTIONAL_FLAGS
from deepgtav.sample import LazyLabels
from tests.contract.wire import Wire, start_message
from tests.simulator.world.scenes import RIGHT_LANE
from vpilot.link import connect
from vpilot_sim.server import Server

VAN = {"id": 7, "model": "van", "position": [RIGHT_LANE, -792]}
SCENARIO = {"map": "track", "location": [RIGHT_LANE, -800], "seed": 1, "vehicle": "blista", "actors": [VAN]}


@pytest.fixture
def address():
    with Server(port=0) as server:
        yield server.address


def test_the_layout_is_the_documented_one(address):
    dataset = {"frame": False, "state": True, **dict.fromkeys(("throttle", "brake", "steering", "speed"), True)}
    dataset |= {"yawRate": True, "lane": True, "stopLine": True}
    commands, plain, packed = {"commands": {"throttle": 0.75, "steering": 0.25}}, Wire(address), Wire(address)
    with plain.socket, packed.socket:
        plain.start(SCENARIO, dataset)
        _, labels, buffers = plain.ask(commands)
        start = start_message(SCENARIO, dataset, True)
        mounts = packed.ask({"start": start["start"] | {"packed": True}}).labels["mounts"]
        packed.send(commands)
        frame, text, numbers, state = (packed._block() for _ in range(4))
        assert "error" in packed.ask({"commands": {"gear": 1}}).labels
        steps = [packed.send({"commands": {"throttle": 1}}) or [packed._block() for _ in range(4)] for _ in range(20)]
    assert mounts == [{"position": [0, 0.5, 0.8], "rotation": [0, 0, 0]}]
    assert (frame, text, state) == (b"", b"", buffers["state", "front"])
    assert [*struct.unpack("<q2d9f5f3f2i2?2?", numbers)] == [
        *(labels[key] for key in ("step", "gameTime", "clock")),
        *(value for key in ("position", "rotation", "velocity") for value in labels["ego"][key]),
        *(labels[key] for key in ("throttle", "brake", "steering", "speed", "yawRate")),
        *(labels["lane"][key] for key in ("offset", "width", "angle", "index", "count", "onRoad", "wrongWay")),
        *(labels[key] for key in ("mapEdge", "stalled")),
    ]
    assert {"collision": {"id": 7, "type": "van"}} in [json.loads(step[1]) for step in steps if step[1]]


def story(link):
    rig = [{"size": [8, 8]}, {"name": "back", "size": [8, 8], "rotation": [5, 0, 170], "position": [1, -1, 2]}]
    dataset = {"frame": False, "depth": True, "bev": True, "cameras": rig, "direction": True, "reward": [10, 0.5]}
    samples = [link.start(SCENARIO, dataset | dict.fromkeys(LABEL_FLAGS + OPTIONAL_FLAGS, True))]
    samples += [link.step(Controls(1.0, 0.0, 0.02)) for _ in range(20)]
    with pytest.raises(MessageError, match="rate"):
        link.configure({}, {"rate": 0})
    samples += [link.configure({"weather": "RAIN"}, {"frame": [8, 8], "bev": False}, respawn=False)]
    return [*samples, link.step(Controls(0.0, 1.0))]


@pytest.mark.parametrize("is_older", [False, True])
def test_a_link_gives_what_the_simulator_in_process_does(address, monkeypatch, is_older):
    with connect() as local:
        expected = story(local)
    if is_older:
        known = {"protocol": integer(1, 2), "token": schema._token, "lockstep": boolean, **schema._SCENE}
        monkeypatch.setitem(schema._BODIES, "start", object_of(known))
    with connect(address) as remote:
        got = story(remote)
    assert isinstance(got[1].labels, LazyLabels) != is_older
    assert any(sample.labels["collision"] for sample in got)
    for ours, theirs in zip(got, expected, strict=True):
        assert json.dumps(dict(ours.labels)) == json.dumps(dict(theirs.labels))
        np.testing.assert_equal(dict(ours.buffers), dict(theirs.buffers))
