"""What `vpilot serve` promises beyond the contract that it shares with the game."""

import random
import shutil
import socket
import struct
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import vpilot_sim.maps
from deepgtav.errors import VpilotError
from deepgtav.limits import MAX_CLIENTS
from tests.contract.wire import block, start_message
from vpilot_sim.server import Access, Deadlines, Server
from vpilot_sim.session.library import Library
from vpilot_sim.session.session import Session

COUNTRY = Path(vpilot_sim.maps.__file__).parent / "shipped" / "country.vmap"
BLIND = {"frame": False}
LEGACY_START = {"start": {"dataset": {"frame": [4, 4]}}}


def with_token(token):
    return {"start": start_message(dataset=BLIND)["start"] | {"token": token}}


def test_each_client_has_a_world_of_its_own(serve):
    dial = serve()
    first, second = dial(), dial()
    assert first.start({"traffic": 1}) == second.start({"traffic": 1})
    driven = first.drive(20, throttle=1)
    assert second.drive(20, throttle=1) == driven


@pytest.mark.parametrize("token", [None, "", "wrong", "s3cret ", 5, ["s3cret"]])
def test_a_wrong_token_is_told_and_closed(serve, token):
    wire = serve(access=Access("s3cret"))()
    error = wire.ask(with_token(token)).labels["error"]
    assert error.startswith("token: ")
    assert "s3cret" not in error
    assert wire.is_closed()


def test_the_token_lets_a_client_in_and_version_1_cannot_give_it(serve):
    dial = serve(access=Access("pässword", ["192.0.2.0/24"]))
    assert dial().ask(with_token("pässword")).labels["episode"] == 1
    old = dial()
    old.send({"start": {"token": "pässword"}})
    assert old.is_closed()


def test_a_start_cannot_hide_behind_another_key(serve):
    wire = serve(access=Access("s3cret"))()
    wire.send({"stop": None, "config": {}, "start": None})
    assert wire.is_closed()


def test_an_allowed_network_needs_no_token_and_others_are_closed(serve):
    assert serve(access=Access("s3cret", ["127.0.0.0/8"]))().ask(LEGACY_START).labels == {}
    assert serve(access=Access(None, ["192.0.2.0/24"]))().is_closed()


def test_an_ipv4_client_of_an_ipv6_socket_is_in_its_own_network():
    access = Access(None, ["192.0.2.7/24"])
    assert [access.trusts(client) for client in ("::ffff:192.0.2.1", "192.0.3.1", "::1")] == [True, False, False]


def test_only_loopback_may_be_open_to_all(monkeypatch):
    monkeypatch.setattr("socket.create_server", lambda *_, **__: pytest.fail("it listened"))
    for access in (Access(), Access("")):
        with pytest.raises(VpilotError, match="give --token, or --allow"):
            Server("0.0.0.0", 0, access=access)


def test_mistakes_in_the_options_are_named():
    with pytest.raises(VpilotError, match=r"^--allow: .*'lan'"):
        Access(None, ["lan"])
    with pytest.raises(VpilotError, match=r"^--bind: .*'my-pc'"):
        Server("my-pc", 0)
    with Server(port=0) as server, pytest.raises(VpilotError, match=f"^cannot listen on {server.address}: "):
        Server(port=server.port)


def test_maps_go_by_name_and_never_by_path(serve, tmp_path):
    given, other = (shutil.copy(COUNTRY, tmp_path / name) for name in ("my hills.vmap", "other.vmap"))
    wire = serve(library=Library([given]))()
    default = wire.start(dataset=BLIND).labels["ego"]
    assert [wire.start({"map": name}, BLIND).labels["ego"] == default for name in ("my hills", "country", "town")] == [
        True,
        True,
        False,
    ]
    for name in (given, other, "other", "../other", "town:1:25"):
        error = wire.ask(start_message({"map": str(name)})).labels["error"]
        assert error.startswith("scenario.map: expected one of the server's maps (my hills, town, highway, ")


