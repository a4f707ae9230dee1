"""The view from above, against places on the `track` that are known to the centimetre, and against shapely."""

import numpy as np
import pytest
import scipy.ndimage
import shapely
from gymnasium.utils.env_checker import check_env

from deepgtav.buffers import BEV_CHANNELS
from deepgtav.camera import box_corners
from tests.simulator.world.scenes import LIGHT_LINE, RIGHT_LANE, SIDE_ROAD, SIGN_LINE, STREET
from tests.vpilot.env.test_routes import LEFT_TURN
from vpilot import GTAEnv, VpilotError, open_dataset, open_map
from vpilot.viz.layers import draw_layer, is_camera_view
from vpilot.viz.legends import BEV_COLOURS


def masks(picture):
    assert set(np.unique(picture)) <= {0, 255}
    return dict(zip(BEV_CHANNELS, np.moveaxis(picture > 0, 2, 0), strict=True))


def bounds(mask):
    rows, columns = np.nonzero(mask)
    return columns.min(), rows.min(), columns.max() + 1, rows.max() + 1


def first_view(options, **settings):
    with GTAEnv(**{"observe": "bev", "map": "track", "traffic": 0} | settings) as env:
        picture, _ = env.reset(seed=0, options=options)
        assert picture in env.observation_space
    return masks(picture)


def pixel_centres(labels, side=96, resolution=0.5):
    steps = (np.arange(side) + 0.5 - side / 2) * resolution
    local = (steps - 1j * steps[:, None]) * np.exp(1j * np.radians(labels["ego"]["rotation"][2]))
    return local.real + labels["location"][0], local.imag + labels["location"][1]


def test_bodies_are_where_they_stand_and_the_car_itself_is_not_drawn():
    actors = [
        {"id": 1, "model": "blista", "position": [RIGHT_LANE - 4, -790]},  # 4.1 by 1.86 m
        {"id": 2, "model": "child", "position": [RIGHT_LANE + 6.1, -805.1]},
    ]
    seen = first_view({"location": [RIGHT_LANE, -800], "actors": actors})
    assert bounds(seen["vehicles"]) == (38, 24, 42, 32) and seen["vehicles"].sum() == 32
    assert seen["people"][58, 60] and seen["people"].sum() <= 4
    assert not seen["route"].any() and not seen["stop_lines"].any()


def test_its_size_resolution_and_middle_can_be_set():
    actors = [{"id": 1, "model": "blista", "position": [RIGHT_LANE, -770]}]
    grid = {"size": "40x200", "resolution": 0.25, "ahead": 20}
    seen = first_view({"location": [RIGHT_LANE, -800], "actors": actors}, bev=grid)
    assert seen["road"].shape == (200, 40) and bounds(seen["vehicles"]) == (16, 52, 24, 68)


def test_lane_lines_are_solid_or_dashed():
    seen = first_view({"location": [RIGHT_LANE, -800]})
    painted = seen["markings"].mean(axis=0)
    assert painted[51] == 1 and 0.2 < painted[44] < 0.4 and not painted[45:51].any()  # 1.8 m to either side
    assert seen["road"][:, 37:52].all()


def test_the_route_leads_from_the_car_round_the_turn():
    route = first_view({}, route=LEFT_TURN | {"start": [STREET, -16]})["route"]
    assert np.flatnonzero(route[47]).tolist() == list(range(44, 52)) and not route[48:].any()
    assert np.flatnonzero(route[:, 0]).mean() + 0.5 == pytest.approx(48 - (1.8 + 16) / 0.5, abs=0.6)


@pytest.mark.parametrize(("state", "shown"), [("red", True), ("amber", True), ("green", False)])
def test_a_light_s_line_shows_while_it_says_stop(state, shown):
    lights = [{"position": [STREET, LIGHT_LINE], "state": state}]
    lines = first_view({"location": [STREET, LIGHT_LINE - 10], "lights": lights})["stop_lines"]
    assert np.flatnonzero(lines[:, 48]).tolist() == [27, 28] * shown


