import cmath
import json

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deepgtav.camera import Camera
from deepgtav.controls import curvature_of
from deepgtav.errors import VpilotError
from deepgtav.labels import Direction
from deepgtav.sample import Sample
from vpilot import open_dataset
from vpilot.config.presets import load_preset
from vpilot.driving import Driver
from vpilot.evaluation.routes.run import RouteRun, drive_route
from vpilot.link import connect
from vpilot.models.agents import TrainingJob, find_agent, model_path
from vpilot.models.loading import load_driver, load_model
from vpilot.models.prediction import find_sources, predict
from vpilot.recording import RecordSettings, record
from vpilot.rollout.loop import Observer
from vpilot.rollout.routes.link import RouteLink
from vpilot.rollout.routes.settings import load_routes
from vpilot.sensors.navigation import navigation_observation
from vpilot_agents.urban import network
from vpilot_agents.urban.controller import SpeedController, steering_along
from vpilot_agents.urban.examples import HaltedSamples, training_example
from vpilot_agents.urban.network import CLASSES, LINES, SPEEDS, Outputs
from vpilot_agents.urban.people import person_distance
from vpilot_agents.urban.policy import UrbanPolicy, target_speed
from vpilot_agents.urban.state import STRAIGHT_ON, SideMemory, mirrored_navigation
from vpilot_agents.urban.view import compose

TOWN_ROUTE = next(route for route in load_routes("default").routes if route.map == "town")
STRAIGHT = np.column_stack([np.zeros(10), np.arange(2, 21, 2)])
BLACK = np.zeros((160, 320, 3), np.uint8)


def driven(driver, *observers, route=TOWN_ROUTE):
    with connect() as link:
        return drive_route(RouteLink(link), driver, RouteRun(route), observers=observers)[0]


def outputs(speeds, line=None, distance=50.0, classes=None):
    shares = np.stack([sum(share * network.speed_target(speed) for speed, share in speeds.items())] * 2)
    classes = scene() if classes is None else classes
    return Outputs(STRAIGHT, shares, np.eye(len(LINES))[LINES.index(line)], distance, 60.0, 1.0, classes)


def scene(thing=None, right=0.0, ahead=0.0, ground="road"):
    """What a faultless network says of level ground, on which one thing stands so far from the car's origin."""
    picture = np.full((160, 320), CLASSES.index(ground), np.uint8)
    if thing:
        corners = [(right - 0.25, ahead, 1.7), (right + 0.25, ahead, 0)]
        pixels = Camera((0, 0.5, 1.3), (0, 0, 0), 60, (320, 160)).project(corners)[0].round().astype(int)
        cv2.rectangle(picture, *pixels.tolist(), CLASSES.index(thing), cv2.FILLED)
    blocks = compose(picture, [None, None]).reshape(32, 4, 80, 4).max(axis=(1, 3))
    logits = 20 * np.eye(len(CLASSES))[network.classes_target(blocks).astype(int)].reshape(1, 8, 20, -1)
    shapes = {"cues": (1, 7), "path": (1, 10, 2), "side": (1, 1), "speed": (1, 2, len(SPEEDS))}
    return network.decode({"classes": logits, **{name: np.zeros(shape) for name, shape in shapes.items()}})[0].classes


def approach(see, seconds, speed=10.0):
    """The metres and speeds of a point that the policy drives, while `see` stands in for the network."""
    metres, track = 0.0, []
    policy = UrbanPolicy(lambda view, state: see(metres), 0.1)
    for _ in range(10 * seconds):
        pedal = policy({"rgb": BLACK, "speed": [speed], "navigation": STRAIGHT_ON})[1]
        speed = max(speed + 0.1 * (pedal * (4 if pedal > 0 else 9) - 0.15), 0.0)
        metres += 0.1 * speed
        track.append((metres, speed))
    return np.array(track).T


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    folder = tmp_path_factory.mktemp("urban")
    record(folder, load_preset("record", "urban", RecordSettings).changed(maps="town", frames=260, hazards=0))
    return folder


@given(st.floats(0, 25))
def test_a_speeds_classes_have_it_as_their_mean(speed):
    assert network.speed_target(speed) @ SPEEDS == pytest.approx(speed, abs=1e-4)


def test_between_stopping_and_going_it_takes_one_and_not_their_mean():
    assert target_speed(outputs({0: 0.5, 10: 0.5})) == 0
    assert target_speed(outputs({0: 0.1, 10: 0.9})) == pytest.approx(10, abs=0.7)


