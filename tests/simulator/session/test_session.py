"""Labels and pictures, through the in-process link."""

import dataclasses
import math
import pickle

import numpy as np
import pytest

from deepgtav.camera import Camera, rotation_matrix, to_world
from deepgtav.controls import COAST, Controls
from deepgtav.errors import MessageError, VpilotError
from deepgtav.labels import LABEL_FLAGS
from vpilot.link import connect
from vpilot_rewarders import GeneralRewarder
from vpilot_sim.core.scene import Actor
from vpilot_sim.maps.store import load_map
from vpilot_sim.session.capture import MapResources
from vpilot_sim.session.library import Library

EMPTY = {"seed": 3, "map": "highway", "traffic": 0, "vehicle": "blista", "weather": "CLEAR", "time": [12, 0]}
BUSY = {"seed": 3, "traffic": 2, "drivingMode": [786603, 12]}
EVERYTHING = dict.fromkeys((*LABEL_FLAGS, "depth", "stencil", "instances", "state"), True)
EVERYTHING |= {"frame": [96, 48], "reward": [15, 0.5], "direction": [50, 50, 0]}


@pytest.fixture
def link():
    with connect() as link:
        yield link


def place(link, sample, *spots, model="sedan"):
    """Put actors 1, 2... at (right, forward) from the car."""
    ego = sample.labels["ego"]
    actors = [
        {"id": index, "model": model, "heading": ego["rotation"][2]}
        | {"position": to_world(ego["position"], ego["rotation"], (*spot, 0))[:2]}
        for index, spot in enumerate(spots, 1)
    ]
    return link.configure({"actors": actors}, {}, respawn=False)


def test_samples_read_late_are_what_they_were(link):
    def drive():
        yield link.start(BUSY, EVERYTHING)
        yield from (link.step(COAST) for _ in range(5))
        yield link.configure({"weather": "FOGGY", "drivingMode": -1}, {"frame": [8, 8]}, respawn=False)
        yield link.start(EMPTY, {})

    at_once = [pickle.loads(pickle.dumps((sample.labels, sample.buffers))) for sample in drive()]
    for sample, (labels, buffers) in zip(list(drive()), at_once, strict=True):
        assert dict(sample.labels) == labels | {"episode": labels["episode"] + 2}
        np.testing.assert_equal(dict(sample.buffers), buffers)


def test_nothing_is_drawn_until_it_is_read(link, monkeypatch):
    monkeypatch.setattr(MapResources, "renderer", property(lambda _: 1 / 0))
    link.start(BUSY, EVERYTHING)
    sample = link.step(COAST)
    assert (sample.labels["step"], sample.labels["lane"]["onRoad"], sample.buffer("state").ndim) == (1, True, 1)
    for read in (lambda: sample.rgb, lambda: sample.labels["vehicles"]):
        with pytest.raises(ZeroDivisionError):
            read()


def test_labels_cameras_and_buffers_agree(link):
    mount = {"position": [0.4, 1.0, 1.5], "rotation": [-6, 4, 12], "fov": 45, "size": [200, 120]}
    sample = place(link, link.start(EMPTY, EVERYTHING | {"cameras": [mount]}), (0, 12))
    (car,), pixels = sample.labels["vehicles"], sample.instances == 1
    rows, columns = np.nonzero(pixels)
    assert car["box2d"] == [columns.min(), rows.min(), columns.max() + 1, rows.max() + 1]
    points = Camera.from_label(sample.labels["cameras"][0]).unproject(sample.depth)[pixels]
    in_body = (points - car["position"]) @ rotation_matrix(car["rotation"])
    assert (in_body > np.subtract(car["extent"][0], 0.05)).all()
    assert (in_body < np.add(car["extent"][1], 0.05)).all()
    # From the car's origin, along the world's axes: a sedan is 4.7 m long and 1.92 m wide.
    right, forward, _ = (np.array([car["FUR"], car["BLL"]]) @ rotation_matrix(sample.labels["ego"]["rotation"])).T
    assert (*right, *forward) == pytest.approx((0.96, -0.96, 14.35, 9.65), abs=0.1)


