import functools
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from deepgtav.camera import Camera
from deepgtav.controls import Controls
from tests.simulator.render.scenes import make_snapshot
from vpilot_sim.core.catalogue import MODELS, NAMED, SIZES
from vpilot_sim.core.scene import Scene
from vpilot_sim.core.snapshot import PARKED
from vpilot_sim.maps.store import load_map
from vpilot_sim.render.renderer import Renderer
from vpilot_sim.world.world import World


@functools.cache
def bodies_in(region):
    """Of twelve busy scenes in the shipped town, with that region's traffic."""
    world, scenes = World(replace(load_map("town"), region=region)), []
    for seed in range(12):
        world.reset(Scene(seed=seed, traffic=3))
        scenes.append(world.snapshot().bodies[1:])
    return scenes


@functools.cache
def track_renderer():
    return Renderer(load_map("track"))


def models_in(region, kind):
    return [MODELS[row] for row in np.concatenate(bodies_in(region))["model"] if MODELS[row].type == kind]


@pytest.mark.parametrize("kind", ["car", "pedestrian"])
def test_of_500_most_differ_in_size(kind):
    models = models_in("us", kind)[:500]
    assert len(models) == 500 and len({(model.length, model.width, model.height) for model in models}) > 300


def test_european_cars_are_smaller_and_more_of_them_are_parked():
    us, europe = (np.mean([model.length for model in models_in(region, "car")]) for region in ("us", "europe"))
    assert 4.4 < us < 4.75 and 3.95 < europe < 4.3
    parked = [np.count_nonzero(np.concatenate(bodies_in(region))["lights"] & PARKED) for region in ("us", "europe")]
    assert parked[1] > 1.05 * parked[0]


def test_people_walk_stand_in_groups_sit_and_push_prams():
    families, grouped = Counter(model.family for model in models_in("us", "pedestrian")), 0
    assert min(families[name] for name in ("man", "woman", "child", "seated", "parent")) >= 10
    for bodies in bodies_in("us"):
        family = np.array([MODELS[row].family for row in bodies["model"]])
        parents, prams = bodies[family == "parent"], bodies[family == "pram"]
        assert (prams["id"] == parents["id"] + 1).all() and len(set(bodies["id"])) == len(bodies)
        assert np.hypot(*(prams["position"] - parents["position"])[:, :2].T) == pytest.approx(0.95, abs=0.01)
        places = bodies["position"][(bodies["lights"] == PARKED) & np.isin(family, ("man", "woman", "child"))]
        grouped += ((np.linalg.norm(places[:, None] - places, axis=-1) < 1.5).sum(1) > 1).sum()
    assert grouped > 50


def test_a_bystander_can_be_hit():
    world = World(load_map("town"))
    world.reset(Scene(seed=0, traffic=3))
    target = next(b for b in world.snapshot().bodies if b["lights"] == PARKED and MODELS[b["model"]].family == "man")
    world._cars[0]["x"], world._cars[0]["y"] = target["position"][:2]
    world.step(0.02, Controls(0, 0, 0))
    assert world.snapshot().ego["collision"] and world.snapshot().ego["hit_id"] >= target["id"]


@pytest.mark.parametrize("first", range(len(NAMED), len(MODELS), 4 * SIZES))
def test_every_shape_fills_the_box_of_each_size_and_stays_inside_it(first):
    for row in range(first + SIZES - 1, min(first + 4 * SIZES, len(MODELS)), SIZES):
        model = MODELS[row]
        body = 1, row, (8, -500, model.lift), (0, 0, 90), (0, 0, 0), -1, 0, 0, 0
        span = 1.1 * max(model.length, model.height)
        view = Camera((8, -560, model.height / 2), (0, 0, 0), np.degrees(span / 60), (200, 200))
        buffers = track_renderer().render(make_snapshot(body), view, ("depth", "instances"))
        x, y, z = (view.unproject(buffers["depth"])[buffers["instances"] == 1] - (8, -500, 0)).T
        assert np.abs(x).max() < model.length / 2 + 0.01 and np.abs(y).max() < model.width / 2 + 0.01, model
        assert 0.92 * model.height - span / 200 < z.max() < model.height + 0.01, model
        assert model.length < 3 or np.ptp(x) > 0.97 * model.length, model
