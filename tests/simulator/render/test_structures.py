"""Bridges and tunnels, as a camera sees them."""

import functools
import tempfile
from pathlib import Path

import numpy as np
import pytest
import shapely

from deepgtav.buffers import Semantic
from deepgtav.camera import SKY_DEPTH, Camera
from tests.simulator.maps import checks
from tests.simulator.maps.extracts import Extract
from tests.simulator.render.scenes import make_snapshot
from tests.simulator.world.scenes import place, run
from vpilot_sim.core.scene import Scene
from vpilot_sim.maps.roadmap import AreaKind, LaneKind, PropKind
from vpilot_sim.maps.store import import_map
from vpilot_sim.network.network import Network
from vpilot_sim.render.renderer import Renderer
from vpilot_sim.world.world import World


@functools.cache
def crossing(kind):
    """A street along y = 0, and a bridge or tunnel along x = 0 with a junction in it where the two cross."""
    extract = Extract()
    extract.road((-150, 0), (150, 0))
    extract.road((0, -200), (0, -70), highway="tertiary", lit="yes")
    extract.road((0, -70), (0, 1), (0, 80), highway="tertiary", **{kind: "yes"})
    extract.road((0, 1), (50, 60), highway="tertiary", **{kind: "yes"})
    extract.road((0, 80), (0, 200), highway="tertiary")
    extract.building(-66, -140, side=60)
    for x in range(-14, 15, 2):
        extract.node((x, -12), natural="tree")
    with tempfile.TemporaryDirectory() as folder:
        road_map = import_map(extract.save(Path(folder, "place.osm")))
    return road_map, Renderer(road_map)


def height_at(road_map, x, y, lowest=False):
    points, _ = checks.samples(road_map, checks.numbers(road_map, *checks.DRIVEN))
    near = points[np.linalg.norm(points[:, :2] - (x, y), axis=1) < 3, 2]
    return near.min() if lowest else near.max()


def look(kind, position, rotation, weather="CLEAR"):
    camera = Camera(position, rotation, 60, (64, 64))
    return crossing(kind)[1].render(make_snapshot(weather=weather, hour=13), camera, ["rgb", "depth", "semantic"])


def centred(road_map):
    """Where the two roads cross, as the import moves the origin."""
    points, _ = checks.samples(road_map, checks.numbers(road_map, LaneKind.ROAD))
    return points[points[:, 1] < points[:, 1].min() + 1, 0].mean(), points[
        points[:, 0] < points[:, 0].min() + 1, 1
    ].mean()


@pytest.mark.parametrize(("weather", "share"), [("EXTRASUNNY", 0.45), ("OVERCAST", 0.7)])
def test_it_is_dark_under_a_deck_with_or_without_sun(weather, share):
    road_map, _ = crossing("bridge")
    x, y = centred(road_map)
    under, beside = (
        np.median(look("bridge", (at, y - 1.6, height_at(road_map, at, y, True) + 1), (-90, 0, 0), weather)["rgb"])
        for at in (x, x - 25)
    )
    assert under < share * beside


def test_a_junction_on_a_bridge_has_an_underside():
    road_map, _ = crossing("bridge")
    x, y = centred(road_map)
    seen = look("bridge", (x + 1, y + 1, height_at(road_map, x, y) - 1.4), (90, 0, 0))
    assert (seen["semantic"] == Semantic.BRIDGE).all() and seen["depth"] == pytest.approx(0.5, abs=0.05)


def test_every_part_of_a_deck_is_near_a_support_and_nothing_grows_through_it():
    road_map, _ = crossing("bridge")
    checks.assert_sound(road_map)
    points, owners = checks.samples(road_map, checks.numbers(road_map, *checks.DRIVEN))
    deck = points[(road_map.lanes["bridge"][owners] == 1) & (points[:, 2] - checks.ground(road_map, points) > 1.2)]
    assert len(deck) > 100
    assert shapely.distance(shapely.union_all(checks.areas(road_map, AreaKind.PIER)), shapely.points(deck)).max() < 16
    tall = road_map.props[np.isin(road_map.props["kind"], (PropKind.TREE, PropKind.CONIFER, PropKind.STREET_LAMP))]
    away = np.hypot(tall["x"][:, None] - deck[:, 0], tall["y"][:, None] - deck[:, 1])
    assert away[tall["z"][:, None] < deck[:, 2] - 1.5].min() > 4


def test_a_tunnel_has_walls_and_a_roof_and_its_junction_is_open_to_all_traffic():
    road_map, _ = crossing("tunnel")
    checks.assert_sound(road_map)
    assert Network(road_map).lanes["allowed"][checks.numbers(road_map, *checks.DRIVEN)].all()
    x, y = centred(road_map)
    for along in (-50, 1, 60):
        eye = x, y + along, height_at(road_map, x, y + along, True) + 1.3
        above, left = look("tunnel", eye, (90, 0, 0)), look("tunnel", eye, (0, 0, 90))
        assert (above["semantic"] == Semantic.BRIDGE).all() and np.median(above["depth"]) == pytest.approx(3.3, abs=0.2)
        assert left["depth"].max() < SKY_DEPTH and left["semantic"][32, 32] == Semantic.WALL
        assert left["depth"][32, 32] == pytest.approx(3.3 + (1.3 if along == 1 else 0.6), abs=0.3)


def test_a_car_cannot_leave_a_tunnel_through_its_wall():
    road_map, _ = crossing("tunnel")
    x, y = centred(road_map)
    world = World(road_map)
    world.reset(Scene(location=(x + 1.6, y - 60), traffic=0.0, start_speed=8.0))
    snapshots = run(world, 3, throttle=0.3, steering=0.4)
    assert any(snapshot.ego["collision"] for snapshot in snapshots) and abs(place(snapshots[-1])[0] - x) < 3.9


@pytest.mark.parametrize("kind", ["bridge", "tunnel"])
def test_a_buildings_ground_floor_is_not_below_the_street_beside_it(kind):
    road_map, _ = crossing(kind)
    (building,) = checks.areas(road_map, AreaKind.BUILDING)
    points, _ = checks.samples(road_map, checks.numbers(road_map, LaneKind.ROAD))
    beside = points[shapely.dwithin(building, shapely.points(points), 6.0), 2]
    assert np.ptp(beside) > 0.5
    assert building.exterior.coords[0][2] > beside.max() - 0.4
