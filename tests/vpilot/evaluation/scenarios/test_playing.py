"""Actors, triggers and measurements, against figures worked out by hand. The car is 4.1 m long and 1.86 m wide."""

import math
import shutil
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import vpilot_sim.maps
from deepgtav.camera import to_world
from deepgtav.controls import COAST, Controls
from deepgtav.errors import VpilotError
from vpilot import GTAEnv, open_dataset
from vpilot.config.presets import preset_names
from vpilot.link import connect
from vpilot.recording import RecordSettings, record
from vpilot.rollout.drivers import AUTOPILOT, Driver
from vpilot.rollout.scenarios.file import load_scenario
from vpilot.rollout.scenarios.link import ScenarioLink
from vpilot_sim.server import Server

PARKING = Driver("parking", lambda speed, dt: lambda rgb, speed: (0, -1), frame=None)


def case(speed=20, seconds=6, keys=(), **actors):
    return {"car": {"location": [11.4, -800], "speed": speed}, "seconds": seconds, "actors": actors, **dict(keys)}


def world_actors(link, source, steps):
    """After each step, the world's own record of the actors."""
    staged = ScenarioLink(link, load_scenario(source))
    staged.start({"drivingMode": [786603, None]}, {"frame": False})
    for _ in range(steps):
        staged.step(COAST)
        yield staged.state, {body["id"]: body for body in link.session.world.snapshot().bodies[1:]}


@pytest.mark.parametrize(
    ("when", "onset"),
    [
        ({"time": 1.23}, 1.23),
        ({"distance": 50}, (100 - 4.4 - math.sqrt(50**2 - 1.71**2)) / 20),
        ({"time_to_collision": 2}, (100 - 4.4) / 20 - 2),
        ({"time": 9, "time_to_collision": 2}, (100 - 4.4) / 20 - 2),
    ],
)
def test_a_trigger_fires_at_its_own_instant(result_of, when, onset):
    other = {"model": "sedan", "position": [-3.6, 100], "speed": 5, "when": when}
    assert result_of(case(other=other))["hazard_s"] == pytest.approx(onset, abs=0.04)


def test_an_actor_brakes_over_the_distance_that_it_should(link):
    stop = {"when": {"time": 0.55}, "speed": 0, "acceleration": 8}
    source = case(5, other={"model": "suv", "position": [0, 30], "speed": 20, "then": [stop]})
    *_, (_, bodies) = world_actors(link, source, 40)
    assert bodies[1]["position"][:2] == pytest.approx((11.4, -800 + 30 + 20 * 0.55 + 20**2 / 16), abs=0.01)


def test_the_world_has_a_trailer_on_its_hitch_and_it_cuts_the_corner(link):
    angles = []
    for state, bodies in world_actors(link, "truck-crossing", 170):
        truck, trailer = bodies[1], bodies[2]
        hitch = to_world(truck["position"], truck["rotation"], (0, -1.89, 0))
        assert to_world(trailer["position"], trailer["rotation"], (0, 6.2, 0))[:2] == pytest.approx(hitch[:2], abs=0.02)
        assert trailer["position"][:2] == pytest.approx(state.hazard.bodies[1].box[:2], abs=0.01)
        angles.append((truck["rotation"][2] - trailer["rotation"][2] + 180) % 360 - 180)
    assert (angles[0], angles[-1]) == pytest.approx((0, 0), abs=4)
    assert 25 < max(angles) < 60


def test_a_crash_has_the_closing_speed_and_a_pass_its_gap(result_of):
    crash = result_of(case(other={"model": "sedan", "position": [0, 44.4], "speed": 12}))
    assert (crash["outcome"], crash["least_gap_m"], crash["least_ttc_s"]) == ("collision", 0, 0)
    assert (crash["impact_speed"], crash["seconds"]) == pytest.approx((8, 5.1), abs=0.15)
    miss = result_of(case(other={"model": "sedan", "position": [-3.6, 44.4], "speed": 12}))
    assert (miss["outcome"], miss["least_ttc_s"], miss["impact_speed"]) == ("pass", None, None)
    assert miss["least_gap_m"] == pytest.approx(3.6 - 0.93 - 0.96, abs=0.01)
    nearing = result_of(case(seconds=3, other={"model": "sedan", "position": [0, 44.4], "speed": 12}))
    assert (nearing["least_gap_m"], nearing["least_ttc_s"]) == pytest.approx((16, 2), rel=0.05)


