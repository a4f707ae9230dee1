"""Who gets in, and what they can reach."""

import json

import httpx
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from deepgtav.errors import VpilotError
from vpilot.studio import server
from vpilot.studio.choices import StudioConfig
from vpilot_sim.server import Server


def get(address, **headers):
    return httpx.get(address, headers=headers, trust_env=False, timeout=60)


def live(address, **options):
    return connect(address.replace("http", "ws") + "api/live", proxy=None, open_timeout=60, **options)


def next_message(socket, kind):
    while kind not in (message := json.loads(socket.recv(timeout=240))):
        pass
    return message[kind]


def test_only_its_own_page_may_ask(studio, drive):
    address = studio(drive)
    assert get(f"{address}api/datasets", origin=address[:-1]).json()[0]["samples"] == 30
    assert get(f"{address}api/datasets", host="elsewhere.invalid").status_code == 403
    assert get(f"{address}api/datasets", origin="http://elsewhere.invalid").status_code == 403
    with pytest.raises(InvalidStatus, match="403"), live(address, origin="http://elsewhere.invalid"):
        pass


def test_a_token(studio, drive):
    address = studio(drive, token="secret").partition("?")[0]
    assert get(f"{address}api/datasets").status_code == get(f"{address}?token=wrong").status_code == 401
    assert get(f"{address}api/datasets", authorization="Bearer secret").status_code == 200
    with pytest.raises(InvalidStatus, match="403"), live(address):
        pass


def test_any_address_but_loopback_needs_a_token():
    with pytest.raises(VpilotError, match="needs --token"):
        server.create_app([], StudioConfig(), bind="0.0.0.0")


@pytest.mark.parametrize("path", ["api/datasets/1/summary", "api/datasets/-1/samples", "..%2Fserver.py", "docs"])
def test_it_serves_only_what_it_was_given(studio, drive, path):
    assert get(studio(drive) + path).status_code == 404


def test_a_damaged_sample_does_not_hide_its_page(studio, drive):
    shard = drive / "shard-000000.tar"
    content = bytearray(shard.read_bytes())
    content[600] ^= 1
    shard.write_bytes(content)
    cards = get(f"{studio(drive)}api/datasets/0/samples").json()["samples"]
    assert "damaged" in cards[0]["error"] and all(card["picture"] for card in cards[1:])


def test_the_live_view_refuses_mistakes_and_goes_on(studio):
    with live(studio(maps={"country": "country"})) as socket:
        for wish, cause in [
            ({"map": "my.osm"}, "was not given"),
            ({"model": "os:getcwd"}, "was not given"),
            ({"weather": "DRIZZLE"}, "expected one of"),
            ({"driver": "model"}, "choose a model"),
        ]:
            socket.send(json.dumps({"set": wish}))
            assert cause in next_message(socket, "refused")
        socket.send(json.dumps({"next": True}))
        assert next_message(socket, "view")["labels"]["weather"] == "CLEAR"


def test_the_live_view_shows_a_server(studio):
    with Server(port=0) as world, live(studio(host=world.address, maps={"own": ""})) as socket:
        socket.send(json.dumps({"set": {"weather": "FOGGY", "layer": "depth"}}))
        socket.send(json.dumps({"next": True}))
        view = next_message(socket, "view")
    assert view["labels"]["weather"] == "FOGGY" and view["picture"].startswith("data:image/jpeg")