def test_two_maps_cannot_share_a_name():
    with pytest.raises(VpilotError, match="two maps would both be called x"):
        Library(["a/x.osm", "b/x.osm.gz"])


def test_one_client_too_many_is_closed_until_another_leaves(serve):
    dial = serve()
    wires = [dial() for _ in range(MAX_CLIENTS)]
    assert dial().is_closed()
    assert wires[-1].start(dataset=BLIND).labels["episode"] == 1
    wires[0].socket.close()
    assert any(dial().is_silent(0.2) for _ in range(1000))


def test_a_client_that_does_not_start_or_give_the_token_in_time_is_closed(serve):
    assert serve(deadlines=Deadlines(start=0.2))().is_closed()
    chatty = serve(access=Access("s3cret"), deadlines=Deadlines(token=0.3))()
    with pytest.raises(ConnectionError):
        for _ in range(1000):
            chatty.send({"commands": {}})
            time.sleep(0.02)


def test_a_begun_message_must_be_finished_but_a_client_may_think(serve):
    wire = serve(deadlines=Deadlines(token=1, message=0.2, start=1, reply=1))()
    wire.start(dataset=BLIND)
    assert wire.is_silent(1.5)
    assert wire.drive().labels["step"] == 1
    wire.socket.sendall(struct.pack("<I", 10))
    assert "timed out" in wire.read().labels["error"]
    assert wire.is_closed()


def test_a_client_that_never_reads_is_closed(serve, caplog):
    wire = serve(deadlines=Deadlines(reply=0.2))()
    wire.send({"start": {"dataset": {"frame": [1024, 512], "rate": 100}}})
    deadline = time.monotonic() + 200
    while "read nothing for 0.2 s" not in caplog.text:
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_version_1_mistakes_are_logged_but_cannot_flood_the_log(serve, caplog):
    wire = serve()()
    wire.socket.sendall(block({"config": {"scenario": {"weather": "DRIZZLE\n"}}}) + block(b"{") * 300)
    wire.ask(LEGACY_START)
    assert len(caplog.messages) == 100
    assert caplog.messages[0].endswith('got "DRIZZLE\\n"')


def test_a_fault_ends_one_connection_and_tells_no_details(serve, monkeypatch):
    dial = serve()
    victim, other = dial(), dial()
    victim.start(dataset=BLIND), other.start(dataset=BLIND)
    monkeypatch.setattr(Session, "configure", lambda *_: {}["a detail"])
    assert victim.ask({"config": {}}).labels["error"] == "server: failed with KeyError; its log has the details"
    assert victim.is_closed()
    assert other.drive().labels["step"] == 1


def test_among_64_clients_the_stalled_and_the_senseless_do_not_disturb_the_others(serve):
    dial, rng = serve(), random.Random(0)
    alone = dial()
    expected = [alone.start({"traffic": 1}), *(alone.drive(throttle=1) for _ in range(5))]
    wires = [dial() for _ in range(MAX_CLIENTS - 1)]
    drivers, flood = wires[:23], {"start": {"dataset": {"frame": [256, 128], "rate": 100}}}
    for wire in wires[23:27]:  # never read
        wire.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        wire.send(flood)
    for wire in wires[27:39]:  # stop halfway through a message
        wire.socket.sendall(block(flood)[: rng.randrange(1, 30)])
    for wire in wires[39:51]:
        wire.socket.sendall(b"".join(block(rng.randbytes(99)) for _ in range(20)) + block(b"[" * 100_000))
    for wire in wires[51:]:
        wire.socket.sendall(b"\xff\xff\xff\xff" + rng.randbytes(99))

    def drive(wire):
        return [wire.start({"traffic": 1}), *(wire.drive(throttle=1) for _ in range(5))]

    with ThreadPoolExecutor(len(drivers)) as pool:
        assert list(pool.map(drive, drivers)) == [expected] * len(drivers)
    assert all(wire.is_closed() for wire in wires[51:])
