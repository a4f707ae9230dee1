"""The link over TCP, in version 2."""

import re
import socket
import subprocess
import sys

import numpy as np
import pytest

from deepgtav.camera import to_world
from deepgtav.controls import COAST, Controls
from deepgtav.errors import MessageError, VpilotError, WireError
from deepgtav.labels import LABEL_FLAGS
from vpilot.link import connect
from vpilot.link.remote import parse_address
from vpilot_sim.server import Access, Server
from vpilot_sim.session import labels
from vpilot_sim.session.session import Session

EVERYTHING = dict.fromkeys((*LABEL_FLAGS, "depth", "stencil", "instances", "state"), True)
EVERYTHING |= {"frame": [99, 50], "cameras": [{"name": "main"}, {"rotation": [0, 0, 180]}], "reward": [15, 0.5]}
BLIND = {"frame": False, "state": True}
WALKER = {"id": 1, "model": "man", "position": [0, 0], "speed": 1, "path": [[n / 3, n / 7] for n in range(256)]}


@pytest.mark.parametrize(("scenario", "dataset"), [({}, EVERYTHING), ({}, BLIND), ({"actors": [WALKER]}, {})])
def test_samples_are_the_same_in_process_and_over_tcp(host, scenario, dataset):
    def drive(link):
        with link:
            yield link.start({"seed": 9, "traffic": 2, **scenario}, dataset)
            yield from (link.step(Controls(1.5, np.float32(0), -0.1)) for _ in range(10))
            yield link.configure({"weather": "RAIN"}, {"direction": [0, 0, 0]}, respawn=False, recentre=True)
            yield link.configure({"seed": 10}, {})
            yield link.start({"seed": 11, "map": "country"}, dataset)

    for here, there in zip(drive(connect()), drive(connect(host)), strict=True):
        assert (dict(here.labels), here.camera, list(here.buffers)) == (there.labels, there.camera, list(there.buffers))
        for key, array in here.buffers.items():
            np.testing.assert_array_equal(array, there.buffers[key], strict=True)


def test_a_refusal_leaves_the_link_usable(host):
    with connect(host) as link:
        with pytest.raises(MessageError, match=r'^scenario.map: .* got "nowhere"'):
            link.start({"map": "maps/nowhere.osm"}, BLIND)
        link.start({}, BLIND)
        with pytest.raises(MessageError, match=r"^scenario.vehicle: "):
            link.configure({"vehicle": "tank"}, {})
        assert link.step(COAST).labels["step"] == 1


def test_a_server_that_dies_gives_a_clear_error_and_the_next_start_connects_again():
    with Server(port=0) as server:
        noticed, unnoticed = connect(server.address), connect(server.address)
        noticed.start({}, BLIND), unnoticed.start({}, BLIND)
    with noticed, unnoticed:
        with pytest.raises(WireError, match=f"{server.address} closed the connection|lost the connection to"):
            noticed.step(COAST)
        with pytest.raises(WireError, match="start an episode to connect again"):
            noticed.step(COAST)
        with pytest.raises(WireError, match=f"cannot connect to {server.address}"):
            noticed.start({}, BLIND)
        with Server(port=server.port):
            for link in (noticed, unnoticed):
                link.start({}, BLIND)
                assert link.step(COAST).labels["step"] == 1


@pytest.mark.parametrize(("reader", "dataset"), [("next_reply", {"frame": [4, 4]}), ("PackedReader.read", BLIND)])
def test_an_interrupted_step_never_leaves_a_reply_for_the_next(host, monkeypatch, reader, dataset):
    def interrupt(*_):
        raise KeyboardInterrupt

    with connect(host) as link:
        link.start({}, dataset)
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(f"vpilot.link.lockstep.{reader}", interrupt)
            link.step(COAST)
        assert link.start({}, BLIND).labels["step"] == 0


def test_being_turned_away_says_why():
    with Server(port=0, access=Access("s3cret")) as server:
        with connect(server.address, "wrong") as link, pytest.raises(MessageError, match=r"^token: "):
            link.start({}, BLIND)
        with connect(server.address, "s3cret") as link:
            assert [link.start({}, BLIND).labels["episode"] for _ in range(2)] == [1, 2]
    with Server(port=0, access=Access(None, ["192.0.2.0/24"])) as server, connect(server.address) as link:  # noqa: SIM117
        with pytest.raises(WireError, match="not allow this address"):
            link.start({}, BLIND)


def test_no_server_is_one_line():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with pytest.raises(WireError, match=r"^cannot connect to 127.0.0.1:\d+ \(.*\); is `vpilot serve`"):
            connect(f"127.0.0.1:{unheard.getsockname()[1]}")


def test_addresses():
    read = [parse_address(host) for host in ("pc", " pc:81", "192.0.2.1", "::1", "[::1]:81")]
    assert read == [("pc", 8000), ("pc", 81), ("192.0.2.1", 8000), ("::1", 8000), ("::1", 81)]
    for host in ("", "pc:", "pc:0", "pc:70000", "pc:http", "http://pc:80"):
        with pytest.raises(VpilotError, match=r"^host: expected"):
            parse_address(host)


def test_the_games_instances_are_derived_from_what_the_link_asks_for_besides(host, monkeypatch):
    def drive(link):
        with link:
            ego = link.start({"seed": 3, "map": "highway", "traffic": 0}, {"instances": True}).labels["ego"]
            van = {"id": 5, "model": "van", "position": to_world(ego["position"], ego["rotation"], (0, 12, 0))[:2]}
            return link.configure({"actors": [van]}, {}, respawn=False), link.configure({}, {"instances": False})

    true = drive(connect())[0].instances == 5

    look = Session._apply_dataset
    monkeypatch.setitem(labels._ALWAYS, "world", lambda _: "game")
    monkeypatch.setattr(
        Session, "_apply_dataset", lambda self, dataset: look(self, dataset.merged({"instances": False}))
    )
    derived, plain = drive(connect(host))
    assert list(derived.buffers) == [("rgb", "front"), ("instances", "front")]
    assert ((derived.instances == 5) & true).sum() > 0.98 * ((derived.instances == 5) | true).sum() > 100
    assert (list(plain.buffers), "vehicles" in derived.labels, "vehicles" in plain.labels) == (
        [("rgb", "front")],
        False,
        False,
    )
    with connect(host) as link, pytest.raises(MessageError, match="only the simulator has the state vector"):
        link.start({}, {"state": True})


def test_the_serve_command():
    command = [sys.executable, "-m", "vpilot", "serve", "--port", "0", "--map", "country", "--token", "s3cret"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.match(r"Listening on (127.0.0.1:\d+), with the maps country,", server.stdout.readline())[1]
            with connect(address, "s3cret") as remote, connect() as local:
                there, here = remote.start({"seed": 1}, {}), local.start({"seed": 1, "map": "country"}, {})
                assert np.array_equal(there.rgb, here.rgb)
        finally:
            server.kill()
