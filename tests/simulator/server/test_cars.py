"""Several driven cars, on the wire."""

import pytest

from tests.contract.wire import Wire, start_message
from tests.simulator.world.scenes import LEFT_LANE, RIGHT_LANE
from vpilot_sim.server import Server

CARS = [{"location": [RIGHT_LANE, -800]}, {"location": [LEFT_LANE, -800]}, {"location": [LEFT_LANE, -700]}]
SCENARIO, DATASET = {"map": "track", "cars": CARS}, {"frame": False, "throttle": True, "location": True}


@pytest.fixture
def wire():
    with Server(port=0) as server:
        wire = Wire(server.address)
        with wire.socket:
            yield wire


def test_each_car_that_is_left_has_a_sample_in_every_reply(wire):
    first = [wire.start(SCENARIO, DATASET), wire.read(), wire.read()]
    assert [reply.labels["location"][:2] for reply in first] == [pytest.approx(car["location"]) for car in CARS]
    moved = wire.ask({"commands": {"cars": [False, {"throttle": 0.5}, {"throttle": 1}]}}), wire.read()
    assert [(reply.labels["step"], reply.labels["throttle"]) for reply in moved] == [(1, 0.5), (1, 1)]
    again = wire.ask({"config": {}}), wire.read(), wire.read()
    assert [reply.labels["location"] for reply in again] == [reply.labels["location"] for reply in first]
    assert wire.is_silent(0.05)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        ({"commands": {"cars": [{}, {}]}}, "an entry for each of the 3 cars, got 2"),
        ({"commands": {"cars": [{}, {}, {}]}}, "commands.cars[0]: expected false, since that car has left"),
        ({"commands": {"cars": [False] * 3}}, "at least one car to stay"),
        ({"commands": {"cars": [False, {}, {}], "brake": 1}}, "got both"),
        ({"config": {"recentre": True}}, "recentre: expected a world with one driven car"),
        ({"config": {"scenario": {"cars": [CARS[0]] * 2}}}, "a place of its own"),
        ({"config": {"scenario": {"cars": [{}] * 65}}}, "at most 64 entries"),
        (start_message(SCENARIO, DATASET, False), "several cars need lockstep"),
    ],
)
def test_a_refused_message_has_one_reply_and_changes_nothing(wire, message, cause):
    wire.start(SCENARIO, DATASET), wire.read(), wire.read()
    wire.ask({"commands": {"cars": [False, {}, {}]}}), wire.read()
    assert cause in wire.ask(message).labels["error"]
    replies = wire.ask({"commands": {"cars": [False, {}, {}]}}), wire.read()
    assert [(reply.labels["episode"], reply.labels["step"]) for reply in replies] == [(1, 2)] * 2
