import itertools

import cv2
import numpy as np
import pytest

from deepgtav.limits import WEATHERS
from tests.simulator.render.scenes import body, camera, make_snapshot, town_renderer
from vpilot_sim.maps.store import load_map
from vpilot_sim.render.atmosphere import sun_direction
from vpilot_sim.render.renderer import Renderer

STREET = (body(1, "sedan", 14), body(2, "van", 30, -3.4, 180), body(3, "woman", 10, 3))


def picture(snapshot, view=None, quality="default"):
    return town_renderer().render(snapshot, view or camera(), ("rgb",), quality)["rgb"].astype(float)


def test_every_weather_looks_different():
    pictures = {name: picture(make_snapshot(*STREET, weather=name)) for name in WEATHERS}
    assert len(pictures) == 14
    for one, other in itertools.combinations(pictures, 2):
        assert np.abs(pictures[one] - pictures[other]).mean() > 4, (one, other)


def test_weather_hour_and_high_quality_change_nothing_but_colour():
    names = ("depth", "stencil", "instances")
    plain = town_renderer().render(make_snapshot(*STREET), camera(), names)
    wild = town_renderer().render(
        make_snapshot(*STREET, weather="BLIZZARD", hour=23), camera(), ("rgb", *names), "high"
    )
    for name in names:
        assert np.array_equal(plain[name], wild[name])


def test_a_picture_does_not_depend_on_what_was_drawn_before():
    snapshot = make_snapshot(*STREET, hour=16)
    fresh = Renderer(load_map("town")).render(snapshot, camera())
    for step, weather in enumerate(("RAIN", "CLEAR", "CLEAR", "CLEAR")):
        picture(
            make_snapshot(body(1, "bus", 10 + step, 2), weather=weather, hour=16 if step else 2), camera(ahead=3 - step)
        )
    for name, array in town_renderer().render(snapshot, camera()).items():
        assert np.array_equal(array, fresh[name])


def test_at_night_the_headlamps_light_the_road_ahead():
    sky = town_renderer().render(make_snapshot(), camera(), ("stencil",))["stencil"] == 7
    assert picture(make_snapshot(hour=1))[sky].mean() < 0.25 * picture(make_snapshot())[sky].mean()
    lit, unlit = (picture(make_snapshot(hour=1), camera(ahead=ahead, turn=turn)) for ahead, turn in ((0, 0), (0, 180)))
    assert lit[92:110, 140:180].mean() > 1.3 * unlit[92:110, 140:180].mean()


@pytest.mark.parametrize("hour", [10.5, 15.5])
def test_a_shadow_falls_away_from_the_sun(hour):
    above = camera((200, 200), ahead=25, height=14, tilt=(-90, 0), fov=45)
    empty, occupied = make_snapshot(hour=hour), make_snapshot(body(1, "lorry", 25), hour=hour)
    buffers = town_renderer().render(occupied, above)
    darker = (picture(occupied, above).sum(-1) < 0.8 * picture(empty, above).sum(-1)) & (buffers["instances"] == 0)
    offset = above.unproject(buffers["depth"])[darker].mean(0)[:2] - occupied.bodies["position"][1, :2]
    sun = sun_direction(hour)[:2]
    assert offset @ sun / np.linalg.norm(offset) / np.linalg.norm(sun) < -0.7


def test_a_scripted_colour_paints_the_car():
    snapshot = make_snapshot(body(1, "van", 8, turn=90, colour=0x2020E0))
    buffers = town_renderer().render(snapshot, camera())
    red, green, blue = np.median(buffers["rgb"][buffers["instances"] == 1], axis=0)
    assert blue > 2 * max(red, green)


def test_distant_road_is_filtered_like_a_finer_picture_scaled_down():
    view = camera(fov=30)
    buffers = town_renderer().render(make_snapshot(weather="OVERCAST"), view)
    fine = picture(make_snapshot(weather="OVERCAST"), camera((1280, 640), fov=30))
    points = view.unproject(buffers["depth"])
    ground = (points[..., 2] < view.position[2] - 1) & (buffers["depth"] > 15)
    ground = cv2.erode(ground.astype(np.uint8), np.ones((3, 3))) > 0
    assert ground.sum() > 1000
    assert np.abs(buffers["rgb"] - cv2.resize(fine, view.size, interpolation=cv2.INTER_AREA))[ground].mean() < 4


@pytest.mark.parametrize("size", [(1, 1), (7, 3), (9, 333), (4096, 2)])
@pytest.mark.parametrize("quality", ["default", "fast"])
def test_any_size_can_be_drawn(size, quality):
    buffers = town_renderer().render(make_snapshot(*STREET, weather="THUNDER", hour=22), camera(size), quality=quality)
    assert buffers["rgb"].shape == (size[1], size[0], 3)
    assert (buffers["depth"] > 0).all()
