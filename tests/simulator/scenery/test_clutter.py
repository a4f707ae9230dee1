import functools
from dataclasses import replace

import numpy as np
import pytest
import shapely

from deepgtav.buffers import Semantic as S
from deepgtav.camera import Camera
from deepgtav.controls import Controls
from deepgtav.errors import VpilotError
from tests.simulator.render.scenes import make_snapshot
from vpilot_sim.core.catalogue import MODELS
from vpilot_sim.core.scene import Scene
from vpilot_sim.maps.clutter import place_clutter
from vpilot_sim.maps.clutter_kinds import CLUTTER
from vpilot_sim.maps.clutter_kinds import ClutterKind as Kind
from vpilot_sim.maps.clutter_styles import BY_NAME, named, style_of
from vpilot_sim.maps.roadmap import DRIVABLE, AreaKind, LaneKind
from vpilot_sim.maps.store import load_map
from vpilot_sim.maps.validation import check_map
from vpilot_sim.render.renderer import Renderer
from vpilot_sim.world.world import World

CLASSES = {Kind.FENCE: S.FENCE, Kind.HEDGE: S.VEGETATION, Kind.WALL: S.WALL, Kind.RAILING: S.GUARD_RAIL}
CLASSES |= {Kind.WIRES: S.WIRE, Kind.TRACK: S.RAIL_TRACK, Kind.BUSH: S.VEGETATION, Kind.TREE: S.VEGETATION}
CLASSES |= {Kind.BOLLARD: S.POLE, Kind.MAST: S.POLE, Kind.HOARDING: S.HOARDING, Kind.BICYCLE: S.BICYCLE}
CLASSES |= dict.fromkeys((Kind.BIN, Kind.BENCH, Kind.CABINET, Kind.PLANTER, Kind.SHELTER), S.STREET_FURNITURE)
CLASSES |= {Kind.ROAD_WORKS: S.ROAD_WORKS}
DRAWN = [name for name, (kind, _) in BY_NAME.items() if kind in CLASSES]
LANE = 7.8  # x of the track's inner lane to the north


def row(name, x, y, heading=180.0):
    style = named(name)
    return *BY_NAME[name], x, y, 0.0, heading, style.length or 3.0, 0.0, style.height


def track_with(rows):
    return replace(load_map("track"), clutter=np.array(rows, CLUTTER), digest=f"clutter{hash(tuple(rows)) % 10**12}")


@functools.cache
def showroom():
    return Renderer(track_with([row(name, LANE, -850.0 + 16 * number) for number, name in enumerate(DRAWN)]))


@pytest.mark.parametrize("name", DRAWN)
def test_each_style_has_its_class_and_its_size_in_the_depth_that_lidar_reads(name):
    style, y = named(name), -850.0 + 16 * DRAWN.index(name)
    view = Camera(
        (LANE, y - 7, 1.0 + 0.3 * style.height),
        (0, 0, 0),
        100 if style.height > 4 else 45,
        (720, 720) if style.height > 4 else (240, 240),
    )
    buffers = showroom().render(make_snapshot(), view, ("depth", "semantic"))
    points = view.unproject(buffers["depth"]) - (LANE, y, 0)
    own = (np.abs(points[..., :2]) < 4.9).all(-1) & (points[..., 2] > 0.005)
    assert own.sum() > 15
    assert set(buffers["semantic"][own].tolist()) == {
        S.VEGETATION if name == "flower_bed" else CLASSES[BY_NAME[name][0]]
    }
    assert points[own][:, 2].max() == pytest.approx(style.height, rel=0.22, abs=0.1)


@pytest.mark.parametrize(("name", "hit"), [("brick_wall", True), ("wheelie_bin", True), ("power_line", False)])
def test_a_car_hits_what_is_solid(name, hit):
    world = World(track_with([row(name, LANE, -480.0)]))
    world.reset(Scene(location=(LANE, -500), traffic=0, start_speed=10))
    touched = False
    for _ in range(30):
        world.step(0.1, Controls(0.3, 0, 0))
        touched |= bool(world.snapshot().ego["collision"])
    assert touched == hit and (world.snapshot().bodies["position"][0, 1] < -480) == hit


