"""The link against a stand-in for the original plugin."""

import time

import pytest

from deepgtav.controls import COAST, Controls
from deepgtav.errors import MessageError
from tests.deepgtav.original import Original
from vpilot import GTAEnv
from vpilot.link import connect

SMALL = {"frame": [5, 4], "speed": True}


@pytest.fixture
def game():
    with Original() as game:
        yield game


def scene_of(sample):
    return int(sample.rgb[0, 0, 2])


def wait_for_samples(game, count):
    goal = game.made + count
    while game.made < goal:
        time.sleep(0.005)
    return goal


def test_the_version_is_read_from_the_first_reply(game):
    with connect(game.address) as link:
        sample = link.start({}, SMALL)
        assert (link.supports("lockstep"), sample.labels, sample.rgb.shape) == (False, {"speed": 12.5}, (4, 5, 3))
        assert sample.rgb[-1, -1].tolist() == [200, 0, 1]
        link.step(Controls(2.0, 0.0, -0.5))
    assert game.was_reset.wait(5)
    assert game.messages[1:] == [{"commands": {"throttle": 1, "brake": 0, "steering": -0.5}}, {"stop": None}]


def test_stale_frames_are_dropped_after_a_reset_even_at_the_same_size(game):
    with connect(game.address) as link:
        assert scene_of(link.start({"weather": "RAIN", "vehicle": "voltic"}, SMALL)) == 1
        assert scene_of(link.configure({}, {})) == 2
        assert scene_of(link.start({"seed": 1}, SMALL)) == 3
        sample = link.configure({"time": [3, 0]}, {"frame": [9, 2]})
        assert (scene_of(sample), sample.rgb.shape, sample.labels) == (4, (2, 9, 3), {"speed": 12.5})
    assert game.sent("config")[0]["scenario"] == {"weather": "RAIN", "vehicle": "voltic"}


def test_a_second_start_leaves_nothing_of_the_first(game):
    with connect(game.address) as link:
        link.start({"drivingMode": [786603, 9]}, {**SMALL, "reward": [15, 1]})
        assert link.start({"seed": 1}, {"time": True}).labels == {"time": 12}
        link.start({"seed": 2}, {})
    first, second = (config["scenario"] for config in game.sent("config"))
    assert first["drivingMode"][0] == -1
    assert first["location"] != second["location"]


def test_cut_off_json_is_skipped(game):
    game.cut_off = True
    with connect(game.address) as link:
        samples = [link.start({}, SMALL), *(link.step(COAST) for _ in range(5))]
    assert all(sample.labels == {"speed": 12.5} and sample.rgb[0, 0, 1] % 2 for sample in samples)


def test_a_slow_driver_gets_the_present_and_still_hears_of_a_collision(game):
    with connect(game.address) as link:
        link.start({}, {**SMALL, "reward": [15, 0.5]})
        game.rewards.append(-1.0)
        made = wait_for_samples(game, 8)
        sample = link.step(COAST)
        assert (sample.rgb[0, 0, 1] >= made, sample.labels["reward"]) == (True, -1)
        assert link.step(COAST).labels["reward"] == 0.5


def test_nothing_is_sent_that_would_crash_it(game):
    actor = {"id": 1, "model": "van", "position": [0, 0], "path": [[n / 3, n / 7] for n in range(256)]}
    with connect(game.address) as link:
        with pytest.raises(MessageError, match="speaks protocol 1, which has no actors"):
            link.start({"actors": [actor]}, SMALL)
        assert link.start({}, {"frame": False, "direction": False, "speed": True}).rgb is None
    assert len(game.sent("start")) == 2


def test_what_it_cannot_do_is_named(game, caplog):
    with connect(game.address) as link:
        for _ in range(2):
            link.start({"traffic": 0}, {**SMALL, "lane": True})
        assert caplog.messages == [f"{game.address} speaks protocol 1, and ignores lane, traffic"]
        with pytest.raises(MessageError, match="has no lane;"):
            link.require("speed", "lane")
        with pytest.raises(MessageError, match="has no depth, stencil;"):
            link.configure({}, {"depth": True, "stencil": True})
        with pytest.raises(MessageError, match="has no cameras;"):
            link.configure({}, {"cameras": [{"fov": 90}]})
        with pytest.raises(MessageError, match="cannot change a running world"):
            link.configure({"weather": "RAIN"}, {}, respawn=False)
        assert scene_of(link.step(COAST)) == 2


def test_the_environment_runs_on_it(game):
    with GTAEnv(game.address, frame=(5, 4), reward=(15, 0.5)) as env:
        first, _ = env.reset(seed=0)
        assert env.step([0, 1])[1:3] == (0.5, False)
        again, _ = env.reset()
        assert again[0, 0, 2] == first[0, 0, 2] + 1