def test_an_object_that_only_another_camera_sees_has_no_box(link):
    dataset = {"vehicles": True, "cameras": [{}, {"rotation": [0, 0, 180]}]}
    cars = place(link, link.start(EMPTY, dataset), (0, 12), (0, -12), (12, 0)).labels["vehicles"]
    assert [(car["id"], car["box2d"] is None, car["visible"], car["truncated"]) for car in cars] == [
        (1, False, 1, 0),
        (2, True, 0, 1),
    ]


def test_version_1_lists_only_what_can_be_seen(link):
    ego = link.start(EMPTY, {}).labels["ego"]
    actors = [
        {"id": index, "model": model, "heading": ego["rotation"][2]}
        | {"position": list(to_world(ego["position"], ego["rotation"], (0, forward, 0))[:2])}
        for index, model, forward in ((1, "bus", 12), (2, "bicycle", 22))
    ]
    body = {"scenario": EMPTY | {"actors": actors}, "dataset": {"vehicles": True}}
    for notes, classes in ((None, [0, 2]), ([], [0])):
        link.session.start(body, notes)
        assert [car["classID"] for car in link.session.sample().labels["vehicles"]] == classes


def test_a_collision_names_what_was_hit_and_costs_the_reward(link):
    sample = place(
        link,
        link.start(EMPTY | {"startSpeed": 10}, {"reward": [15, 0.5], "lane": True, "speed": True}),
        (0, 10),
        model="van",
    )
    while not sample.labels["collision"]:
        assert sample.labels["reward"] == GeneralRewarder(15, 0.5)(sample.labels) > 0.5
        assert sample.labels["step"] < 10
        sample = link.step(COAST)
    assert (sample.labels["collision"], sample.labels["reward"]) == ({"id": 1, "type": "van"}, -1)


def test_a_collision_between_two_free_running_samples_is_in_the_second(link):
    place(link, link.start(EMPTY | {"startSpeed": 10}, {}), (0, 10), model="van")
    link.session.run(1.0, COAST)
    link.session.world.update_actors([Actor(1, remove=True)])
    link.session.run(0.1, COAST)
    assert link.session.sample(1).labels["collision"] == {"id": 1, "type": "van"}
    assert link.session.sample(1).labels["collision"] is None


def test_half_a_location_follows_the_seed(link):
    def spawn(seed):
        return link.start({"seed": seed, "location": [0, None], "traffic": 0}, {}).labels["ego"]["position"]

    assert spawn(1) == spawn(1) != spawn(2)


def test_a_saved_session_comes_back_from_another_map(link):
    link.start(BUSY, EVERYTHING)
    link.step(COAST)
    saved, then = link.save(), link.step(COAST)
    link.start(EMPTY, {})
    assert link.restore(saved).labels["step"] == 1
    again = link.step(COAST)
    assert dict(again.labels) == dict(then.labels) | {"episode": 2}
    assert np.array_equal(again.rgb, then.rgb)


def test_mistakes_are_refused_and_change_nothing(link):
    with pytest.raises(MessageError, match="expected a start first"):
        link.step(COAST)
    link.start(EMPTY, {})
    with pytest.raises(MessageError, match=r"^commands.steering: expected a finite number"):
        link.step(Controls(steering=math.nan))
    with pytest.raises(VpilotError, match=r"nowhere\.osm"):
        link.start({"map": "nowhere.osm"}, {})
    assert [link.step(COAST).labels[key] for key in ("step", "episode")] == [1, 1]


def test_a_maps_credit_goes_with_its_samples(link, monkeypatch):
    assert "credit" not in link.start(EMPTY, {}).labels
    credited = dataclasses.replace(load_map("track"), credit="© Someone")
    monkeypatch.setattr(Library, "road_map", lambda *_: credited)
    assert link.start(EMPTY, {}).labels["credit"] == "© Someone"