@pytest.mark.parametrize("radius", [10, -25, 100])
def test_a_kinematic_bicycle_that_it_steers_settles_on_a_circle(radius):
    rear, heading = complex(-1.3, 0.5), 0.0  # The circle's centre is at radius × i.
    for _ in range(600):
        origin, centre = rear + cmath.rect(1.3, heading), radius * 1j
        points = centre + (origin - centre) * abs(radius / (origin - centre)) * np.exp(2j * np.arange(1, 11) / radius)
        local = (points - origin) * cmath.rect(1, -heading)
        curvature = -curvature_of(steering_along(np.column_stack([-local.imag, local.real]), 3.0))
        rear, heading = rear + cmath.rect(0.1, heading + 0.05 * curvature), heading + 0.1 * curvature
    nose = rear + cmath.rect(3.35, heading)
    assert (abs(rear - centre) + abs(nose - centre)) / 2 == pytest.approx(abs(radius), abs=0.1)


def test_given_the_experts_plan_the_controller_drives_a_route_cleanly():
    class Labels(Observer):
        labels = ("expert",)

        def on_start(self, rollout):
            self.rollout = rollout

    def policy(rgb, speed):
        plan = seen.rollout.sample.labels["expert"]
        return steering_along(np.array(plan["path"]), speed), pedals.pedal(plan["speed"], speed)

    seen, pedals = Labels(), SpeedController(0.1)
    run = driven(Driver("follower", lambda speed, dt: policy, None), seen)
    assert run["success"] and run["comfort"] > 0.9


def test_it_stops_before_a_red_light_that_it_sees_whatever_speed_it_predicts():
    metres, speeds = approach(lambda metres: outputs({10: 1}, "red", 40 - metres), 60)
    assert 36.5 < metres[-1] < 39.5 and speeds[-1] == 0


def test_it_halts_once_at_a_stop_sign():
    metres, speeds = approach(lambda metres: outputs({10: 1}, "sign" if metres < 42 else None, max(40 - metres, 0)), 20)
    assert metres[-1] > 80 and 35 < metres[speeds == 0].min() <= metres[speeds == 0].max() < 40
    assert 5 <= (speeds == 0).sum() < 15


@pytest.mark.parametrize("line", ["sign", "red"])
def test_it_stops_though_the_sign_or_light_leaves_the_picture_first(line):
    metres, speeds = approach(lambda metres: outputs({10: 1}, line if metres < 34 else None, 40 - metres), 12)
    assert 35 < metres[speeds == 0].max() < 40


def test_it_brakes_hard_for_a_stop_sign_that_it_sees_late():
    metres, speeds = approach(lambda metres: outputs({10: 1}, "sign" * (metres < 12) or None, max(8.5 - metres, 0)), 4)
    assert (speeds == 0).any() and metres[speeds == 0].max() < 9


def test_no_red_light_holds_it_until_the_run_counts_as_blocked():
    metres, _ = approach(lambda metres: outputs({10: 1}, "red", 2.0), 170, speed=0.0)
    assert metres[1200] < 0.1 and metres[-1] > 5


def test_it_goes_on_at_amber_if_stopping_would_be_hard():
    assert approach(lambda metres: outputs({10: 1}, "amber", max(12 - metres, 0)), 2)[1].min() > 9


def test_in_doubt_it_waits_but_not_for_ever():
    metres, _ = approach(lambda metres: outputs({0: 0.7, 10: 0.3} if metres < 1 else {10: 1}), 40, speed=0.0)
    assert metres[50] == 0 and metres[-1] > 20


@given(st.floats(-1.2, 1.2), st.floats(3.5, 12))
def test_the_distance_to_a_person_is_read_from_where_the_feet_are(right, ahead):
    assert person_distance(scene("person", right, ahead), STRAIGHT) == pytest.approx(ahead, rel=0.22)


def test_only_a_person_on_the_road_and_on_its_path_is_in_its_way():
    def free(classes, path=STRAIGHT):
        return person_distance(classes, path)

    assert free(scene("person", 0, 8, "pavement")) == free(scene("vehicle", 0, 8)) == np.inf
    to_the_right = STRAIGHT[:, 1:] * (0.6, 0.8)
    assert free(scene("person", 4.8, 6.4)) == free(scene("person", -4.8, 6.4), to_the_right) == np.inf
    assert free(scene("person", 4.8, 6.4), to_the_right) == pytest.approx(8, abs=1)


def test_it_stops_for_a_person_whatever_speed_it_predicts():
    metres, speeds = approach(lambda metres: outputs({6: 1}, classes=scene("person", 1, 20 - metres)), 15, speed=6.0)
    assert 14 < metres[-1] < 17.7 and speeds[-1] == 0


def test_it_edges_past_what_it_has_long_taken_for_a_person():
    def see(metres):
        return outputs({6: 1}, classes=scene("person" if metres < 2 else None, 1.5, 3.5 - metres))

    metres, speeds = approach(see, 60, speed=0.0)
    assert metres[190] == 0 and metres[-1] > 10 and max(speeds[metres < 1]) < 2


def test_the_driving_side_outlasts_a_stretch_that_looks_otherwise():
    memory = SideMemory()
    for estimate in [-1.0] * 150 + [1.0] * 40:
        memory.update(estimate, 1.0)
    assert memory.side < -0.9


