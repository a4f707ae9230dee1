"""The quality `fast`: its labels are of its own pixels, and what a driver needs can be read at 84×84."""

import dataclasses
import functools
import itertools
import subprocess
import sys

import cv2
import numpy as np
import pytest

from benchmarks.signs_in_view import Viewer
from deepgtav.buffers import Semantic, Stencil
from deepgtav.camera import SKY_DEPTH
from tests.simulator.render.scenes import body, camera, make_snapshot, town_renderer
from vpilot import GTAEnv
from vpilot_sim.core.snapshot import BRAKE
from vpilot_sim.maps.roadmap import Control, LaneKind
from vpilot_sim.maps.store import load_map
from vpilot_sim.render.renderer import Renderer

SMALL = (84, 84)
STREET = (body(1, "sedan", 14), body(2, "van", 30, -3.4, 180), body(3, "woman", 10, 3))
TOWNS = "town", "town:3:0.5+europe+left"
TIMINGS = {"red": (100, 50, 1, 1), "amber": (100, 0, 0, 50), "green": (100, 0, 50, 1)}  # to show that colour at time 0
day_and_night = pytest.mark.parametrize("hour", [12, 23])


def fast(snapshot, view, renderer=None):
    buffers = (renderer or town_renderer()).render(snapshot, view, quality="fast")
    return buffers | {"rgb": buffers["rgb"].astype(int)}


@functools.cache
def viewer(town, hour):
    return Viewer(load_map(town), hour=hour)


def approaches(town, hour, control, distance):
    """A snapshot and a small camera for each lane that ends at such a control."""
    road_map = load_map(town)
    for row, lane in enumerate(road_map.lanes):
        is_long_road = lane["kind"] == LaneKind.ROAD and lane["next_count"] and lane["length"] > distance + 3
        if is_long_road and road_map.lanes["control"][road_map.links[lane["next_first"]]] == control:
            snapshot, view = viewer(town, hour).view(row, distance)
            yield snapshot, dataclasses.replace(view, size=SMALL)


def test_every_buffer_is_of_the_coarse_shapes_that_the_picture_shows():
    snapshot, view = make_snapshot(*STREET, weather="OVERCAST"), camera(ahead=6, turn=-20, tilt=(12, 0))
    earlier = snapshot, dataclasses.replace(view, position=tuple(np.add(view.position, (0, 0, 0.5))))
    coarse, usual = (town_renderer().render(snapshot, view, quality=q, earlier=earlier) for q in ("fast", "default"))
    sky = coarse["depth"] == SKY_DEPTH
    assert (sky != (usual["depth"] == SKY_DEPTH)).sum() > 100
    assert np.array_equal(coarse["stencil"] == Stencil.SKY, sky)
    assert np.array_equal(coarse["semantic"] == Semantic.SKY, sky)
    near = coarse["depth"] < 100
    assert np.array_equal((np.abs(coarse["flow"][..., 1]) > 0.01)[sky | near], near[sky | near])
    for row in np.flatnonzero(sky.any(1)):
        is_skys_colour = (coarse["rgb"][row] == coarse["rgb"][row][sky[row]][0]).all(-1)
        assert np.array_equal(is_skys_colour, sky[row])


def test_an_objects_pixels_are_those_that_its_colour_changes():
    red, blue = (fast(make_snapshot(body(1, "van", 12, 1, 60, colour=c)), camera(SMALL)) for c in (0xE02020, 0x2020E0))
    changed, own = (red["rgb"] != blue["rgb"]).any(-1), red["instances"] == 1
    assert not changed[~own].any()
    assert changed[own].mean() > 0.7  # Windows and wheels take no paint.


@day_and_night
@pytest.mark.parametrize("town", TOWNS)
@pytest.mark.parametrize("colour", TIMINGS)
def test_each_light_shows_its_colour_from_20_m(town, hour, colour):
    signals = load_map(town).signals
    held, counts = np.array([TIMINGS[colour]] * len(signals), signals.dtype), []
    for snapshot, view in approaches(town, hour, Control.LIGHT, 20):
        buffers = fast(snapshot._replace(signals=held), view, viewer(town, hour).renderer)
        heads = cv2.dilate((buffers["semantic"] == Semantic.TRAFFIC_LIGHT).astype(np.uint8), np.ones((3, 3))) > 0
        red, green, blue = buffers["rgb"][heads].T
        shown = {
            "red": (red > 200) & (green < 90),
            "amber": (red > 200) & (green > 130) & (blue < 60),
            "green": (green > 200) & (red < 110),
        }
        counts.append(shown[colour].sum())
    assert len(counts) > 15 and min(counts) >= 1


@day_and_night
@pytest.mark.parametrize("town", TOWNS)
def test_each_stop_sign_is_a_red_patch_from_10_m(town, hour):
    counts = []
    for snapshot, view in approaches(town, hour, Control.STOP, 10):
        buffers = fast(snapshot, view, viewer(town, hour).renderer)
        red, green, _ = buffers["rgb"][buffers["semantic"] == Semantic.TRAFFIC_SIGN].T
        counts.append(int(((red > 60) & (red > 1.5 * green)).sum()))
    assert len(counts) > 3 and min(counts) >= 5


