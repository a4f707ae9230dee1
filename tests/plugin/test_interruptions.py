"""What the package makes of death, arrest and cutscenes. The C++ tests have the plugin's side."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from tests.vpilot.studio.worlds import live_world
from vpilot import GTAEnv, open_dataset
from vpilot.evaluation.drive import Episode, drive_episode
from vpilot.evaluation.scenarios.jobs import measure
from vpilot.evaluation.scenarios.trial import Run
from vpilot.link import connect
from vpilot.link.interruptions import InterruptionError
from vpilot.recording.drives import recorded_drive
from vpilot.rollout.drivers import ZERO_STEERING
from vpilot.rollout.loop import Observer
from vpilot.rollout.scenarios.file import load_scenario
from vpilot.studio.choices import LiveSettings, StudioConfig

SCENARIO = {"seed": 1, "traffic": 0, "vehicle": "blista", "drivingMode": [786603, 15], "startSpeed": 15}


@pytest.mark.parametrize("cause", ["death", "arrest", "cutscene", "phone_call"])
def test_the_environment_is_truncated_on_its_last_instant_of_driving(game, cause):
    with GTAEnv(game.address, frame=(64, 32), traffic=0) as env:
        env.reset(seed=1)
        before, *_ = [env.step([0, 1]) for _ in range(3)][-1]
        game.stand_in.order(cause)
        image, reward, terminated, truncated, info = env.step([0, 1])
        assert (reward, terminated, truncated) == (0, False, True)
        assert (info["end"], info["labels"]["interrupted"]) == ("interrupted", cause)
        np.testing.assert_array_equal(image, before)
        env.reset()
        assert [env.step([0, 1]) for _ in range(3)][-1][-1]["labels"]["speed"] > 1


def test_a_recording_ends_its_episode_before_the_interruption(game, caplog):
    with connect(game.address) as link:
        samples = recorded_drive(link, SCENARIO, {"frame": False, "speed": True})
        assert all(sample.labels["speed"] > 14 for sample in itertools.islice(samples, 3))
        game.stand_in.order("arrest")
        assert list(samples) == []
    assert "the game interrupted the drive (arrest)" in caplog.text


def test_a_drive_goes_on_and_is_not_blamed(game):
    moments = []

    class Killer(Observer):
        def on_step(self, rollout):
            moments.append(rollout.sample.labels)
            if len(moments) == 3:
                game.stand_in.order("death")

    with connect(game.address) as link:
        score = drive_episode(link, ZERO_STEERING, Episode(seed=1, seconds=0.8), observers=lambda safety: [Killer()])
    assert [labels["episode"] - moments[0]["episode"] for labels in moments] == [0, 0, 0, 1, 1, 1, 1]
    assert (score.seconds, score.interventions) == (pytest.approx(0.7), 0)


def test_a_corner_case_is_driven_again_but_not_for_ever(game, monkeypatch):
    def interrupted_step(*commands):
        if causes:
            game.stand_in.order(causes.pop())
        return step(*commands)

    van = {"model": "van", "position": [0, 12]}
    run = Run(load_scenario({"car": {"speed": 10}, "seconds": 2, "actors": {"van": van}}), {})
    with connect(game.address) as link:
        context, step = SimpleNamespace(link=link, driver=ZERO_STEERING, effects=None), link.step
        monkeypatch.setattr(link, "step", interrupted_step)
        causes = ["cutscene"]
        assert [result["outcome"] for result, _ in measure(context, run)] == ["collision"]
        causes = ["phone_call"] * 3
        with pytest.raises(InterruptionError, match="phone call"):
            list(measure(context, run))


def test_the_studio_goes_on_and_begins_another_episode_of_its_recording(game, tmp_path):
    with live_world(StudioConfig(game.address, size=(64, 32), recordings=tmp_path), record=True) as world:
        world.apply(LiveSettings(map="town", traffic=0, recording=True))
        for step in range(5):
            if step == 2:
                game.stand_in.order("death")
            world.step()
    with open_dataset(*tmp_path.iterdir()) as dataset:
        assert dataset.episodes.tolist() == [0, 0, 1, 1]
