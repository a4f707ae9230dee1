"""Scripts written for VPilot must run unchanged."""

import gzip
import inspect
import json
import pickle
import socket

import numpy as np
import pytest

from deepgtav.client import Client, Targets
from deepgtav.errors import MessageError, WireError
from deepgtav.messages import Commands, Config, Dataset, Scenario, Start, Stop, frame2numpy
from tests.deepgtav.original import Original

SIGNATURES = {
    Scenario: "location time weather vehicle drivingMode",
    Dataset: "rate frame vehicles peds trafficSigns direction reward throttle brake steering speed yawRate "
    "drivingMode location time",
    Start: "scenario dataset",
    Config: "scenario dataset",
    Commands: "throttle brake steering",
    Stop: "",
    frame2numpy: "frame frameSize",
    Client: "ip port datasetPath compressionLevel",
    Client.sendMessage: "self message",
    Targets: "datasetPath compressionLevel",
    Targets.parse: "self frame jsonstr",
}


@pytest.mark.parametrize("function", SIGNATURES)
def test_arguments_have_vpilots_names_and_order(function):
    assert list(inspect.signature(function).parameters) == SIGNATURES[function].split()


def test_messages_are_vpilots_byte_for_byte():
    assert Stop().to_json() == '{"stop": null}'
    assert Commands(1.0, 0.0, 0.0).to_json() == '{"commands": {"throttle": 1.0, "brake": 0.0, "steering": 0.0}}'
    assert Start(scenario=Scenario(drivingMode=-1)).to_json() == (
        '{"start": {"scenario": {"location": null, "time": null, "weather": null, "vehicle": null, '
        '"drivingMode": -1}, "dataset": null}}'
    )


def test_added_attributes_and_numpy_values_go_on_the_wire():
    scenario = Scenario(np.array([1.0, 2.0]))
    scenario.seed = np.int64(3)
    sent = json.loads(Config(scenario).to_json())["config"]["scenario"]
    assert (sent["location"], sent["seed"]) == ([1, 2], 3)


def test_frame2numpy_drops_the_padding_and_keeps_bgr():
    image = frame2numpy(bytes([1, 2, 3, 0, 4, 5, 6, 0]), (1, 2))
    assert (image.tolist(), image.dtype, image.flags.writeable) == ([[[1, 2, 3]], [[4, 5, 6]]], np.uint8, True)
    with pytest.raises(MessageError, match="a 2x2 frame has 16 bytes, but this one has 8"):
        frame2numpy(bytes(8), (2, 2))


def test_targets_give_none_for_bad_json():
    targets = Targets(None, 0)
    assert (targets.pickleFile, targets.parse(b"x", '{"steering":')) == (None, None)
    assert targets.parse(b"x", '{"speed":1}') == {"speed": 1, "frame": b"x"}


def test_a_recording_script_runs_against_the_original_plugin(tmp_path):
    path = tmp_path / "dataset.pz"
    with Original() as game:
        game.cut_off = True
        client = Client(ip="localhost", port=str(game.port), datasetPath=path, compressionLevel=9)
        assert client.sendMessage(Start(Scenario(drivingMode=[786603, 15.0]), Dataset(30, [322, 160], speed=True)))
        messages = [client.recvMessage() for _ in range(3)]
        assert client.sendMessage(Stop())
        client.close()
    assert [frame2numpy(message["frame"], (322, 160))[-1, -1].tolist() for message in messages] == [
        [1, made, 200] for made in (1, 3, 5)
    ]
    with gzip.open(path) as file:
        assert [pickle.load(file) for _ in range(3)] == messages
    assert messages[0].keys() == {"speed", "frame"}


def test_a_driving_script_runs_against_the_simulator():
    from vpilot_sim.server import Server

    with Server(port=0) as server:
        client = Client("localhost", server.port)
        client.sendMessage(Start(Scenario(None, [12, 0], "SUNNY", "voltic", -1), Dataset(rate=50, speed=True)))
        for _ in range(25):
            message = client.recvMessage()
            client.sendMessage(Commands(1.0, 0.0, 0.0))
    assert message["speed"] > 0.5
    assert frame2numpy(message["frame"], (320, 160)).std() > 5
    while client.recvMessage() is not None:  # the server has closed
        pass
    client.close()


def test_what_would_overflow_the_original_is_not_sent(caplog):
    with Original() as game:
        client = Client(port=game.port)
        assert not client.sendMessage(Start(Scenario(weather="x" * 4096)))
        client.close()
    assert "4095" in caplog.text


def test_no_server_is_an_error_and_leaves_no_file(tmp_path):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with pytest.raises(WireError, match="cannot connect to localhost"):
            Client(port=unheard.getsockname()[1], datasetPath=tmp_path / "dataset.pz")
    assert not list(tmp_path.iterdir())
