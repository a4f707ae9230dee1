"""Regions and driving sides: in names, in what is generated and imported, and under traffic."""

import numpy as np
import pytest

from benchmarks.traffic_referee import drive
from deepgtav.errors import MessageError, VpilotError
from deepgtav.limits import NORMAL_STYLE
from tests.simulator.maps import checks
from tests.simulator.maps.extracts import PARIS, crossroads
from vpilot import open_map
from vpilot.config.map_names import expand_maps
from vpilot_sim.core.scene import Scene
from vpilot_sim.maps import geometry
from vpilot_sim.maps.roadmap import LaneKind, Marking
from vpilot_sim.maps.store import load_map, map_name
from vpilot_sim.session.library import Library

TOWN = "town:3:0.5+europe+left"
CHICAGO = -87.6, 41.9


@pytest.mark.parametrize(
    ("given", "name", "region", "left"),
    [
        ("Country:4:0.3+LEFT+Europe", "country:4:0.3+europe+left", "europe", True),
        ("country+left", "country+left", "us", True),
        ("country+us", "country", "us", False),
    ],
)
def test_suffixes_come_in_any_order_and_case(given, name, region, left):
    opened = open_map(given)
    assert (opened.name, map_name(given), opened.region, opened.left_hand) == (name, name, region, left)


def test_a_range_keeps_its_suffixes():
    assert expand_maps(["town:1..2+europe+left"]) == ["town:1+europe+left", "town:2+europe+left"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("town+asia", r"got \+asia"),
        ("town:7+", "may end in one region"),
        ("town+us+europe", "one region"),
        ("benchmark-1+left", "only town, highway, country, suburb take"),
        ("soho.osm+europe", "map import has --region"),
    ],
)
def test_a_wrong_suffix_is_explained(name, message):
    with pytest.raises(VpilotError, match=message):
        load_map(name)


def test_a_server_knows_its_map_by_any_spelling_and_makes_no_other_of_that_size():
    library = Library(["country:4:0.3+left+europe"])
    assert library.road_map("COUNTRY:4:0.3+europe+left") is library.road_map(None)
    assert library.road_map("country+left").left_hand
    with pytest.raises(MessageError, match="one of the server's maps"):
        library.road_map("country:4:0.3+left")


@pytest.mark.parametrize(
    ("centre", "given", "centre_line"),
    [(PARIS, None, Marking.DASHED), (CHICAGO, None, Marking.CENTRE), (PARIS, "us", Marking.CENTRE)],
)
def test_an_imported_map_has_the_region_of_its_place_unless_given(compiled, centre, given, centre_line):
    road_map = compiled(crossroads(centre), region=given)
    assert road_map.region == ("us" if centre_line == Marking.CENTRE else "europe")
    assert road_map.lanes["mark_left"][checks.lane_at(road_map, -50, -1.6)] == centre_line


def test_a_european_town_has_unmarked_narrow_streets_with_parking_and_no_yellow():
    road_map = load_map(TOWN)
    checks.assert_sound(road_map, tightest=6)
    lanes = road_map.lanes
    roads = lanes[(lanes["kind"] == LaneKind.ROAD) & (lanes["opposite"] >= 0)]
    narrow = roads["speed"] < 9
    assert set(roads["mark_right"][narrow]) | set(roads["mark_left"][narrow]) == {Marking.NONE}
    assert set(roads["mark_right"][~narrow]) == {Marking.DASHED, Marking.SOLID}
    assert lanes["length"][lanes["kind"] == LaneKind.PARKING].sum() > 0.5 * roads["length"][narrow].sum() > 300


@pytest.mark.parametrize("name", [TOWN, "country+left", "highway:1:0.5+europe+left"])
def test_traffic_keeps_left_without_a_fault(name):
    road_map = load_map(name)
    points, owners = checks.samples(road_map, checks.numbers(road_map, LaneKind.ROAD), step=10.0)
    ahead = geometry.unit(np.diff(points[:, :2], axis=0))[owners[1:] == owners[:-1]]
    points = points[:-1][owners[1:] == owners[:-1], :2]
    fastest = owners[:-1][owners[1:] == owners[:-1]] == np.argmax(road_map.lanes["length"] * road_map.lanes["speed"])
    here, way = points[fastest][2], ahead[fastest][2]
    oncoming = points[ahead @ way < -0.9] - here
    assert geometry.cross(way, oncoming[np.linalg.norm(oncoming, axis=1).argmin()]) < 0  # to the right
    referee = drive(road_map, Scene(style=NORMAL_STYLE, speed=25.0), 240)
    assert referee.faults() == [] and referee.distance > 600