def test_mirrored_directions_are_those_of_the_mirrored_world():
    def label(command, sign):
        return {"command": command, "distance": 30.0, "targets": [[sign * 2, 20], [sign * 15, 33], [sign * 35, 34]]}

    for one, other in ((Direction.LEFT, Direction.RIGHT), (Direction.KEEP_RIGHT, Direction.KEEP_LEFT), (5, 5)):
        expected = navigation_observation(label(other, -1))
        assert mirrored_navigation(navigation_observation(label(one, 1))).tolist() == expected.tolist()


def test_an_example_is_mirrored_as_a_whole(recording):
    sample = HaltedSamples(open_dataset(recording))[0]
    picture = np.zeros((160, 320, 3), np.uint8)
    picture[:, 280:] = 255
    labels = {**sample.labels, "expert": {"speed": 5, "path": STRAIGHT + (3, 0)}}
    sides = set()
    for seed in range(8):
        (view, _), targets = training_example(
            Sample(labels, {("rgb", "front"): picture}), np.random.default_rng(seed), True
        )
        side = np.sign(int(view[40, -1, 0]) - int(view[40, 0, 0]))
        assert np.sign(targets["path"][0, 0]) == targets["side"][0] == side
        sides.add(side)
    assert sides == {-1, 1}


def test_a_halt_is_remembered_for_a_few_metres_even_if_it_is_not_selected(recording):
    samples = HaltedSamples(open_dataset(recording, "episode = 0 and speed > 1"))
    assert [sample.labels["halted"] for sample in samples[:8]][::7] == [True, False]


def test_a_dataset_without_the_experts_labels_is_refused_with_the_preset(roads, tmp_path):
    with pytest.raises(VpilotError, match=r"lacks expert and navigation, .*vpilot record OUT --config urban"):
        find_agent("urban").train(TrainingJob([roads], tmp_path / "mine.keras"))


def test_from_one_camera_it_learns_a_driver_with_one(tmp_path):
    settings = load_preset("record", "imitation", RecordSettings).changed(maps="town", frames=14, spacing=5)
    record(tmp_path / "data", settings)
    find_agent("urban").train(TrainingJob([tmp_path / "data"], tmp_path / "mine.keras", overrides={"epochs": 1}))
    assert "cameras" not in load_driver(str(tmp_path / "mine.keras")).sensors


def test_the_shipped_model_is_small_and_beats_going_straight_on(recording):
    scores = load_model("urban").evaluate(recording)
    assert model_path("urban").stat().st_size <= 4_000_000
    assert scores["path_error"] < 0.4 * scores["going_straight_on"]["path_error"]
    assert scores["speed_error"] < scores["going_straight_on"]["speed_error"]


def test_predictions_on_a_dataset_follow_its_satnav_and_onnx_agrees(recording, tmp_path):
    find_agent("urban").export(model_path("urban"), tmp_path / "urban.onnx")
    ends = []
    for model, out in (("urban", tmp_path / "keras"), (tmp_path / "urban.onnx", tmp_path / "onnx")):
        predict(load_model(model), find_sources([recording]), out)
        lines = (out / "predictions.jsonl").read_text().splitlines()
        ends.append(np.array([json.loads(line)["expert"]["path"][-1] for line in lines]))
    truth = np.array([sample.labels["expert"]["path"][-1] for sample in open_dataset(recording)])
    turning = np.abs(truth[:, 0]) > 6
    assert turning.sum() > 5 and (np.sign(ends[0][turning, 0]) == np.sign(truth[turning, 0])).all()
    assert np.abs(ends[0] - ends[1]).max() < 0.02


def test_a_given_field_of_view_replaces_a_datasets_own(recording):
    model, dataset = load_model("urban"), open_dataset(recording)[:2]
    own, same, wider = (next(model.predict_dataset(dataset, fov))[1]["expert"]["path"] for fov in (None, 60, 100))
    assert own == same != wider


def test_a_picture_alone_gets_a_path_drawn_on_its_road(recording):
    model, picture = load_model("urban"), open_dataset(recording)[0].rgb
    (prediction,) = model.predict([picture])
    changed = (model.draw(picture, prediction) != picture).any(axis=-1)
    assert np.shape(prediction["expert"]["path"]) == (10, 2) and changed[120, 160] and not changed[40:80].any()


def test_it_drives_a_town_that_it_has_not_seen_and_only_by_sight():
    urban = load_driver("urban")

    def blinded(speed, dt):
        policy = urban.start(speed, dt)
        return lambda seen: policy({key: value * (not key.startswith("rgb")) for key, value in seen.items()})

    class Limit(Observer):
        def on_step(self, rollout):
            rollout.stopped |= rollout.steps * rollout.dt >= run["seconds"]

    run = driven(urban)
    assert (run["track"], run["end"]) == ("sensors", "completed") and run["driving_score"] >= 50
    assert driven(Driver("blind", blinded, sensors=urban.sensors), Limit())["driving_score"] < 20
