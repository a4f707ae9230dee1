"""What governs a lane can be read at 320×160, and what is drawn after the fog fades in it."""

import numpy as np
import pytest

from benchmarks.signs_in_view import Viewer
from deepgtav.buffers import Semantic
from deepgtav.camera import Camera
from tests.simulator.maps import checks
from tests.simulator.render.scenes import body, make_snapshot, on_lane, town_renderer
from vpilot_sim.core.snapshot import SIGN_IDS
from vpilot_sim.maps.roadmap import Control, PropKind
from vpilot_sim.maps.store import load_map

TOWNS = "town", "town:3:0.5+europe+left"


@pytest.mark.parametrize("name", TOWNS)
def test_every_lanes_light_or_sign_is_in_view_up_to_the_line_and_no_other_light_is_larger(name):
    sightings = list(Viewer(load_map(name)).sightings((20.0, 1.5, 0.0)))
    lights = [one for one in sightings if one.control == Control.LIGHT]
    stops = [one for one in sightings if one.control == Control.STOP]
    assert len(lights) > 50 and len(stops) > 10
    assert [one for one in lights if one.own < 6 or one.own <= one.other] == []
    assert [one for one in stops if one.own < (4 if one.distance == 20 else 14)] == []


@pytest.mark.parametrize("name", TOWNS)
def test_stop_signs_stand_alike_past_their_lines(name):
    road_map = load_map(name)
    signs = checks.props(road_map, PropKind.STOP_SIGN)
    for sign in signs[np.unique(signs["lane"], return_index=True)[1]]:  # A wide road has a second one, further on.
        before, end = checks.line(road_map, sign["lane"])[-2:, :2]
        ahead = (np.array([sign["x"], sign["y"]]) - end) @ (end - before) / np.linalg.norm(end - before)
        assert ahead == pytest.approx(4.4, abs=0.05)


def test_a_sign_that_is_scenery_has_its_class_and_no_label():
    town = load_map("town")
    row = np.flatnonzero(town.props["kind"] == PropKind.NO_PARKING_SIGN)[0]
    sign = town.props[row]
    heading = np.radians(sign["heading"])
    position = sign["x"] - 3 * np.sin(heading), sign["y"] + 3 * np.cos(heading), sign["z"] + 2.45
    view = Camera(position, (0, 0, sign["heading"] + 180), 50, (320, 160))
    buffers = town_renderer().render(make_snapshot(), view, ["semantic", "instances"])
    assert (buffers["semantic"][80, 160], buffers["instances"][80, 160]) == (Semantic.TRAFFIC_SIGN, 0)
    assert SIGN_IDS + row not in [seen.id for seen in town_renderer().annotations(make_snapshot(), view)]


def test_a_map_of_version_1_has_its_lights_drawn():
    viewer = Viewer(load_map(checks.__file__.replace("checks.py", "version_1.vmap")))
    assert min(one.own for one in viewer.sightings((10.0,))) > 10


@pytest.mark.parametrize(("weather", "least", "most"), [("OVERCAST", 30, 255), ("BLIZZARD", -1, 12)])
def test_a_far_cars_contact_shadow_fades_with_the_car(weather, least, most):
    (x, y, z), heading = on_lane(60)
    view = Camera((x, y, z + 110), (-90, 0, heading), 6, (320, 160))
    empty, parked = (
        town_renderer().render(make_snapshot(*cars, weather=weather), view, ["rgb", "instances"])
        for cars in ((), (body(1, "blista", 60),))
    )
    assert (parked["instances"] == 1).sum() > 1000
    darkened = (empty["rgb"].astype(int) - parked["rgb"])[parked["instances"] != 1]
    assert least < darkened.max() < most