def footprints(rows):
    depths = np.array([style_of(*pair).depth for pair in rows[["kind", "style"]].tolist()])
    corners = np.outer(rows["length"], [-1, 1, 1, -1]) + 1j * np.outer(
        np.minimum(depths, rows["length"]), [-1, -1, 1, 1]
    )
    placed = (rows["x"] + 1j * rows["y"])[:, None] + np.exp(1j * np.radians(rows["heading"]))[:, None] * corners / 2
    return shapely.polygons(np.dstack([placed.real, placed.imag]))


@pytest.mark.parametrize("name", ["town", "country", "highway", "benchmark-1"])
def test_shipped_clutter_is_clear_of_lanes_walkers_and_buildings(name):
    road_map = load_map(name)
    solid = np.array([style_of(*pair).solid for pair in road_map.clutter[["kind", "style"]].tolist()])
    tree = shapely.STRtree(footprints(road_map.clutter[solid]))
    assert solid.sum() > 100
    for lane in road_map.lanes[np.isin(road_map.lanes["kind"], (*DRIVABLE, LaneKind.PAVEMENT))]:
        points = road_map.points[lane["first"] : lane["first"] + lane["count"]]
        reach = 0.75 if lane["kind"] == LaneKind.PAVEMENT else lane["width"] / 2 + 0.1
        assert not len(tree.query(shapely.linestrings(points["x"], points["y"]), "dwithin", reach))
    for area in road_map.areas[road_map.areas["kind"] == AreaKind.BUILDING]:
        outline = shapely.Polygon(road_map.corners[area["first"] : area["first"] + area["count"], :2])
        assert not len(tree.query(outline.buffer(-0.02), "intersects"))


def test_the_town_has_every_kind_but_a_tramway_and_wires():
    assert set(Kind) - set(load_map("town").clutter["kind"].tolist()) == {Kind.TRACK, Kind.TRAM_STOP, Kind.WIRES}


def test_trams_stand_on_the_track_beside_a_european_country_road():
    europe = replace(load_map("country"), region="europe")
    road_map = replace(europe, clutter=place_clutter(europe, 0))
    track = road_map.clutter[road_map.clutter["kind"] == Kind.TRACK]
    world, trams = World(road_map), []
    for seed in range(8):
        world.reset(Scene(seed=seed))
        trams += [body["position"] for body in world.snapshot().bodies if MODELS[body["model"]].type == "train"]
    assert len(trams) >= 3
    assert all(np.hypot(track["x"] - x, track["y"] - y).min() < 2.7 for x, y, _ in trams)


@pytest.mark.parametrize(
    ("field", "value"), [("kind", 99), ("style", -1), ("length", 0), ("height", np.nan), ("x", 9e3)]
)
def test_damaged_clutter_is_refused(field, value):
    road_map = track_with([row("bench", 0.0, 0.0)])
    check_map(road_map)
    road_map.clutter[field] = value
    with pytest.raises(VpilotError, match="it is damaged"):
        check_map(road_map)


def test_high_quality_shows_nothing_that_the_depth_lacks():
    """From here the trees are just too small to be drawn, and at twice the resolution they would not be."""
    view = Camera((LANE, -850.0 + 16 * DRAWN.index("plane"), 120), (-90, 0, 0), 60, (64, 32))
    snapshot, renderers = make_snapshot(weather="OVERCAST"), (showroom(), Renderer(load_map("track")))
    for buffer in ("depth", "rgb"):
        assert np.array_equal(*(one.render(snapshot, view, (buffer,), "high")[buffer] for one in renderers))


def test_no_crown_or_wire_reaches_through_a_deck():
    """Only the road itself is called a bridge, so that its verges are still planted."""
    country = load_map("country")
    lanes = country.lanes.copy()
    lanes["bridge"] = lanes["kind"] == LaneKind.ROAD
    road = shapely.multipoints(np.column_stack([country.points["x"], country.points["y"]]))
    nearest = []
    for clutter in (country.clutter, place_clutter(replace(country, lanes=lanes), 0)):
        wires = footprints(clutter[clutter["kind"] == Kind.WIRES])
        trees = clutter[clutter["kind"] == Kind.TREE]
        crowns = shapely.buffer(shapely.points(trees["x"], trees["y"]), 0.35 * trees["height"])
        nearest.append(shapely.distance(road, np.r_[wires, crowns]).min())
    assert nearest[0] < 0.5 < nearest[1]