@pytest.mark.parametrize(
    ("criteria", "right", "outcome"),
    [
        ({"impact_speed": 9}, 0, "pass"),
        ({"impact_speed": 7}, 0, "collision"),
        ({"gap": 2}, -3.6, "too_close"),
        ({"gap": 1.5, "reach": [0, 100]}, -3.6, "pass"),
        ({"reach": [0, 140]}, -3.6, "did_not_reach"),
    ],
)
def test_the_criteria_decide(result_of, criteria, right, outcome):
    source = case(keys={"pass": criteria}, other={"model": "sedan", "position": [right, 44.4], "speed": 12})
    assert result_of(source)["outcome"] == outcome


def test_leaving_the_road_fails(result_of):
    veering = Driver("veering", lambda speed, dt: lambda rgb, speed: 0.02, frame=None)
    assert result_of(case(cone={"model": "cone", "position": [0, 300]}), veering)["outcome"] == "off_road"


@pytest.mark.parametrize(("distance", "avoidable"), [(20, False), (25, True)])
def test_braking_at_first_sight_helps_only_beyond_the_stopping_distance(result_of, distance, avoidable):
    """From 20 m/s that is about 22 m."""
    appear = {"when": {"time": 1}, "visible": True}
    other = {"model": "sedan", "position": [0, 22 + 4.4 + distance], "visible": False, "then": [appear]}
    result = result_of(case(other=other))
    assert result["outcome"] == "collision"
    assert result["viewpoints"]["car"] == {
        "seen_s": 1.1,
        "seen_m": pytest.approx(distance, abs=0.3),
        "avoidable": avoidable,
    }


def test_a_van_hides_a_child_until_the_line_of_sight_clears_its_corner(result_of):
    child = {"model": "child", "position": [4.0, 40], "path": [[-5, 40]], "speed": 1}
    van = {"model": "van", "position": [3.0, 36.4]}
    # The van's near side is 1.95 m to the right, and its front 0.95 m before the child.
    hidden, plain = (result_of(case(5, 4, child=child, **cover)) for cover in ({"van": van}, {}))
    assert hidden["viewpoints"]["car"]["seen_s"] == pytest.approx(4.0 - 1.95 * 29.5 / 28.55, abs=0.25)
    assert plain["viewpoints"]["car"]["seen_s"] == 0


@pytest.mark.parametrize(("bearing", "seen"), [(0, True), (-29.5, False), (-50, True), (170, False)])
def test_the_pillar_and_the_back_wall_hide_the_car_from_a_truck(result_of, bearing, seen):
    """The left pillar is 0.45 m to the side of the eyes and 0.8 m ahead."""
    truck = {"model": "packer", "position": [0, 80], "heading": 180 + bearing}
    view = result_of(case(0.1, 0.3, {"viewpoints": "truck"}, truck=truck), PARKING)["viewpoints"]["truck"]
    assert (view["seen_s"] == 0) == seen


@pytest.mark.parametrize("name", preset_names("scenario"))
def test_a_shipped_case_is_a_hazard_that_can_be_survived(result_of, name):
    gentle = {"red-light-runner": {"ahead": 1.5}, "left-turn": {"arrival": 4}}.get(name, {})
    blind = result_of(name, **{"warning": 1.6} if name == "pedestrian-crossing" else {})
    assert blind["outcome"] == ("did_not_reach" if name == "left-turn" else "collision")
    assert blind["viewpoints"]["car"]["seen_s"] is not None
    assert result_of(name, AUTOPILOT, **gentle)["outcome"] == "pass"