def test_a_sign_s_line_goes_once_the_car_has_halted_at_it():
    with GTAEnv(observe="bev", map="track", traffic=0) as env:
        first = env.reset(seed=0, options={"location": [SIGN_LINE - 4, SIDE_ROAD]})[0]
        last = [env.step([0, -1])[0] for _ in range(10)][-1]
    assert masks(first)["stop_lines"][39:41, 48].all() and not masks(last)["stop_lines"][30:, 48].any()


@pytest.mark.parametrize("name", ["town", "benchmark-4", "country"])
def test_in_traffic_it_agrees_with_the_maps_lanes_and_the_labelled_boxes(name):
    lanes = open_map(name).lanes.values()
    inner = shapely.union_all([shapely.LineString(lane.points[:, :2]).buffer(1, cap_style="flat") for lane in lanes])
    rig = [{"rotation": [0, 0, yaw], "fov": 100, "size": [16, 16]} for yaw in (0, 90, 180, 270)]
    boxes = 0
    with GTAEnv(map=name, observe="bev", cameras=rig, labels=["vehicles"], traffic=3) as env:
        for seed in range(8):
            picture, info = env.reset(seed=seed)
            seen, centres = masks(picture), pixel_centres(info["labels"])
            assert seen["road"][shapely.contains_xy(inner, *centres)].all()
            assert not seen["road"][~shapely.dwithin(inner, shapely.points(*centres), 9)].any()
            corners = [box_corners(v["position"], v["rotation"], v["extent"]) for v in info["labels"]["vehicles"]]
            outlines = shapely.union_all([shapely.MultiPoint(own[:, :2]).convex_hull for own in corners])
            inside = shapely.contains_xy(outlines.buffer(-0.15), *centres)
            assert seen["vehicles"][inside].all()
            assert not seen["vehicles"][~shapely.contains_xy(outlines.buffer(0.3), *centres)].any()
            boxes += inside.sum()
    assert boxes > 50


def test_a_server_sends_the_same_bytes_and_gymnasium_accepts_it(host):
    settings = {"observe": ("bev", "state"), "route": "random", "bev": {"size": [48, 64]}}
    with GTAEnv(**settings) as env, GTAEnv(host, **settings) as remote:
        ours, theirs = ([one.reset(seed=2)[0], *(one.step([0, 1])[0] for _ in range(9))] for one in (env, remote))
        np.testing.assert_equal(ours, theirs)
        check_env(env, skip_render_check=True)
    assert masks(ours[-1]["bev"])["route"].any()


def test_it_is_recorded_and_drawn(vpilot, tmp_path):
    assert vpilot("record", tmp_path / "data", "--frames", 3, "--with", "bev", "--routes", "random").code == 0
    sample = open_dataset(tmp_path / "data")[2]
    assert masks(sample.buffer("bev"))["route"][40, 48] and not is_camera_view(sample, "bev")
    assert tuple(draw_layer(sample, "bev", size=(192, 96))[40, 96]) == BEV_COLOURS["route"]


@pytest.mark.parametrize(
    ("grid", "cause"), [({"size": [96, 513]}, "size"), ({"resolution": 0}, "resolution"), ({"scale": 1}, "unknown key")]
)
def test_a_wrong_grid_is_named(grid, cause):
    with pytest.raises(VpilotError, match=f"bev: .*{cause}"):
        GTAEnv(observe="bev", bev=grid)


def test_the_route_keeps_to_the_car_s_lane_on_a_motorway():
    with GTAEnv(map="highway", route="random", observe="bev", labels=["expert"], traffic=0) as env:
        (picture, info), steady = env.reset(seed=0), []
        while not info["end"] and info["route"]["completion"] < 90:
            steady.append(scipy.ndimage.label(masks(picture)["route"])[1] == 1)
            picture, _, _, _, info = env.step([info["labels"]["expert"][key] for key in ("steering", "pedal")])
    assert len(steady) > 100 and all(steady)