@day_and_night
@pytest.mark.parametrize("town", TOWNS)
def test_each_stop_line_is_bright_from_4_m(town, hour):
    contrasts = []
    for snapshot, view in approaches(town, hour, Control.STOP, 4):
        buffers = fast(snapshot, view, viewer(town, hour).renderer)
        grey = buffers["rgb"][:, 42].mean(-1)
        (rows,) = np.nonzero(buffers["semantic"][:, 42] == Semantic.STOP_LINE)
        contrasts.append(grey[rows].max() - grey[rows.max() + 3])
    assert len(contrasts) > 3 and min(contrasts) > 80


@pytest.mark.parametrize(("weather", "hour"), [("CLEAR", 12), ("CLEAR", 23), ("RAIN", 12), ("FOGGY", 12)])
def test_paint_is_bright_where_it_is_labelled(weather, hour):
    buffers = fast(make_snapshot(weather=weather, hour=hour), camera(SMALL, fov=60, tilt=(-8, 0)))
    near, red = buffers["depth"] < 12, buffers["rgb"][..., 0]
    paint = buffers["semantic"] == Semantic.LANE_MARKING
    bare = (buffers["semantic"] == Semantic.ROAD) & (cv2.dilate(paint.astype(np.uint8), np.ones((3, 3))) == 0)
    assert (paint & near).sum() > 15
    assert np.median(red[paint & near]) > 1.3 * np.median(red[bare & near])
    assert (red[paint & near] > np.median(red[bare & near]) + 10).mean() > 0.7


@day_and_night
@pytest.mark.parametrize("model", ["sedan", "van", "bus"])
def test_brake_lights_show_from_20_m(model, hour):
    counts = []
    for lights in (0, BRAKE):
        snapshot = make_snapshot(body(1, model, 20, colour=0x808080), hour=hour)
        snapshot.bodies["lights"][1] = lights
        rgb = fast(snapshot, camera(SMALL, fov=60))["rgb"]
        counts.append((rgb[..., 0] - rgb[..., 1] > 150).sum())
    assert counts[1] >= counts[0] + 2


@day_and_night
@pytest.mark.parametrize(
    ("model", "ahead", "least"), [("man", 12, 12), ("child", 10, 8), ("bicycle", 12, 10), ("sedan", 30, 12)]
)
def test_road_users_stand_out_from_what_is_behind_them(model, ahead, least, hour):
    view = camera(SMALL, fov=60)
    empty = fast(make_snapshot(hour=hour), view)
    for id in range(1, 9):  # which chooses the clothes or the paint
        buffers = fast(make_snapshot(body(id, model, ahead), hour=hour), view)
        contrast = np.abs(buffers["rgb"] - empty["rgb"]).max(-1)[buffers["instances"] == id]
        assert len(contrast) >= least and (contrast > 15).mean() > 0.5, id


def test_night_fog_rain_and_snow_are_told_apart():
    skies = [("CLEAR", 12), ("CLEAR", 23), ("FOGGY", 12), ("RAIN", 12), ("SNOW", 12)]
    pictures = [fast(make_snapshot(*STREET, weather=weather, hour=hour), camera(SMALL)) for weather, hour in skies]
    for one, other in itertools.combinations(pictures, 2):
        assert np.abs(one["rgb"] - other["rgb"]).mean() > 10
    clear, _, foggy, *_ = (one["rgb"][(one["depth"] > 120) & (one["depth"] < SKY_DEPTH)] for one in pictures)
    assert foggy.std(0).max() < 0.2 * clear.std(0).max()


def test_neither_quality_is_changed_by_the_other_in_between():
    snapshot, view = make_snapshot(*STREET, hour=16), camera()
    renderer = Renderer(load_map("town"))
    drawn = [
        (renderer.render(snapshot, view, quality=quality), renderer.annotations(snapshot, view, quality))
        for quality in ("default", "fast", "default", "fast")
    ]
    assert not np.array_equal(drawn[0][0]["depth"], drawn[1][0]["depth"])
    for (first, first_labels), (again, labels) in zip(drawn[:2], drawn[2:], strict=True):
        assert labels == first_labels
        assert [name for name in first if not np.array_equal(first[name], again[name])] == []


def test_the_same_seed_gives_the_same_bytes():
    def frames(seed):
        env = GTAEnv(quality="fast", frame=SMALL)
        return np.array([env.reset(seed=seed)[0], *(env.step((0.0, 0.6))[0] for _ in range(30))])

    first, other, again = frames(5), frames(6), frames(5)
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_it_needs_no_default_shader():
    script = """
from vpilot import GTAEnv
GTAEnv(quality="fast").reset(seed=0)
from vpilot_sim.render import plain_shading, shading
print(len(plain_shading.shade_plain.signatures), len(shading.shade.signatures))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split() == ["1", "0"]