@pytest.mark.parametrize("name", ["red-light-runner", "left-turn"])
def test_the_light_is_green_for_the_first_ten_seconds(link, name):
    staged = ScenarioLink(link, load_scenario(name))
    staged.start({"parameters": {"speed": 8} if name == "red-light-runner" else {}}, {"stopLine": True, "frame": False})
    assert {staged.step(Controls(brake=1.0)).labels["stopLine"]["state"] for _ in range(100)} == {"green"}


def test_a_run_is_the_same_over_tcp(result_of):
    with Server(port=0) as server, connect(server.address) as remote:
        assert result_of("truck-crossing", AUTOPILOT, remote) == result_of("truck-crossing", AUTOPILOT)


def test_actors_are_found_on_hills(result_of, tmp_path):
    hills = shutil.copy(Path(vpilot_sim.maps.__file__).parent / "shipped" / "country.vmap", tmp_path)
    for seed in range(4):
        source = {
            "map": hills,
            "seed": seed,
            "seconds": 0.2,
            "actors": {"child": {"model": "child", "position": [0, 20]}},
        }
        assert result_of(source)["viewpoints"]["car"]["seen_s"] == 0


def test_an_environment_draws_parameters_and_ends_with_the_outcome():
    with GTAEnv(scenario="lead-braking", observe="state") as env:
        check_env(env, skip_render_check=True)
        speeds = {env.reset(seed=seed)[1]["labels"]["speed"] for seed in range(5)}
        assert len(speeds) == 5
        for pedal, end, outcome in ((1, "collision", "collision"), (-1, "scenario", "pass")):
            info = env.reset(options={"parameters": {"speed": 20, "headway": 1}})[1]
            assert (info["labels"]["speed"], info["labels"]["scenario"]["outcome"]) == (20, None)
            while not info["end"]:
                *_, terminated, truncated, info = env.step([0, pedal])
            assert (info["end"], info["labels"]["scenario"]["outcome"]) == (end, outcome)
            assert (terminated, truncated) == (pedal == 1, pedal == -1)
    with pytest.raises(VpilotError, match="a scenario has its own"):
        GTAEnv(scenario="cut-in", map="town")


def test_a_saved_state_keeps_the_script_and_vectors_play_it_too():
    with GTAEnv(scenario="lead-braking", observe="state") as env:
        env.reset(seed=1)
        saved = env.save()
        first = [env.step([0, 0])[0] for _ in range(20)]
        env.restore(saved)
        np.testing.assert_array_equal([env.step([0, 0])[0] for _ in range(20)], first)
    envs = gymnasium.make_vec("vpilot:vpilot/GTA-v0", 2, scenario="lead-braking", observe="state")
    envs.reset(seed=1)
    np.testing.assert_array_equal([envs.step(np.zeros((2, 2)))[0][0] for _ in range(20)], first)
    envs.close()


def test_python_scripts_actors():
    with GTAEnv(map="track", traffic=0, labels="peds", frame=(64, 32)) as env:
        env.reset(options={"location": [11.4, -800]})
        env.set_actors([{"id": 7, "model": "deer", "position": (15, -780), "path": [(0, -780)], "speed": 2}])
        (deer,) = env.step([0, 0])[4]["labels"]["peds"]
        assert (deer["id"], deer["position"][0]) == (7, pytest.approx(14.8))


def test_a_recording_plays_the_case_in_every_episode(tmp_path):
    record(tmp_path, RecordSettings(scenario="hidden-child", frames=200, size=(64, 32), weathers="RAIN"))
    dataset = open_dataset(tmp_path)
    first, last = dataset[0].labels, dataset[-1].labels
    assert (first["weather"], first["speed"]) == ("RAIN", pytest.approx(first["scenario"]["parameters"]["speed"]))
    assert first["scenario"]["parameters"] != last["scenario"]["parameters"]
    assert len(dataset.where("count.van = 1")) > 20
    assert len(dataset.where("scenario.outcome is not null")) == last["episode"]
